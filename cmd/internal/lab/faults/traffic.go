package faults

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/mrbp"
)

// traffic proposes and reads for ever, at the pace that the schedule sets.
func (s *schedule) traffic() {
	if s.busy == 0 || s.Now() < s.nightEnds {
		s.After(s.pause(30*time.Millisecond), s.traffic)
		return
	}
	s.After(s.upTo(2*s.busy), s.traffic)
	u := pick(s, s.units...)
	if !s.awake(u) {
		return
	}
	switch n := s.random.IntN(32); {
	case u.observer || n < 3:
		s.read(u)
	case n < 7:
		s.proposeKeyed(u)
	case n < 10:
		s.propose(u, command{Stamp: s.stamp(u, 0)}, fsm.Urgent())
	case n < 12:
		s.proposeExpiring(u, 1+s.upTo(pick(s, 100*time.Millisecond, 5*time.Second)))
	case n == 12:
		s.propose(u, command{Filler: make([]byte, s.random.IntN(5000))})
	case n == 16:
		s.propose(u, command{Filler: make([]byte, s.random.IntN(8000)), Bulk: true}, fsm.Bulk())
	case n == 13:
		s.propose(u, command{Again: 1 + s.upTo(time.Second), Stamp: s.stamp(u, 0)})
	case n == 14:
		// Its entries are checked like any other; a refusal to ask is no fault.
		within := 1 + s.upTo(pick(s, time.Second, 3*time.Second))
		_, _ = u.node.Ask(command{Stamp: s.stamp(u, within)}, within, pick(s, s.units...).name)
	case n == 15:
		s.askForLease(u)
	default:
		s.propose(u, command{New: u.version == 2 && s.oneIn(64)})
	}
}

// expect has collect call check once done is closed.
func (u *unit) expect(done <-chan struct{}, check func()) {
	u.pending = append(u.pending, func() bool {
		select {
		case <-done:
			check()
			return true
		default:
			return false
		}
	})
}

// collect checks the answers that a unit's proposals and reads have had.
func (s *schedule) collect(u *unit) {
	u.pending = slices.DeleteFunc(u.pending, func(checked func() bool) bool { return checked() })
}

func (s *schedule) propose(u *unit, c command, options ...fsm.Option) (commandID, *fsm.Pending[fsm.Receipt[uint64]]) {
	u.proposed++
	c.ID = commandID{u.run, u.proposed}
	fill(c)
	p, err := u.node.Submit(c, options...)
	if err != nil {
		s.checkAnswer(c.ID, 0, err)
		return c.ID, nil
	}
	u.expect(p.Done(), func() {
		receipt, err := p.Outcome()
		s.checkAnswer(c.ID, receipt.Index, err)
	})
	return c.ID, p
}

// proposeKeyed proposes under a new key or a recent one. Every answer must be that of the key's one entry.
func (s *schedule) proposeKeyed(u *unit) {
	if s.keys == 0 || s.oneIn(2) {
		s.keys++
	}
	key := s.keys - s.random.IntN(min(s.keys, pick(s, 1, 3, 100)))
	p, err := u.node.Submit(command{Key: key}, fsm.IdempotencyKey(fmt.Sprint(key)))
	if err != nil {
		return
	}
	u.expect(p.Done(), func() {
		receipt, err := p.Outcome()
		switch first := s.oracle.keyed[key]; {
		case errors.Is(err, fsm.ErrKeyReused), errors.Is(err, fsm.ErrNotApplied) && first.index != 0:
			s.failf("once, in order: key %d: %v", key, err)
		case err == nil && (receipt.Index != first.index || receipt.Result != first.chain):
			s.failf("once, in order: key %d was answered with entry %d, or with another result than entry %d had", key, receipt.Index, first.index)
		}
	})
}

// read is Node.Read without the wait. It must see all that had been applied anywhere when it began.
func (s *schedule) read(u *unit) {
	before, cuts := s.oracle.last(), len(s.oracle.cuts)
	if t, err := u.engine.Submit(proposal.Request{Kind: mrbp.Barrier}); err == nil {
		u.expect(t.Done, func() {
			for _, index := range s.oracle.cuts[cuts:] {
				before = min(before, index)
			}
			if t.Err == nil && t.Outcome.Index < before {
				s.failf("stale read: %s read at entry %d, and entry %d had been applied before", u.name, t.Outcome.Index, before)
			}
		})
	}
}
