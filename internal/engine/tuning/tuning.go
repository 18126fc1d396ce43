// Package tuning chooses a group's timing from what its members have measured.
package tuning

import (
	"time"

	"github.com/convoy/convoy/mrbp"
)

// A Reading is what one member has measured.
type Reading struct {
	Sync time.Duration // the usual time for a write of its log
	Trip time.Duration // the usual round trip to its farthest neighbour
}

// Worse returns the longer of each.
func (r Reading) Worse(other Reading) Reading {
	return Reading{max(r.Sync, other.Sync), max(r.Trip, other.Trip)}
}

// Choose returns an elastic timing that suits the worst reading, and is never tighter than the default. It keeps evictAfter unless that is too short.
func Choose(worst Reading, evictAfter time.Duration) mrbp.Timing {
	const step, longest = 10 * time.Millisecond, 30 * time.Second
	roundUp := func(d time.Duration) time.Duration { return max((d+step-1)/step, 1) * step }
	sync, trip := min(worst.Sync, longest), min(worst.Trip, longest)
	// Within R a site may have to finish one sync and do another, and a lost frame be asked for several times.
	recovery := max(12*step, 3*sync+6*trip)
	t := mrbp.Timing{Slot: roundUp(recovery / 24), Retry: roundUp(max(trip*3/2, recovery/48))}
	t.Retries = int((recovery + t.Retry - 1) / t.Retry)
	t.Turn, t.EvictAfter = 5*t.Slot, max(evictAfter, 4*t.Tau1(0))
	return t
}
