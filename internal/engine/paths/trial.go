package paths

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// A unit that doubts multicast from a neighbour asks for *twins*: reports that
// come by multicast and, just after, by unicast. Both copies meet the same fades
// and queues, so a difference between them is the path's own.

// A wish is how a unit wants a neighbour's frames.
type wish uint8

const (
	multicast wish = iota
	twins          // by multicast, and its reports both ways
	unicast        // its reports then come both ways too
)

const (
	// held is how far a multicast copy may trail its twin.
	held = 15 * time.Millisecond
	// slowTrip is a round trip that is worth a trial.
	slowTrip = 20 * time.Millisecond
	// lossy is a share of lost frames that is.
	lossy = 0.3
	// twinLife is how long the second copy may take. Access points hold frames for up to about 300 ms.
	twinLife = 500 * time.Millisecond
	// trialLength is how many reports a doubt is worth.
	trialLength = 6
	maxOpen     = 16 // twins of one peer
)

// What a twin adds to the score. Unicast begins at maxScore and ends at 0. Loss
// alone leads there from about a third on; below that the ring's repair is cheaper.
const (
	scoreGood      = -1
	scoreLost      = 2
	scoreHeld      = 5
	scoreNoUnicast = -5
	maxScore       = 10
)

// A trial is what a unit has found of a neighbour's two paths to it.
type trial struct {
	wish         wish // multicast or unicast
	score        int
	open         []twin
	missedInARow int // twins, with no multicast at all between them

	lossyLooks int           // in a row
	left       int           // reports in which this unit sends twins, and asks for them
	restTo     time.Duration // no other trial begins before then
}

// A twin is one of which the first copy has come.
type twin struct {
	number uint64
	at     time.Duration
	direct bool
}

// Loses takes the share of a unit's frames that are lost of late. Call it about once in τ1.
func (t *Table) Loses(unit uuid.UUID, share float64) {
	p := t.find(unit)
	if p == nil {
		return
	}
	if p.lossyLooks++; share < lossy {
		p.lossyLooks = 0
	} else if p.lossyLooks >= 3 {
		t.doubt(p)
	}
}

// doubt has a neighbour's paths tried. Queues and collisions raise doubts too,
// and a trial adds to those. So one neighbour at a time stands for all.
func (t *Table) doubt(p *peer) {
	if !t.standing.Dense && t.now >= t.restTo && t.try(p) {
		t.restTo = t.now + t.calmInterval()/2
	}
}

// try begins a trial, unless there has lately been one.
func (t *Table) try(p *peer) bool {
	if !t.traits.Direct || p.wish == unicast || t.now < p.restTo {
		return false
	}
	p.left, p.restTo = trialLength, t.now+t.calmInterval()/2
	t.hurry()
	return true
}

// wishFor is what a report asks of p.
func (t *Table) wishFor(p *peer) wish {
	if t.traits.Direct && p.wish == multicast && (p.left > 0 || p.score > 0 || !t.live(p)) {
		return twins
	}
	return p.wish
}

func (t *Table) openTwin(p *peer, number uint64, direct bool) {
	if t.traits.Direct && len(p.open) < maxOpen {
		p.open = append(p.open, twin{number, t.now, direct})
		t.reports.lookBy(t.now + twinLife)
	}
}

// heardTwin takes the second copy of a datagram.
func (t *Table) heardTwin(p *peer, number uint64, direct bool) {
	i := slices.IndexFunc(p.open, func(w twin) bool { return w.number == number && w.direct != direct })
	if i < 0 {
		return
	}
	late := !direct && t.now-p.open[i].at > held && !t.standing.Dense
	if p.open = slices.Delete(p.open, i, i+1); !late {
		t.heardGoodTwin(p)
		return
	}
	t.goodTwins = 0
	t.weigh(p, scoreHeld)
	if t.heldTwins = min(t.heldTwins+1, 2); t.heldTwins == 2 && t.now >= t.presumeAt { // what holds one's multicast holds all, unless twins show otherwise
		t.heldTwins, t.presumeAt = 0, t.now+6*t.calmInterval()
		t.preferUnicast()
	}
}

// heardGoodTwin ends unicast from all at once if many in a row are good, as each neighbour's twins come seldom.
func (t *Table) heardGoodTwin(p *peer) {
	t.heldTwins, t.goodTwins = max(t.heldTwins-1, 0), t.goodTwins+1
	if t.weigh(p, scoreGood); t.goodTwins < maxScore {
		return
	}
	t.goodTwins, t.presumeAt = 0, 0
	for _, p := range t.peers {
		if !t.filtered(p) {
			t.weigh(p, -maxScore)
		}
	}
}

// preferUnicast asks it of all that are there.
func (t *Table) preferUnicast() {
	for _, p := range t.peers {
		if t.live(p) {
			t.weigh(p, maxScore)
		}
	}
}

// closeTwins judges those whose second copy has not come.
func (t *Table) closeTwins(p *peer) {
	for len(p.open) > 0 && t.now-p.open[0].at >= twinLife {
		first := p.open[0]
		if p.open = p.open[1:]; !first.direct {
			t.weigh(p, scoreNoUnicast)
		} else if p.missedInARow, t.goodTwins = p.missedInARow+1, 0; p.missedInARow >= 3 {
			t.weigh(p, maxScore)
			for _, other := range t.peers { // a filter may well be for all
				t.try(other)
			}
		} else if t.standing.Clear { // else it may have collided, and copies would make that worse
			t.weigh(p, scoreLost)
		}
	}
	if len(p.open) > 0 {
		t.reports.lookBy(p.open[0].at + twinLife)
	}
}

func (t *Table) weigh(p *peer, points int) {
	p.score = min(max(p.score+points, 0), maxScore)
	switch {
	case p.score == maxScore && p.wish != unicast:
		p.wish, p.left = unicast, 0
	case p.score == 0 && p.wish == unicast:
		p.wish = multicast
	case points > 0 && p.wish != unicast:
		p.left = max(p.left, 2)
		t.hurry()
		return
	default:
		if p.score == 0 && len(p.open) == 0 {
			p.left = 0
		}
		return
	}
	t.tell(p)
}
