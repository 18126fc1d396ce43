package faults

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// patience is how long a group gets to do what it promises to do by itself.
const patience = time.Minute

// calm ends all faults. The group must converge, commit and verify.
func (s *schedule) calm() {
	s.tell("calm")
	s.Heal()
	s.mend()

	// A leave whose outcome was unknown can still commit, and move the ring under the test.
	var index uint64
	for changed := uint64(1); changed > 0; {
		s.converge()
		before := s.oracle.changed
		for _, u := range s.members() {
			if u.leaving { // a proposal behind the leave settles it, one way or the other
				s.commit(u, command{})
			}
		}
		index = s.commit(pick(s, s.members()...), command{})
		s.pass(s.tau2(s.seated))
		changed = s.oracle.changed - before
	}
	s.settleTiming()
	for _, u := range s.running() {
		c, err := u.node.CommittedBy(index)
		if index <= u.lost && errors.Is(err, fsm.ErrCompacted) {
			continue
		}
		if err != nil || len(c.OnTime) != s.seated || !c.Final {
			s.failf("verification: at τ2, %s knows this of entry %d in a ring of %d: %+v (%v)", u.name, index, s.seated, c, err)
		}
	}
}

// mend ends all faults but cut links.
func (s *schedule) mend() {
	s.phase++
	s.setConditions(sim.Conditions{})
	for _, u := range s.units {
		u.host.FailDisk(nil)
		u.host.SetSync(time.Millisecond)
		u.host.SetMTU(0)
		if u.slowness = (slowness{}); s.network == filtered {
			s.seed(u)
		}
	}
	s.finishUpgrade()
	s.pass(s.slowestSync * 5 / 4) // one may have just begun
	s.slowestSync = 0
}

// converge is promise 6: every unit comes back, to the whole log.
func (s *schedule) converge() {
	// The traffic goes on at first: recovery must not need silence.
	s.await("progress", s.unrecovered)
	s.busy = 0
	// A new member's slots begin a window after its join, and a leaver stays for as long.
	for stable := false; !stable; {
		s.await("progress", s.unequal)
		index, count := s.oracle.last(), len(s.members())
		s.pass(s.tau2(len(s.units)))
		stable = s.unequal() == "" && index == s.oracle.last() && count == len(s.members())
	}
	if s.network == filtered { // one seed leads to all
		s.awaitUnicast()
	}
	s.seated = len(s.members())
	for _, u := range s.units {
		u.misled = false
	}
}

func (s *schedule) await(promise string, obstacle func() string) {
	for end := s.Now() + patience; ; s.pass(50 * time.Millisecond) {
		what := obstacle()
		if what == "" {
			return
		}
		if s.Now() > end {
			s.failf("%s: after %v, %s", promise, patience, what)
		}
	}
}

func (s *schedule) unrecovered() string {
	s.followRise()
	for _, u := range s.units {
		s.start(u)
	}
	for _, u := range s.units {
		if u.gone {
			continue
		}
		if !s.awake(u) {
			return u.name + " is down"
		}
		if mode := u.node.Mode(); mode != fsm.Active && mode != fsm.Observing {
			return fmt.Sprintf("%s is %s: %s", u.name, mode, u.node.Status().Why)
		}
	}
	return ""
}

func (s *schedule) unequal() string {
	if what := s.unrecovered(); what != "" {
		return what
	}
	first := s.running()[0].node.Status()
	for _, u := range s.running() {
		st := u.node.Status()
		switch {
		case st.Index < s.oracle.last():
			return fmt.Sprintf("%s has reached entry %d of %d", u.name, st.Index, s.oracle.last())
		case st.Timing != first.Timing:
			return fmt.Sprintf("%s and %s have different timings", u.name, first.Name)
		case st.Hash != first.Hash:
			return fmt.Sprintf("%s and %s have different logs", u.name, first.Name)
		case slices.ContainsFunc(st.Members, func(m fsm.Member) bool { return m.Lag > st.Tau2-st.Tau1 }):
			return u.name + " sees a member whose mark lags"
		case st.Queued > 0:
			return fmt.Sprintf("%s has %d proposals without an outcome", u.name, st.Queued)
		case len(st.Members) != len(s.members()):
			return fmt.Sprintf("%s sees %d members of %d", u.name, len(st.Members), len(s.members()))
		}
		if what := s.wrongLevel(st); what != "" {
			return what
		}
	}
	return ""
}

func (s *schedule) running() []*unit {
	return slices.DeleteFunc(slices.Clone(s.units), func(u *unit) bool { return u.node == nil })
}

func (s *schedule) members() []*unit {
	return slices.DeleteFunc(s.running(), func(u *unit) bool { return u.observer })
}

// commit has a unit propose, and returns the entry's index once that unit has it, or has left.
func (s *schedule) commit(u *unit, c command) uint64 {
	id, _ := s.propose(u, c)
	s.await("progress", func() string {
		if s.oracle.refused[id] && !u.gone { // an eviction was still under way
			id, _ = s.propose(u, c)
		}
		if index := s.oracle.applied[id]; !u.gone && (index == 0 || u.node.Applied() < index) {
			return "a proposal of " + u.name + " has not committed"
		}
		return ""
	})
	return s.oracle.applied[id]
}

// outliveMinority is the other half of promise 6: a bare majority commits, even as a chain.
func (s *schedule) outliveMinority() {
	members := s.members()
	s.random.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	majority := members[:len(members)/2+1]
	for _, u := range members[len(majority):] {
		s.crash(u)
	}
	var names []string
	for _, u := range majority {
		names = append(names, u.name)
	}
	if s.oneIn(2) {
		s.Chain(names...)
	}
	s.tell("only %v are left", names)
	if s.commit(majority[0], command{}); s.elastic() && s.oneIn(2) {
		s.passAbsent(majority[0])
	}
}
