package fsm

import (
	"context"
	"fmt"
	"time"

	"github.com/convoy/convoy/mrbp"
)

// Timing is the pace of a ring. Start from a preset, such as [DefaultTiming].
type Timing struct {
	Slot       time.Duration // the time for one batch of commands
	Retry      time.Duration // the interval between requests for missing data
	Retries    int           // the recovery period R is Retries × Retry
	EvictAfter time.Duration // how far a member may fall behind before it is evicted
	// Turn makes the pace elastic: a member holds the token this long, from Slot up
	// to R, and is silent unless there is work, which is ordered and voted on at once.
	// At 0 the token moves with every slot and carries the votes, as in the M-RBP papers.
	Turn time.Duration
}

// Tau1 is τ1 for a ring of the given size: this long after a slot's time, a
// unit has committed the slot or has been told that it is blocked.
func (t Timing) Tau1(members int) time.Duration { return mrbp.Timing(t).Tau1(members) }

// Tau2 is τ2 for a ring of the given size: this long after a slot's time, a
// unit that is not blocked knows which peers have committed it.
func (t Timing) Tau2(members int) time.Duration { return mrbp.Timing(t).Tau2(members) }

// Validate says what is wrong with t, if anything.
func (t Timing) Validate() error { return mrbp.Timing(t).Validate() }

// Retune changes the timing of the running group, and waits until the change is in force, about τ1
// after it has committed. It returns the new timing. Given the zero Timing, it asks all members
// for their round trips and sync times, and chooses one that suits the worst.
//
// It needs protocol level 2. An error wraps [ErrNotApplied] if the timing is sure to stay as it was.
func (n *Node[C, R]) Retune(ctx context.Context, timing Timing) (Timing, error) {
	err := n.mayWait(ctx)
	if err == nil && timing != (Timing{}) {
		err = notApplied(timing.Validate())
	}
	var chosen mrbp.Timing
	if err == nil {
		chosen, err = n.engine.Retune(ctx, mrbp.Timing(timing))
	}
	if err != nil {
		return Timing{}, fmt.Errorf("retune: %w", err)
	}
	return Timing(chosen), nil
}

// DefaultTiming suits a LAN or Wi-Fi. τ1 is 410 ms for five members.
func DefaultTiming() Timing {
	return Timing{Slot: 10 * time.Millisecond, Retry: 10 * time.Millisecond, Retries: 12, EvictAfter: 10 * time.Second, Turn: 50 * time.Millisecond}
}

// PlatoonTiming suits a few vehicles on 802.11p, with fast disks. τ1 is 224 ms for eight members.
func PlatoonTiming() Timing {
	return Timing{Slot: 10 * time.Millisecond, Retry: 8 * time.Millisecond, Retries: 6, EvictAfter: 5 * time.Second, Turn: 30 * time.Millisecond}
}

// AccessPointTiming lives with an access point that holds multicast for 205 ms, even where unicast is no way round. τ1 is 4.75 s for five members.
func AccessPointTiming() Timing {
	return Timing{Slot: 50 * time.Millisecond, Retry: 250 * time.Millisecond, Retries: 6, EvictAfter: 30 * time.Second}
}

// PaperTiming is the set-up of the M-RBP papers, for 2 Mb/s radio. τ1 is 1.74 s for 22 members.
func PaperTiming() Timing {
	return Timing{Slot: 30 * time.Millisecond, Retry: 24 * time.Millisecond, Retries: 15, EvictAfter: 10 * time.Second}
}

// TimingNamed returns the preset called default, platoon, access-point or paper.
func TimingNamed(name string) (Timing, error) {
	switch name {
	case "default":
		return DefaultTiming(), nil
	case "platoon":
		return PlatoonTiming(), nil
	case "access-point":
		return AccessPointTiming(), nil
	case "paper":
		return PaperTiming(), nil
	}
	return Timing{}, fmt.Errorf("no timing preset is called %q; choose default, platoon, access-point or paper", name)
}
