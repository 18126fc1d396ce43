package faults

import (
	"errors"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// measuring counts the retunings for which the members chose.
const measuring = "retuning by measurement"

// From when a retuning is asked for until the next calm, a unit may be at any of
// the timings. So each check allows for the longest.

func (s *schedule) longest(of func(fsm.Timing) time.Duration) (d time.Duration) {
	for _, t := range s.timings {
		d = max(d, of(t))
	}
	return d
}

func (s *schedule) slot() time.Duration {
	return s.longest(func(t fsm.Timing) time.Duration { return t.Slot })
}
func (s *schedule) tau1(members int) time.Duration {
	return s.longest(func(t fsm.Timing) time.Duration { return t.Tau1(members) })
}
func (s *schedule) tau2(members int) time.Duration {
	return s.longest(func(t fsm.Timing) time.Duration { return t.Tau2(members) })
}

func (s *schedule) anyTiming() fsm.Timing {
	t := pick(s, fsm.DefaultTiming(), fsm.DefaultTiming(), fsm.PlatoonTiming(), fsm.PaperTiming())
	t.EvictAfter = t.Tau1(0) + s.upTo(2*time.Second)
	t.Turn = pick[time.Duration](s, 0, 1, 2, 5, 5, 5) * t.Slot
	return t
}

func retune(s *schedule, by *unit) bool {
	if !s.awake(by) || by.observer || by.node.Status().Level < 2 {
		return false
	}
	t := s.anyTiming()
	s.tell("%s asks for %+v", by.name, t)
	s.timings = append(s.timings, t)
	if _, err := by.node.Retune(s.Context(50*time.Millisecond), t); errors.Is(err, fsm.ErrNotApplied) { // as for leave
		s.timings = s.timings[:len(s.timings)-1]
	}
	return true
}

// settleTiming checks that all units have one timing, which somebody has asked for.
func (s *schedule) settleTiming() {
	inForce := s.running()[0].node.Status().Timing
	// A group that is founded at level 1 has the fixed pace.
	asked := func(t fsm.Timing) bool {
		return t == inForce || inForce.Turn == 0 && t.Tau1(1) == inForce.Tau1(1) && t.EvictAfter == inForce.EvictAfter
	}
	for _, u := range s.running() {
		if t := u.node.Status().Timing; t != inForce || !slices.ContainsFunc(s.timings, asked) {
			s.failf("agreement: %s has the timing %+v, another has %+v, and these were asked for: %+v", u.name, t, inForce, s.timings)
		}
	}
	s.timings = []fsm.Timing{inForce}
}

// measure slows every link, and has the members find a timing at which nobody is blocked.
func (s *schedule) measure() {
	s.injected[measuring]++
	delay := s.upTo(s.tau1(0) / 6)
	s.tell("every frame takes %v", delay)
	s.slowest = max(s.slowest, delay)
	s.setConditions(sim.Conditions{Delay: delay})
	s.timings = append(s.timings, fsm.AccessPointTiming()) // none that is chosen here is longer
	var chosen fsm.Timing
	s.await("progress", func() (obstacle string) {
		s.unrecovered()
		var err error
		if chosen, err = pick(s, s.members()...).node.Retune(s.Context(patience/4), fsm.Timing{}); err != nil {
			return err.Error()
		}
		return ""
	})
	s.timings = append(s.timings, chosen)
	s.await("progress", s.unrecovered)
	s.pass(2 * chosen.Tau2(len(s.units)))
	s.await("progress", s.unrecovered)
	s.blocksNobody("retuning", func() { s.commitAny() })
}

// blocksNobody fails if a unit is blocked during f.
func (s *schedule) blocksNobody(what string, f func()) {
	before := s.blocks
	if f(); s.blocks > before {
		s.failf("%s: a unit has been blocked", what)
	}
}
