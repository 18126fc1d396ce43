package faults

import (
	"errors"
	"math"
	"time"

	"github.com/convoy/convoy/adapters/sim"
)

const maxDrift = 0.02

var errDisk = errors.New("no space left on device, or an I/O error")

// A fault does its harm, and reports whether it could.
type fault struct {
	name   string
	weight int
	do     func(s *schedule, victim *unit) bool
}

var faults = []fault{
	{"loss", 2, weather(func(s *schedule) sim.Conditions { return sim.Conditions{Loss: s.random.Float64() * 0.6} })},
	{"burst loss", 2, weather(func(s *schedule) sim.Conditions {
		return sim.Conditions{Loss: s.random.Float64() * 0.7, Burst: s.upTo(300 * time.Millisecond)}
	})},
	{"duplicates", 1, weather(func(s *schedule) sim.Conditions {
		return sim.Conditions{Duplicate: 0.5, Jitter: s.upTo(40 * time.Millisecond)}
	})},
	{"long delays", 1, weather(func(s *schedule) sim.Conditions {
		return sim.Conditions{Delay: s.upTo(100 * time.Millisecond), Jitter: s.upTo(500 * time.Millisecond), Loss: 0.1}
	})},
	{"held multicast", 2, weather(func(s *schedule) sim.Conditions {
		return sim.Conditions{Hold: s.upTo(300 * time.Millisecond), Loss: pick(s, 0, 0.1)}
	})},
	{"lost multicast", 1, weather(func(s *schedule) sim.Conditions { return sim.Conditions{MulticastLoss: pick(s, 0.5, 1)} })},
	{"large frames lost", 1, weather(losesLargeFrames)},
	{"small MTU", 1, smallMTU},
	{"retune", 3, retune},
	{"partition", 4, cut(func(s *schedule, _ *unit) { s.Isolate(s.some()...) })},
	{"one-way links", 3, cut(oneWay)},
	{"chain", 1, cut(chain)},
	{"heal", 2, cut(func(*schedule, *unit) {})},
	{"crash", 4, crash},
	{"power cut", 4, powerCut},
	{"power cut on all but one", 3, spareOne},
	{"slow disk", 3, slowDisk},
	{"full or failing disk", 1, failDisk},
	{"wipe", 1, wipe},
	{"drift", 1, drift},
	{"freeze", 2, freeze},
	{"join", 1, join},
	{"leave", 1, leave},
	{"evict", 1, evict},
	{"traffic", 4, changeTraffic},
	{"slow lanes", 4, slowLanes},
	{"snapshot or audit", 2, snapshotNow},
	{"upgrade", 2, upgradeOne},
	{"new release", 4, newRelease},
	{"turn back", 2, turnBack},
	{"replay", 2, replay},
	{"night", 2, night},
}

// storm is a fault phase.
func (s *schedule) storm() {
	s.phase++
	s.shrunk = false
	changeTraffic(s, nil)
	// Each storm leaves out some kinds, so that the others meet more often.
	var chosen []fault
	for len(chosen) == 0 {
		for _, f := range faults {
			for range f.weight * min(s.random.IntN(3), 1) {
				chosen = append(chosen, f)
			}
		}
	}
	pace := s.tau1(0)
	for range 4 + s.random.IntN(16) {
		if f, victim := pick(s, chosen...), pick(s, s.units...); f.do(s, victim) {
			s.tell("fault: %s (%s)", f.name, victim.name)
			s.injected[f.name]++
		}
		s.pass(s.upTo(pick(s, pace/8, pace, 3*pace)))
	}
}

// later does something after a delay, unless the phase has ended.
func (s *schedule) later(d time.Duration, f func()) {
	phase := s.phase
	s.After(d, func() {
		if s.phase == phase {
			f()
		}
	})
}

// some returns a random subset of the names.
func (s *schedule) some() (names []string) {
	for _, u := range s.units {
		if s.oneIn(2) {
			names = append(names, u.name)
		}
	}
	return names
}

func weather(conditions func(*schedule) sim.Conditions) func(*schedule, *unit) bool {
	return func(s *schedule, _ *unit) bool {
		c := conditions(s)
		s.slowest = max(s.slowest, c.Delay+c.Jitter+c.Hold)
		s.setConditions(c)
		return true
	}
}

func cut(how func(*schedule, *unit)) func(*schedule, *unit) bool {
	return func(s *schedule, victim *unit) bool {
		s.Heal()
		how(s, victim)
		return true
	}
}

