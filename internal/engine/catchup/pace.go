package catchup

import (
	"time"

	"github.com/convoy/convoy/mrbp"
)

// A pace tells a link's delay from its speed. The time until a burst's first chunk is
// delay, which takes nothing from the ring. Only the spread of the chunks is airtime.
type pace struct {
	delay    time.Duration // of the last round
	longest  time.Duration // that it may have been, had the answer been to an earlier request
	perChunk time.Duration
	burst    int // chunks per request
	least    int // and the fewest, which grows while the transfer gains too little on the log
}

// A round is one request and its chunks.
type round struct {
	start, first, last time.Duration
	patience           time.Duration // for its first chunk
	ticket             uint32
	final              uint64 // the last chunk asked for
	frames, chunks     int    // that have come
}

// longestDelay ends the doubling of the wait for a first answer.
const longestDelay = 2 * time.Second

// restAfter is the time that is left to the ring after some of airtime. It is catch-up's budget, whatever the channel's speed.
func restAfter(busy time.Duration) time.Duration { return busy * 3 / 4 }

func (p *pace) size() int { return max(p.burst, p.least, 1) }

// busy is the airtime of a burst.
func (p *pace) busy() time.Duration { return p.perChunk * time.Duration(p.size()) }

// patience is how long to wait for a first chunk, after so many rounds in a row that have brought nothing.
func (p *pace) patience(t mrbp.Timing, silent int) time.Duration {
	return max(2*t.Retry<<silent, 2*p.longest)
}

// timeout is when a round is over.
func (p *pace) timeout(r *round, t mrbp.Timing) time.Duration {
	if r.frames == 0 {
		return r.start + r.patience
	}
	return r.last + t.Retry/2 + p.delay/4 + 3*p.perChunk*time.Duration(r.chunks)/time.Duration(r.frames)
}

// learn takes a round that was first asked for at a time, and returns how long to rest. The next request's delay is rest too.
func (p *pace) learn(r *round, askedAt time.Duration, t mrbp.Timing) time.Duration {
	p.delay, p.longest = r.first-r.start, min(r.first-askedAt, longestDelay)
	if r.frames > 1 {
		p.perChunk = (r.last - r.first) * time.Duration(r.frames) / time.Duration((r.frames-1)*r.chunks)
	} else {
		p.perChunk = p.perChunk * 7 / 8 // so that a pair is tried again
	}
	recovery := t.Tau1(0) / 3
	busy := min(max(recovery/6, p.delay), recovery/2)
	p.burst = min(int(busy/max(p.perChunk, time.Microsecond)), 2*p.size(), maxBurst)
	return max(restAfter(p.perChunk*time.Duration(r.chunks))-max(p.delay-p.perChunk, 0), 0)
}

// takes is how long some chunks will need.
func (p *pace) takes(chunks uint64) time.Duration {
	return time.Duration(chunks) * (p.perChunk + max(restAfter(p.perChunk), p.delay/maxBurst))
}
