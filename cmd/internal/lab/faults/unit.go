package faults

import (
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/host/radio"
)

// A unit is a host, and whichever node runs on it.
type unit struct {
	name     string
	host     *sim.Host
	observer bool
	node     *fsm.Node[command, uint64] // nil while it is down
	engine   *engine.Engine             // the node's
	version  uint32                     // of its machine
	level    int                        // the highest that its program speaks
	slowness slowness
	gone     bool // it has left
	leaving  bool

	run, proposed int // this start, and its proposals so far
	pending       []func() (checked bool)
	told          bool // its hooks last said that its view is current
	lease         fsm.Lease
	leaseAsked    *fsm.Pending[fsm.Receipt[uint64]] // its latest request
	discarded     bool                              // it has given up its state in this run
	wasCurrent    bool                              // in this run
	misled        bool                              // it has heard a replay before it had a current view, and so may take that for the present
	sawVoters     []string                          // at its last crash
	frozenUntil   time.Duration

	machine  uint64 // the highest index that a machine of this name has had
	applied  uint64 // the highest index that this name has ever applied
	vouched  uint64 // the highest that this disk was said to hold
	lost     uint64 // the highest index that it has discarded, up to which it may refuse to vouch
	forgiven uint64 // what an earlier disk of this name had applied
}

func (s *schedule) add(observer bool) {
	name := fmt.Sprint("u", len(s.units))
	u := &unit{name: name, host: s.Host(name), observer: observer, version: 1}
	s.units = append(s.units, u)
	s.install(u, s.levelForNewUnit())
	if s.network == filtered {
		s.seed(s.units[0])
	}
	s.start(u)
}

func (s *schedule) start(u *unit) {
	if u.node != nil || u.gone {
		return
	}
	cfg := s.settings
	transport, err := s.transport(u)
	if err != nil {
		s.failf("%s has no transport: %v", u.name, err)
		return
	}
	cfg.Name, cfg.Observer, cfg.Transport, cfg.Bootstrap = u.name, u.observer, transport, s.oracle.runs == 0
	cfg.MaxLevel, u.wasCurrent, u.discarded, u.lease = u.level, false, false, fsm.Lease{}
	cfg.Hooks = fsm.Hooks{
		OnActive:   func() { s.turnsActive(u) },
		OnBlocked:  func() { u.told, s.blocks = false, s.blocks+1 },
		OnDiverged: func(d fsm.Divergence) { s.failf("agreement: %s has diverged by entry %d", d.Name, d.Index) },
	}
	platform := radio.Behind(transport).(engine.Simulation)
	platform.Delay(func(lane loop.Lane, step int) time.Duration { return u.slowness.delay(s, lane, step) })
	s.oracle.runs++
	u.run, u.proposed, u.told, u.leaving = s.oracle.runs, 0, false, false
	node, err := fsm.Open(s.newMachine(u), cfg)
	if errors.Is(err, errDisk) || s.upgradeIfOutdated(u, err) || s.tooLateToTurnBack(u, err) {
		return
	} else if err != nil {
		s.failf("%s cannot start: %v", u.name, err)
		return
	}
	s.tell("%s starts", u.name)
	u.node, u.engine = node, platform.Engine()
	var seen uint64
	node.OnEntry(func(e fsm.Event[command, uint64]) {
		if e.Kind != fsm.Restored && e.Index != seen+1 || e.Index < seen && !u.discarded {
			s.failf("events: %s was given %s %d after entry %d", u.name, e.Kind, e.Index, seen)
		}
		s.checkNews(u, e)
		seen, u.applied = e.Index, max(u.applied, e.Index) // also those that Apply never sees
	})
	node.OnAsk(func(fsm.Event[command, uint64]) bool { return !s.oneIn(5) })
	if index := node.Status().Index; index < u.vouched {
		s.failf("verification: %s was said to have committed entry %d, and its disk has %d", u.name, u.vouched, index)
	}
}

func (s *schedule) crash(u *unit) {
	if u.node != nil {
		s.tell("%s crashes", u.name)
		u.sawVoters = voters(u.node.Status())
		u.host.Crash()
		s.collect(u)
		u.node, u.frozenUntil = nil, 0
	}
}

// awake reports whether a unit's application can run now.
func (s *schedule) awake(u *unit) bool { return u.node != nil && s.Now() > u.frozenUntil }

// tend notices a node that has stopped by itself.
func (s *schedule) tend(u *unit) {
	select {
	case <-u.node.Done():
	default:
		return
	}
	switch err := u.node.Err(); {
	case err == nil && u.leaving:
		u.gone = true
	case !errors.Is(err, errDisk) && !s.upgradeIfOutdated(u, err):
		s.failf("%s has stopped: %v", u.name, err)
	}
	s.crash(u)
}