func oneWay(s *schedule, victim *unit) {
	dead, shape := map[[2]string]bool{}, s.random.IntN(3)
	for _, from := range s.units {
		for _, to := range s.units {
			dead[[2]string{from.name, to.name}] = [...]bool{from == victim, to == victim, s.oneIn(2)}[shape]
		}
	}
	s.CutLinks(func(from, to string) bool { return dead[[2]string{from, to}] })
}

func chain(s *schedule, _ *unit) {
	var names []string
	for _, i := range s.random.Perm(len(s.units)) {
		names = append(names, s.units[i].name)
	}
	s.Chain(names...)
}

func crash(s *schedule, victim *unit) bool {
	s.crash(victim)
	s.later(s.upTo(pick(s, 20*time.Millisecond, 500*time.Millisecond, 4*time.Second)), func() { s.start(victim) })
	return true
}

func powerCut(s *schedule, _ *unit) bool {
	for _, u := range s.units {
		crash(s, u)
	}
	return true
}

// spareOne leaves one unit, out of earshot, with the memory of what the others
// had not synced. They come back together, and to other traffic.
func spareOne(s *schedule, survivor *unit) bool {
	s.Heal()
	s.Isolate(survivor.name)
	outage := s.upTo(100 * time.Millisecond)
	for _, u := range s.units {
		if u != survivor {
			s.crash(u)
			s.later(outage, func() { s.start(u) })
		}
	}
	return changeTraffic(s, nil)
}

func slowDisk(s *schedule, victim *unit) bool {
	sync, all := s.upTo(pick(s, 20*time.Millisecond, 100*time.Millisecond, time.Second)), s.oneIn(2)
	for _, u := range s.units {
		if u == victim || all && !s.oneIn(4) {
			u.host.SetSync(sync)
			s.slowestSync = max(s.slowestSync, sync)
		}
	}
	return true
}

func failDisk(s *schedule, victim *unit) bool {
	victim.host.FailDisk(errDisk)
	s.later(s.upTo(2*time.Second), func() {
		victim.host.FailDisk(nil)
		s.start(victim)
	})
	return true
}

// A wiped unit is a voter lost for good, so no promise of progress covers a
// ring of two, or a second loss before the ring has made up for the first.
func wipe(s *schedule, victim *unit) bool {
	if s.shrunk || s.seated < 3 || victim.gone {
		return false
	}
	s.shrunk = true
	crash(s, victim)
	victim.host.Wipe()
	victim.vouched, victim.forgiven = 0, victim.applied
	if s.lagging { // the lost disk may have held entries that no machine has reached yet
		victim.forgiven = math.MaxUint64
	}
	return true
}

func leave(s *schedule, victim *unit) bool {
	if s.shrunk || s.seated < 2 || !s.awake(victim) || victim.observer || s.isGateway(victim) {
		return false
	}
	s.shrunk, victim.leaving = true, true
	// Only begin it: the storm goes on, and tend sees the end. It may fail in any way.
	_ = victim.node.Leave(s.Context(50 * time.Millisecond))
	return true
}

// evict is an operator's eviction, of a member that may well be alive.
func evict(s *schedule, victim *unit) bool {
	by := pick(s, s.units...)
	if s.awake(by) {
		_ = by.node.Evict(s.Context(50*time.Millisecond), victim.name) // as for leave
	}
	return s.awake(by)
}

func join(s *schedule, _ *unit) bool {
	s.add(s.oneIn(3))
	return true
}

func drift(s *schedule, _ *unit) bool {
	for _, u := range s.units {
		u.host.SetDrift((2*s.random.Float64() - 1) * maxDrift)
	}
	return true
}

func freeze(s *schedule, victim *unit) bool {
	d := s.upTo(pick(s, 50*time.Millisecond, 2*time.Second))
	victim.host.Freeze(d)
	victim.frozenUntil = max(victim.frozenUntil, s.Now()+d)
	return true
}

func snapshotNow(s *schedule, victim *unit) bool {
	if !s.awake(victim) {
		return false
	}
	if n := victim.node; s.oneIn(2) { // as for leave
		_, _ = n.Snapshot(s.Context(time.Millisecond))
	} else {
		_, _ = n.Audit(s.Context(20 * time.Millisecond))
	}
	return true
}

func changeTraffic(s *schedule, _ *unit) bool {
	s.busy = pick[time.Duration](s, 0, 1, 3, 3, 20) * s.slot()
	return true
}
