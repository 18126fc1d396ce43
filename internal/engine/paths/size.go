package paths

import (
	"cmp"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/host/radio"
)

// A path may lose large datagrams without a word. So a line says how large the
// sender's have been since its last line. A receiver that twice gets such a line
// and none of them *guesses* a limit: the largest that did come. The sender then
// cuts its frames, and sends padding of larger sizes now and then. Whatever
// arrives of that raises the guess.

// minRoom is the least that a limit can be, so that the largest frame still has few enough pieces.
const minRoom = 256

// A fit is what a unit knows of the sizes that pass between it and a neighbour.
type fit struct {
	room    int  // what the neighbour can receive; 0 for no known limit
	guessed bool // it may be able to receive more
	sent    [3]int

	guess   int // what this unit can receive from it; 0 for none
	largest int // that has come since its last line
	misses  int // lines in a row whose sizes have not
}

// sizing is the sender's side.
type sizing struct {
	padAt  time.Duration
	padGap time.Duration
	pads   int

	repairs   int // large ones since the last report
	repairAt  time.Duration
	repairGap time.Duration
}

func narrower(a, b int) int { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// sentSize keeps the three largest sizes for each neighbour. Large repairs bring the next report forward.
func (t *Table) sentSize(s Sending, only *peer) {
	if s.Size <= radio.Small {
		return
	}
	for _, p := range t.peers {
		if s.Size > p.sent[0] && (only == nil || p == only) {
			p.sent[0] = s.Size
			slices.Sort(p.sent[:])
		}
	}
	z := &t.sizing
	if !s.Repair {
		return
	}
	if z.repairs++; z.repairs == 3 {
		if t.now-z.repairAt > 2*z.repairGap { // steady loss must not cost steady reports
			z.repairGap = 0
		}
		z.repairAt, z.repairGap = t.now, min(max(2*z.repairGap, 200*time.Millisecond), 2*t.watchInterval())
		t.reports.sendBy(t.now + z.repairGap)
	}
}

func (t *Table) heardSize(p *peer, size int) {
	if p.largest = max(p.largest, size); p.guess != 0 && size > p.guess {
		p.guess = size
		t.tell(p)
	}
}

// hearSizes takes what p's line says of sizes.
func (t *Table) hearSizes(p *peer, l line) {
	if p.room != l.room {
		t.routes.stale, t.sizing.padGap, t.sizing.padAt = true, 0, min(t.sizing.padAt, t.now+t.quickInterval())
		t.reports.lookBy(t.now)
	}
	p.room, p.guessed = l.room, l.guessed
	largest := p.largest
	if p.largest = 0; l.sent == 0 {
		return
	}
	if p.misses++; largest >= l.sent {
		p.misses = 0
	}
	if p.misses >= 2 {
		for _, other := range t.peers { // the narrow link may well be this unit's own
			other.guess, other.misses = narrower(other.guess, max(largest, radio.Small)), 0
			t.tell(other)
		}
	}
}

// padding returns the size of a datagram that should try a guess now, or 0.
func (t *Table) padding() int {
	z := &t.sizing
	most, least := narrower(t.standing.FrameSize, t.traits.Room), 0
	for _, p := range t.peers {
		if p.guessed && p.room < most && t.live(p) {
			least = narrower(least, max(p.room, minRoom))
		}
	}
	if least == 0 || least >= most || t.standing.FrameSize == 0 {
		return 0
	}
	if t.now < z.padAt {
		t.reports.lookBy(z.padAt)
		return 0
	}
	z.padGap = min(max(z.padGap*3/2, 2*t.quickInterval()), 30*time.Second)
	z.padAt, z.pads = t.now+z.padGap, z.pads+1
	t.reports.lookBy(z.padAt)
	return most - (most-least)*[...]int{7, 0, 2, 0, 4, 0}[z.pads%6]/8
}
