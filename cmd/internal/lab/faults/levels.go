package faults

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// rising counts the schedules in which a group went from level 1 to level 2.
const rising = "rise of level"

// levels follows a rollout of a new release. A unit with MaxLevel 1 stands in
// for the first release: it reads and writes only what that does.
type levels struct {
	risen    bool       // the group was founded at level 2, or a rise has been proposed
	upgraded [][]string // who ran the new release, after each change
}

func (s *schedule) levelForNewUnit() int {
	if s.levels.risen || s.oracle.runs > 0 && s.oneIn(3) {
		return 2
	}
	return 1
}

// install puts a release on a unit that is down.
func (s *schedule) install(u *unit, level int) {
	u.level = level
	var names []string
	for _, u := range s.units {
		if u.level == 2 {
			names = append(names, u.name)
		}
	}
	s.levels.upgraded = append(s.levels.upgraded, names)
}

// newRelease upgrades one unit, or all of them one after another.
func newRelease(s *schedule, victim *unit) bool {
	all, began := s.oneIn(2), false
	for _, u := range s.units {
		if u.level == 1 && (all || u == victim) {
			began = true
			s.later(s.upTo(s.tau1(0)), func() {
				crash(s, u)
				s.install(u, 2)
			})
		}
	}
	return began
}

func turnBack(s *schedule, _ *unit) bool {
	upgraded := slices.DeleteFunc(slices.Clone(s.units), func(u *unit) bool { return u.level == 1 })
	if len(upgraded) == 0 || s.levels.risen {
		return false
	}
	victim := pick(s, upgraded...)
	crash(s, victim)
	s.install(victim, 1)
	return true
}

func voters(st fsm.Status) (names []string) {
	for _, m := range st.Members {
		if m.Voting {
			names = append(names, m.Name)
		}
	}
	return names
}

// rises notes the first sign of level 2. The members that its proposer knows must all have run the new release at one moment.
func (s *schedule) rises(by *unit) {
	if s.levels.risen {
		return
	}
	s.levels.risen = true
	s.injected[rising]++
	s.tell("%s proposes level 2", by.name)
	members := by.sawVoters
	if by.node != nil {
		members = voters(by.node.Status())
	}
	if !slices.ContainsFunc(s.levels.upgraded, func(upgraded []string) bool {
		return !slices.ContainsFunc(members, func(name string) bool { return !slices.Contains(upgraded, name) })
	}) {
		s.failf("level: %s has gone to level 2, and %v have never all run it", by.name, members)
	}
}

// tooLateToTurnBack reports whether a folder was refused for its level, and then upgrades its unit again.
func (s *schedule) tooLateToTurnBack(u *unit, err error) bool {
	if !errors.Is(err, fsm.ErrNewerFormat) || u.level == 2 {
		return false
	}
	s.rises(u)
	s.install(u, 2)
	s.later(100*time.Millisecond, func() { s.start(u) })
	return true
}

// followRise upgrades the units that a rise has left behind: observers, the evicted, and those just turned back.
func (s *schedule) followRise() {
	for _, u := range s.units {
		if s.levels.risen && u.level == 1 {
			s.crash(u)
			s.install(u, 2)
		}
	}
}

// wrongLevel says what is amiss with the level that a unit of a settled group reports.
func (s *schedule) wrongLevel(st fsm.Status) string {
	var old []string
	for _, u := range s.members() {
		if u.level == 1 {
			old = append(old, u.name)
		}
	}
	slices.Sort(old)
	if heldBy := slices.Sorted(slices.Values(st.LevelHeldBy)); !slices.Equal(heldBy, old) || (st.Level == 1) != (len(old) > 0) {
		return fmt.Sprintf("%s is at level %d, held back by %v, while %v run the first release", st.Name, st.Level, heldBy, old)
	}
	return ""
}
