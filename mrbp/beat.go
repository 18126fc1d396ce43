package mrbp

import (
	"cmp"
	"time"
)

// At the elastic pace a member's turn comes only once a round. It also has a
// *beat* in every lap, a moment that is its alone, for what cannot wait so long
// and would collide if all said it at once.

type beats struct {
	next        time.Duration // in ring time; 0 without a seat
	first, last uint64        // the kept slots of which no frame has said that they are applied; first is 0 if none
	toldAt      time.Duration // when the last scheduled frame went
}

// owe notes a kept slot, of which peers will want to hear.
func (b *beats) owe(n uint64) { b.first, b.last = cmp.Or(b.first, n), n }

// told notes a frame that says how far the unit has applied: another unit's, or
// a scheduled one of its own. The rest of its own may well have collided.
func (b *beats) told(applied uint64) {
	if applied >= b.last {
		b.first = 0
	} else if b.first != 0 {
		b.first = max(b.first, applied+1)
	}
}

// beat sends this unit's mark, if that is needed before its turn.
func (u *Unit) beat() {
	b := &u.beats
	if !u.timing.elastic() {
		return
	}
	r := u.ledger.schedule.Rings[0]
	seat, lap := r.seatOf(u.self.Unit), u.lap()
	if seat < 0 {
		b.next = 0
		return
	}
	if u.ring >= b.next {
		// A mark must be out by τ2, with a lap to spare for the beat, R for loss, and R more if it has to be passed on.
		spare := lap + u.timing.recovery()
		if !u.allInEarshot() || u.direct {
			spare += u.timing.recovery()
		}
		late := b.first != 0 && u.ring > u.timing.due(b.first)+u.timing.Tau2(r.size())-spare
		turnless := r.Absent.has(seat) && u.now-b.toldAt > u.round()-lap
		if u.ring-b.next < lap && (late || turnless || !u.current) && (!u.direct || u.maySpeak()) {
			if u.direct {
				u.spoke()
			}
			w := u.newFrame()
			w.to = u.hub()
			u.gossip(w, u.committed())
			w.request(u.missing(nil))
			u.send(kindBeat, w)
		}
		phase := u.timing.lap(seat) + u.timing.Slot/2 // clear of the frames that end turns
		b.next = u.ring + lap - (u.ring+lap-phase)%lap
	}
	u.wakeAt(u.local(b.next))
}
