package catchup

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/mrbp"
)

const (
	reorder       = 512 // chunks held ahead of the first missing one
	maxNeighbours = 2 * mrbp.MaxMembers
	maxSilent     = 5 // unanswered requests before another neighbour is tried
	// maxYield is for how many slots a unit lets others go first.
	maxYield = 30
)

// A Fetcher is the receiving side.
type Fetcher struct {
	Timing mrbp.Timing

	neighbours []neighbour
	server     uuid.UUID
	ticket     uint32
	silent     int

	blob   Blob
	stride uint64
	next   uint64 // chunks below it have been handed on
	ahead  map[uint64][]byte

	pace         pace
	round        *round
	askedAt      time.Duration
	unansweredAt time.Duration // when it first asked for what the round asks for
	shared       bool          // another unit has asked for the blob since the last round
	restTo       time.Duration
	random       rand.PCG

	reached, lead uint64 // the slot that the last blob brought the unit to, and the neighbours' then
}

// NewFetcher returns the fetcher of a unit, whose tickets differ from other units'.
func NewFetcher(unit uuid.UUID, timing mrbp.Timing) Fetcher {
	return Fetcher{Timing: timing, ticket: unit.ID(), random: *rand.NewPCG(uint64(unit.ID()), 0)}
}

type neighbour struct {
	unit    uuid.UUID
	mark    uint64
	heardAt time.Duration
	failed  time.Duration // when it last let this unit down
}

// Heard notes a neighbour and its mark.
func (f *Fetcher) Heard(now time.Duration, unit uuid.UUID, mark uint64) {
	i := f.find(unit)
	if i < 0 {
		f.neighbours = slices.DeleteFunc(f.neighbours, func(n neighbour) bool { return !f.near(now, n) })
		if len(f.neighbours) >= maxNeighbours {
			return
		}
		i, f.neighbours = len(f.neighbours), append(f.neighbours, neighbour{unit: unit})
	}
	f.neighbours[i].heardAt, f.neighbours[i].mark = now, mark
}

func (f *Fetcher) find(unit uuid.UUID) int {
	return slices.IndexFunc(f.neighbours, func(n neighbour) bool { return n.unit == unit })
}

func (f *Fetcher) near(now time.Duration, n neighbour) bool {
	return now-n.heardAt < f.Timing.Tau2(len(f.neighbours))
}

// Lead returns the highest mark among the neighbours, and whether there are any.
func (f *Fetcher) Lead(now time.Duration) (mark uint64, found bool) {
	for _, n := range f.neighbours {
		if f.near(now, n) {
			mark, found = max(mark, n.mark), true
		}
	}
	return mark, found
}

// Blob is what is being fetched; its size is 0 if nothing is.
func (f *Fetcher) Blob() Blob { return f.blob }

// Progress is how many bytes of the blob have arrived in order.
func (f *Fetcher) Progress() uint64 { return min(f.next*f.stride, f.blob.Size) }

// Abandon forgets the blob. With blame, the next one comes from another neighbour if there is one.
func (f *Fetcher) Abandon(now time.Duration, blame bool) {
	f.blob, f.ahead, f.round, f.next = Blob{}, nil, nil, 0
	f.ticket++
	if blame {
		f.dropServer(now)
		f.restTo = now + f.Timing.Tau1(0)/3
	}
}

func (f *Fetcher) dropServer(now time.Duration) {
	if i := f.find(f.server); i >= 0 {
		f.neighbours[i].failed = now
	}
	f.server, f.silent = uuid.Nil, 0
}

// Step returns the request to send now, if any, and when to step again (0 for
// no time). Only neighbours whose mark has reached least are asked.
func (f *Fetcher) Step(now time.Duration, fresh bool, after, least uint64) (*Request, time.Duration) {
	if r := f.round; r != nil {
		if now < f.timeout(r) {
			return nil, f.timeout(r)
		}
		f.endRound(now)
	}
	if now < f.restTo {
		return nil, f.restTo
	}
	if !f.pickServer(now, least) {
		return nil, 0
	}
	if f.askedAt = now; f.silent == 0 {
		f.unansweredAt = now
	}
	q := &Request{Server: f.server, Ticket: f.ticket, Fresh: fresh, After: after, Blob: f.blob, Losing: f.losing(after)}
	for i := f.next; len(q.Chunks) < f.pace.size() && i < f.next+reorder && (f.blob.Size == 0 || i*f.stride < f.blob.Size); i++ {
		if f.ahead[i] == nil {
			q.Chunks = append(q.Chunks, i)
		}
	}
	f.round = &round{start: now, patience: f.stagger(f.pace.patience(f.Timing, f.silent)), ticket: q.Ticket, final: q.Chunks[len(q.Chunks)-1]}
	return q, f.timeout(f.round)
}

func (f *Fetcher) timeout(r *round) time.Duration { return f.pace.timeout(r, f.Timing) }

func (f *Fetcher) endRound(now time.Duration) {
	r := f.round
	if f.round = nil; r.frames > 0 {
		rest := f.pace.learn(r, f.unansweredAt, f.Timing)
		if f.shared { // those who heard this burst should get to ask first
			rest += f.pace.busy()
		}
		f.silent, f.restTo, f.shared = 0, r.last+f.stagger(rest), false
	} else if f.silent++; f.silent >= maxSilent {
		f.pace.longest = min(now-f.unansweredAt, longestDelay) // the link may be slower than all that patience
		f.dropServer(now)
	}
}

