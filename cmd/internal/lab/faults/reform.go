package faults

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// reforming counts the times that a group was given up for a new one.
const reforming = "re-form"

// reform does what an operator would who believes the majority lost: one member
// founds a new group on its state, and all others discard theirs. Entries that
// the founder lacks are lost, and no others.
func (s *schedule) reform() {
	s.tell("all links are cut")
	s.CutLinks(func(_, _ string) bool { return true })
	s.mend()
	s.followRise()
	for _, u := range s.units {
		s.start(u)
	}
	s.pass(2*time.Second + 2*s.slowest + s.tau2(len(s.units))) // a freeze may have just begun
	s.await("progress", s.behindOwnLog)
	candidates := slices.DeleteFunc(s.members(), func(u *unit) bool { return u.leaving || u.node.Status().GroupID == "" })
	if len(candidates) == 0 || slices.ContainsFunc(s.units, func(u *unit) bool { return !u.gone && (u.node == nil || u.told) }) {
		return // one of them is a majority by itself
	}
	founder := pick(s, candidates...)
	s.tell("fault: %s (%s)", reforming, founder.name)
	s.injected[reforming]++
	old := founder.node.Status().GroupID
	for _, u := range s.running() {
		if u != founder {
			u.vouched, u.forgiven, u.leaving = 0, math.MaxUint64, false
			u.lease, u.leaseAsked = fsm.Lease{}, nil // its grant may be lost
			s.giveUp(u, old, func() {
				u.discarded, u.lost = true, max(u.lost, u.node.Status().Index)
				_ = u.node.DiscardAndJoin(s.Context(s.upTo(5*time.Millisecond)), "")
			})
		}
	}
	s.levels.risen = s.levels.risen || founder.level == 2
	s.giveUp(founder, old, func() {
		inherited := founder.node.Status().Index
		s.oracle.forgetAfter(inherited)
		for _, u := range s.units { // the evidence for what is inherited stays, and is of disks that are gone
			u.applied, u.machine, u.forgiven = min(u.applied, inherited), min(u.machine, inherited), min(u.forgiven, inherited)
		}
		if ctx := s.Context(s.upTo(5 * time.Millisecond)); s.oneIn(2) {
			_ = founder.node.Reform(ctx, "")
		} else {
			s.timings = append(s.timings, s.anyTiming())
			_ = founder.node.ReformWith(ctx, "", s.timings[len(s.timings)-1])
		}
	})
}

// behindOwnLog names a unit whose machine is still at work.
func (s *schedule) behindOwnLog() string {
	before := map[*unit]uint64{}
	for _, u := range s.running() {
		before[u] = u.node.Status().Index
	}
	s.pass(s.tau1(0))
	for _, u := range s.running() {
		if !u.told && u.node.Status().Index != before[u] {
			return u.name + " is still applying entries"
		}
	}
	return ""
}

// giveUp has a unit begin to give up the old group, again after each power cut that undoes it.
func (s *schedule) giveUp(u *unit, old string, begin func()) {
	s.await("progress", func() string {
		if u.node.Status().GroupID != old {
			return ""
		}
		if begin(); s.oneIn(4) {
			s.crash(u)
			s.start(u)
		}
		return u.name + " is still in the old group"
	})
}

// forgetAfter ends the one true log at an index.
func (o *oracle) forgetAfter(index uint64) {
	o.entries = slices.DeleteFunc(o.entries, func(e entry) bool { return e.index > index })
	maps.DeleteFunc(o.applied, func(_ commandID, at uint64) bool { return at > index })
	maps.DeleteFunc(o.keyed, func(_ int, e entry) bool { return e.index > index })
	o.changed, o.cuts = min(o.changed, index), append(o.cuts, index)
}
