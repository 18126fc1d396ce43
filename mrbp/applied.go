package mrbp

import (
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// A mark says what a member holds. From level 2 on, frames also say how far its
// machine has come, where that is less.

// partApplied is a part of the marks: for each member whose machine is behind its
// mark, its number and by how much. If it is empty, the marks say nothing of machines.
var partApplied = pack.Optional(0)

// Unapplied tells the unit the first committed slot that the driver has not
// finished with, or 0 if there is none. Peers see it in [Peer.Applied].
func (u *Unit) Unapplied(slot uint64) { u.unapplied = slot }

// Deadline returns the local time, one slot before τ1, by which the driver should have finished with a slot.
func (u *Unit) Deadline(slot uint64) time.Duration {
	return u.local(u.timing.due(slot - 1 + u.ledger.schedule.window()))
}

// applied is how far this unit tells others that its machine has come.
func (u *Unit) applied() uint64 {
	if u.unapplied == 0 {
		return u.mark()
	}
	return min(u.mark(), u.unapplied-1)
}

// stalled reports whether a member's machine has fallen well behind its own
// mark. One in lockstep is always a window behind.
func (u *Unit) stalled(p *peer) bool {
	return p.applied > 0 && p.mark > p.applied+u.ledger.schedule.window()+u.timing.slots(u.timing.recovery())
}

// tellMarks adds the members' marks, and from level 2 on their machines' progress.
func (u *Unit) tellMarks(w *writer, peers []*peer) {
	if w.level == 1 {
		w.marks(peers, (*peer).marked, nil)
		return
	}
	// To say that a machine's progress is unknown takes several bytes, so such a mark waits until it is known.
	known := func(p *peer) memberMark { return memberMark{number: p.Number, slot: p.mark * min(p.applied, 1)} }
	var data []byte
	for _, p := range peers {
		if p.applied > 0 && p.applied < p.mark {
			data = pack.Uint(data, uint64(p.Number), p.mark-p.applied)
		}
	}
	if data == nil {
		w.marks(peers, known, nil)
	} else if !w.marks(peers, known, pack.Part(nil, partApplied, data)) {
		w.marks(peers, known, pack.Part(nil, partApplied, nil)) // the marks matter more
	}
}

func readApplied(r *pack.Reader, marks []memberMark) {
	if !r.More() {
		for i := range marks {
			marks[i].behind = marks[i].slot
		}
	}
	for r.More() {
		number := r.Uint32()
		for len(marks) > 0 && marks[0].number != number {
			marks = marks[1:]
		}
		if r.Require(len(marks) > 0); len(marks) > 0 {
			marks[0].behind = r.Max(marks[0].slot)
		}
	}
}