// losing reports whether a stretch of log will take long, and over a third of the time in which it was written.
func (f *Fetcher) losing(after uint64) bool {
	const measured = 6 // chunks; the first bursts are too short to tell
	if f.next < measured || f.blob.Snapshot || f.blob.Slot <= after {
		return false
	}
	written := time.Duration(f.blob.Slot-after) * f.Timing.Slot
	return f.pace.takes(f.blob.Size/f.stride) > max(written, f.Timing.Tau1(0))/3
}

// pickServer keeps the server while it will do, and else takes the neighbour
// that failed longest ago, or never, and was heard last.
func (f *Fetcher) pickServer(now time.Duration, least uint64) bool {
	var best *neighbour
	for i := range f.neighbours {
		switch n := &f.neighbours[i]; {
		case !f.near(now, *n):
		case n.unit == f.server && (n.mark >= least || n.mark == 0):
			return true // a joiner knows no marks yet, and only its server has kept the log after the snapshot
		case n.mark < least:
		case best == nil || n.failed < best.failed || n.failed == best.failed && n.heardAt > best.heardAt:
			best = n
		}
	}
	if best != nil {
		f.server, f.silent = best.unit, 0
		f.ticket++
	}
	return best != nil
}

// A Piece is the next bytes of a blob, in order.
type Piece struct {
	Blob        Blob
	Data        []byte
	First, Last bool
}

// Receive takes a chunk, whoever asked for it, and returns what it completes.
// It keeps no reference to the chunk's data.
func (f *Fetcher) Receive(now time.Duration, from uuid.UUID, c *Chunk) (p Piece, ok bool) {
	if i := f.find(from); i >= 0 {
		f.neighbours[i].heardAt = now // its turn in the ring may come less often than near expects
	}
	mine := from == f.server && c.Ticket == f.ticket
	if c.Blob != f.blob || c.Stride != f.stride {
		if !mine || f.round == nil {
			f.yield(now)
			return p, false
		}
		f.blob, f.stride, f.next, f.ahead = c.Blob, c.Stride, 0, map[uint64][]byte{}
		f.ticket++ // a straggler from the blob before must not bring it back
	} else if from != f.server || f.round == nil {
		f.yield(now)
	}
	news := f.keep(c)
	p = Piece{Blob: f.blob, First: f.next == 0}
	for ; f.ahead[f.next] != nil; f.next++ {
		p.Data = append(p.Data, f.ahead[f.next]...)
		delete(f.ahead, f.next)
	}
	p.Last = f.Progress() == f.blob.Size
	// Chunks that others asked for must not keep this round open, or it would never ask again for what it has lost.
	if r := f.round; r != nil && from == f.server && c.Ticket == r.ticket && (news || c.last() == r.final) {
		// A chunk that waited out a freeze of this process says nothing of the channel's speed.
		r.last = min(now, f.timeout(r))
		r.first, r.frames, r.chunks = cmp.Or(r.first, r.last), r.frames+1, r.chunks+int(max(c.Run, 1))
		if c.last() == r.final || p.Last {
			f.endRound(now)
		}
	}
	if p.Last {
		if f.blob.Slot <= f.reached { // the server has nothing new, however fast it says so
			f.restTo = max(f.restTo, now+f.Timing.Retry)
		}
		f.keepUp(now)
		f.Abandon(now, false)
	}
	return p, len(p.Data) > 0
}

// keep holds a frame's chunks until their turn, and reports whether any is new.
func (f *Fetcher) keep(c *Chunk) (news bool) {
	if c.last() < f.next || c.Index >= f.next+reorder {
		return false
	}
	i := c.Index
	for data := range slices.Chunk(c.plain(), int(c.Stride)) {
		if i >= f.next && f.ahead[i] == nil {
			f.ahead[i], news = data, true
		}
		i++
	}
	return news
}

// keepUp doubles the bursts if a blob came less than twice as fast as the log grew. On a busy channel
// they shrink to what the log may outrun, and a transfer without end costs the ring more than a push.
func (f *Fetcher) keepUp(now time.Duration) {
	lead, _ := f.Lead(now)
	far := lead > f.blob.Slot+uint64(f.Timing.Tau2(0)/f.Timing.Slot)
	if far && f.lead > 0 && f.blob.Slot < f.reached+2*(lead-min(lead, f.lead)) {
		f.pace.least = min(2*max(f.pace.least, 2), maxBurst/4)
	}
	f.reached, f.lead = f.blob.Slot, lead
}

// CaughtUp ends any push.
func (f *Fetcher) CaughtUp() { f.lead, f.pace.least = 0, 0 }

// Overhear notes another unit's request. Its answer may serve this unit too, so it is worth a wait.
func (f *Fetcher) Overhear(now time.Duration, q *Request) {
	if f.blob.Size > 0 && q.Blob == f.blob {
		f.shared = true
		f.yield(now)
	}
}

// yield starts the rest again for another unit's burst, so that several
// transfers share one budget. Chance decides who asks next.
func (f *Fetcher) yield(now time.Duration) {
	if f.restTo > now && !f.overdue(now) {
		f.restTo = max(now+f.stagger(restAfter(f.pace.busy())), min(f.restTo, now+f.Timing.Retry))
	}
}

// overdue keeps a transfer moving however busy the others are.
func (f *Fetcher) overdue(now time.Duration) bool { return now-f.askedAt > maxYield*f.Timing.Slot }

// stagger varies a pause by a quarter either way. Units that hear the same
// chunks would otherwise ask for the next ones together, and each get a copy.
// And two that are hidden from each other would collide at their server every time.
func (f *Fetcher) stagger(d time.Duration) time.Duration {
	return d*3/4 + time.Duration(f.random.Uint64()%uint64(d/2+1))
}
