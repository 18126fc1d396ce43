package faults

import (
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// These check what the elastic pace promises. Each starts from a calm.

// How the report counts them.
const (
	crawling     = "slow links or disks for all"
	coldStarting = "power cut on an idle group"
	flooding     = "twice the load that the radio carries"
)

func (s *schedule) elastic() bool { return s.members()[0].node.Status().Timing.Turn != 0 }

// crawl has the group commit although every link, or every disk, is too slow for τ1.
func (s *schedule) crawl() {
	s.injected[crawling]++
	delay := s.upTo(s.tau1(0))
	if s.oneIn(2) {
		s.tell("every frame takes %v", delay)
		s.slowest = max(s.slowest, delay)
		s.setConditions(sim.Conditions{Delay: delay})
	} else {
		s.tell("every sync takes %v", delay)
		s.slowestSync = delay
		for _, u := range s.units {
			u.host.SetSync(delay)
		}
	}
	s.pass(2 * delay)
	s.commitAny()
}

// commitAny has all members propose, as some may be evicted meanwhile, and waits for one of them.
func (s *schedule) commitAny() {
	var ids []commandID
	for _, u := range s.members() {
		id, _ := s.propose(u, command{})
		ids = append(ids, id)
	}
	s.await("progress", func() string {
		if !slices.ContainsFunc(ids, func(id commandID) bool { return s.oracle.applied[id] != 0 }) {
			return "no proposal has committed"
		}
		return ""
	})
}

// coldStart cuts the power of a group that has long been idle. It must not wait out its long reservations.
func (s *schedule) coldStart() {
	s.injected[coldStarting]++
	s.pass(2*time.Second + s.upTo(time.Second))
	for _, u := range s.units {
		s.crash(u)
	}
	for _, u := range s.units {
		s.start(u)
	}
	from := s.Now()
	s.commitAny()
	if took := s.Now() - from; took > 1500*time.Millisecond+3*s.tau1(len(s.units)) {
		s.failf("progress: the first commit after a power cut took %v", took)
	}
}

// flood offers more than the radio carries. The group must refuse the excess long before its queues are full, and block nobody.
func (s *schedule) flood() {
	s.injected[flooding]++
	members, refused := s.members(), 0
	for end := s.Now() + patience; refused < 10; s.pass(700 * time.Microsecond) {
		u := pick(s, members...)
		if _, p := s.propose(u, command{Filler: make([]byte, 1000)}); p == nil {
			refused++
		}
		if st := u.node.Status(); !u.told || st.Queued > 3000 || s.Now() > end {
			s.failf("overload: %s is %s, and has taken %d proposals that still wait", u.name, st.Mode, st.Queued)
		}
	}
}

// passAbsent waits until the token goes only to members that are running.
func (s *schedule) passAbsent(viewer *unit) {
	seenAt := s.Now()
	s.await("progress", func() string {
		st := viewer.node.Status()
		if st.Mode != fsm.Active || s.named(st.Site).node == nil {
			seenAt = s.Now()
		}
		if s.Now()-seenAt < 2*st.Tau1 { // a round at most
			return "the token still waits for members that are gone"
		}
		return ""
	})
}
