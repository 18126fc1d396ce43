package faults

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// A unit is a host, and whichever node runs on it.
type unit struct {
	name     string
	host     *sim.Host
	observer bool
	node     *fsm.Node[command, uint64] // nil while it is down
	gone     bool                       // it has left
	leaving  bool

	run, proposed int // this start, and its proposals so far
	pending       []proposal
	told          bool // its hooks last said that its view is current
	frozenUntil   time.Duration

	applied  uint64 // the highest index that this name has ever applied
	vouched  uint64 // the highest that this disk was said to hold
	forgiven uint64 // what an earlier disk of this name had applied
}

type proposal struct {
	id commandID
	*fsm.Pending[fsm.Receipt[uint64]]
}

func (s *schedule) add(observer bool) {
	name := fmt.Sprint("u", len(s.units))
	u := &unit{name: name, host: s.Host(name), observer: observer}
	s.units = append(s.units, u)
	s.start(u)
}

func (s *schedule) start(u *unit) {
	if u.node != nil || u.gone {
		return
	}
	cfg := s.settings
	cfg.Name, cfg.Observer, cfg.Transport, cfg.Bootstrap = u.name, u.observer, u.host.Transport(), s.oracle.runs == 0
	cfg.Hooks = fsm.Hooks{
		OnActive:   func() { u.told = true },
		OnBlocked:  func() { u.told = false },
		OnDiverged: func(d fsm.Divergence) { s.failf("agreement: %s has diverged by entry %d", d.Name, d.Index) },
	}
	s.oracle.runs++
	u.run, u.proposed, u.told, u.leaving = s.oracle.runs, 0, false, false
	node, err := fsm.Open(&journal{Schedule: s, Unit: u}, cfg)
	if errors.Is(err, errDisk) {
		return
	} else if err != nil {
		s.failf("%s cannot start: %v", u.name, err)
		return
	}
	s.tell("%s starts", u.name)
	u.node = node
	node.OnEntry(func(e fsm.Event[command, uint64]) { u.applied = max(u.applied, e.Index) }) // also those that Apply never sees
	node.OnAsk(func(fsm.Event[command, uint64]) bool { return !s.oneIn(5) })
	if index := node.Status().Index; index < u.vouched {
		s.failf("verification: %s was said to have committed entry %d, and its disk has %d", u.name, u.vouched, index)
	}
}

func (s *schedule) crash(u *unit) {
	if u.node != nil {
		s.tell("%s crashes", u.name)
		u.host.Crash()
		s.collect(u)
		u.node, u.frozenUntil = nil, 0
	}
}

// awake reports whether a unit's application can run now.
func (s *schedule) awake(u *unit) bool { return u.node != nil && s.Now() > u.frozenUntil }

// traffic proposes for ever, at the pace that the schedule sets.
func (s *schedule) traffic() {
	if s.busy == 0 {
		s.After(30*time.Millisecond, s.traffic)
		return
	}
	s.After(s.upTo(2*s.busy), s.traffic)
	u := pick(s, s.units...)
	if !s.awake(u) || u.observer {
		return
	}
	var c command
	var options []fsm.Option
	switch s.random.IntN(24) {
	case 0, 1, 2:
		options = append(options, fsm.Urgent())
	case 3, 4:
		options = append(options, fsm.Within(s.upTo(100*time.Millisecond)))
	case 5:
		c.Filler = make([]byte, s.random.IntN(5000))
	case 6:
		c.Again = 1 + s.upTo(time.Second)
	case 7:
		// Its entries are checked like any other; a refusal to ask is no fault.
		_, _ = u.node.Ask(c, 1+s.upTo(time.Second), pick(s, s.units...).name)
		return
	}
	s.propose(u, c, options...)
}

func (s *schedule) propose(u *unit, c command, options ...fsm.Option) commandID {
	u.proposed++
	c.ID = commandID{u.run, u.proposed}
	if p, err := u.node.Submit(c, options...); err == nil {
		u.pending = append(u.pending, proposal{c.ID, p})
	}
	return c.ID
}

// collect checks the answers that a unit's proposals have had.
func (s *schedule) collect(u *unit) {
	u.pending = slices.DeleteFunc(u.pending, func(p proposal) bool {
		if !p.Ready() {
			return false
		}
		receipt, err := p.Outcome()
		s.checkAnswer(p.id, receipt.Index, err)
		return true
	})
}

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
	case !errors.Is(err, errDisk):
		s.failf("%s has stopped: %v", u.name, err)
	}
	s.crash(u)
}
