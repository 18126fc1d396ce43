package mrbp

import (
	"fmt"
	"time"
)

// maxRecovery is the longest R, in slots. A window's verdicts must fit in a frame.
const maxRecovery = 64

// Timing is the pace of a ring. The founder sets it, joiners adopt it, and a [Retune] changes it.
type Timing struct {
	Slot       time.Duration // ΔT: the time for one ACK
	Retry      time.Duration // Δk: the interval between requests for missing data
	Retries    int           // k: the recovery period R is Retries × Retry
	EvictAfter time.Duration // how far a member's mark may lag before it is evicted
	// Turn makes the pace elastic, and is how long a member then holds the token: at least a
	// slot, and at most R. At 0 the pace is fixed, as in the papers. It needs protocol level 2.
	Turn time.Duration `codec:",omitempty"`
}

// Tau1 is τ1 for a ring of the given size: this long after a slot's time, a
// unit has committed the slot or reported that it is blocked.
func (t Timing) Tau1(members int) time.Duration { return 3*t.recovery() + t.lap(members) }

// Tau2 is τ2 for a ring of the given size: this long after a slot's time, a
// unit that is not blocked knows which peers committed it.
func (t Timing) Tau2(members int) time.Duration { return 4*t.recovery() + 2*t.lap(members) }

// Validate says what is wrong with t, if anything.
func (t Timing) Validate() error {
	switch {
	case t.Slot < time.Millisecond || t.Slot > time.Minute || t.Slot%time.Microsecond != 0:
		return fmt.Errorf("timing: Slot is %v; it must be whole microseconds from 1ms to 1m", t.Slot)
	case t.Retry < time.Millisecond || t.Retry > time.Minute:
		return fmt.Errorf("timing: Retry is %v; it must be from 1ms to 1m", t.Retry)
	case t.Retries < 1 || t.Retries > 1000:
		return fmt.Errorf("timing: Retries is %d; it must be from 1 to 1000", t.Retries)
	case t.recovery() < 2*t.Slot || t.recovery() > maxRecovery*t.Slot:
		return fmt.Errorf("timing: Retries × Retry is %v; it must be 2 to %d times Slot (%v)", t.recovery(), maxRecovery, t.Slot)
	case t.Turn < 0: // no more than that, or a preset would not survive a change of its other fields
		return fmt.Errorf("timing: Turn is %v; it must not be negative", t.Turn)
	case t.EvictAfter < 3*t.recovery():
		return fmt.Errorf("timing: EvictAfter is %v; it must be at least 3 × Retries × Retry (%v)", t.EvictAfter, 3*t.recovery())
	}
	return nil
}

func (t Timing) recovery() time.Duration       { return time.Duration(t.Retries) * t.Retry }
func (t Timing) lap(members int) time.Duration { return time.Duration(members) * t.Slot }

func (t Timing) elastic() bool { return t.Turn != 0 }

// turn is the number of slots in a turn, or 0 at the fixed pace. It shrinks in
// a large ring, so that every member is heard within twice τ1.
func (t Timing) turn(members int) uint64 {
	if !t.elastic() {
		return 0
	}
	return min(t.slots(min(max(t.Turn, t.Slot), t.recovery())), 2*t.window(members)/uint64(members))
}

// window is W: τ1 in slots.
func (t Timing) window(members int) uint64 { return t.slots(t.Tau1(members)) }

func (t Timing) slots(d time.Duration) uint64 { return uint64(d / t.Slot) }

// due is the ring time at which slot n ends and its ACK is sent.
func (t Timing) due(n uint64) time.Duration { return time.Duration(n) * t.Slot }

// stagger is how long a unit that speaks out of turn waits for each one ahead of it: a frame or two.
func (t Timing) stagger() time.Duration { return t.Retry / 6 }
