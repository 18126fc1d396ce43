package mrbp

import (
	"errors"
	"math"
	"math/bits"
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// A new timing takes effect as a change of ring does, so all units agree on the
// window and the sites of every slot. Only their clocks change over at slightly
// different moments, and safety does not rest on those.
//
// Ring time is a count of slots, times the length of a slot. A frame says which
// length its sender counts in, so a unit that has missed a retuning still reads
// the right slot from it.

// partSlot is the part of a frame that holds that length, unless it is the founder's.
var partSlot = pack.Optional(3)

// ErrLevel refuses what the group's protocol level does not have.
var ErrLevel = errors.New("that needs protocol level 2, which the group reaches once all its members are upgraded and none holds it back")

var errLongSlot = errors.New("the group has used too many slots to count them at that length")

// Bytes returns the data of a [Retune] proposal for this timing.
func (t Timing) Bytes() []byte {
	return pack.Uint(nil, uint64(t.Slot), uint64(t.Retry), uint64(t.Retries), uint64(t.EvictAfter), uint64(t.Turn))
}

func (l *Ledger) retune(request []byte) error {
	r := pack.NewReader(request)
	duration := func() time.Duration { return time.Duration(r.Max(math.MaxInt64)) }
	t := Timing{Slot: duration(), Retry: duration(), Retries: int(r.Max(math.MaxInt32)), EvictAfter: duration(), Turn: duration()}
	r.Parts(nil)
	s := &l.schedule
	switch err := errors.Join(r.Err(), t.Validate()); {
	case err != nil:
		return err
	case s.Through > t.slots(latestTime/2):
		return errLongSlot
	case t != s.timingOf(s.roster()):
		s.change(l.Members(), &t)
	}
	return nil
}

// followTiming takes up the timing that is in force, at the same place in the same slot.
func (u *Unit) followTiming() {
	if t := u.ledger.Timing(); t != u.timing {
		u.ring, u.heard = rescale(u.ring, u.timing.Slot, t.Slot), rescale(u.heard, u.timing.Slot, t.Slot)
		u.timing, u.beats.next, u.moments, u.patience = t, 0, moments{}, patience{}
	}
}

// rescale converts a ring time from one length of slot to another.
func rescale(ring, from, to time.Duration) time.Duration {
	if from == to {
		return ring
	}
	if ring/from >= latestTime/to {
		return latestTime
	}
	high, low := bits.Mul64(uint64(ring), uint64(to))
	scaled, _ := bits.Div64(high, low, uint64(from))
	return time.Duration(scaled)
}
