package faults

import (
	"time"

	"github.com/convoy/convoy/fsm"
)

// The checks here hold what units are told of time to the simulator's clock, which no unit sees.

const leaseTimer = "lease"

// A stamp goes with a command, for the oracle alone.
type stamp struct {
	At     time.Duration // the true time of the proposal; 0 if nothing is promised of it
	Within time.Duration // its expiry, its action's deadline, or its timer's delay
}

// stamp is for a proposal that a unit makes now. The promises of time start at level 2.
func (s *schedule) stamp(u *unit, within time.Duration) stamp {
	if u.node.Status().Level < 2 {
		return stamp{}
	}
	return stamp{s.Now(), within}
}

func (s *schedule) checkTimer(index uint64, set stamp) {
	if passed := s.Now() - set.At; set.At != 0 && passed < set.Within {
		s.failf("time: entry %d is a timer of %v that has fired %v after it was asked for", index, set.Within, passed)
	}
}

// checkNews: an event that is not Late is no older than τ1, and not past its expiry.
func (s *schedule) checkNews(u *unit, e fsm.Event[command, uint64]) {
	if e.Late || e.Kind != fsm.Command {
		return
	}
	made := e.Command.Stamp
	if made.At != 0 && made.Within > 0 && e.Timer == "" && s.replayedAt < made.At { // a replay can hide an outage
		limit := time.Duration(float64(made.Within+time.Millisecond)/(1-2*maxDrift)) + s.transit()
		if e.Action != 0 { // its last answer was ordered by the deadline
			limit += s.deadline()
		}
		if age := s.Now() - made.At; age > limit {
			s.failf("time: %s takes entry %d for news, %v after it was proposed to happen within %v", u.name, e.Index, age, made.Within)
		}
	}
	if first, known := s.oracle.find(e.Index); known && made.At != 0 && s.replayedAt < first.at && s.Now()-first.at > s.deadline()+s.transit() {
		s.failf("time: %s takes entry %d for news, %v after it was first applied", u.name, e.Index, s.Now()-first.at)
	}
}

// transit is by how much a unit's group time can be behind another's: no unit knows how long frames have been on their way.
func (s *schedule) transit() time.Duration {
	return time.Duration(len(s.units)-1)*2*s.slowest + s.slot()
}

// proposeExpiring also checks that the proposal ends soon after its expiry.
func (s *schedule) proposeExpiring(u *unit, within time.Duration) {
	id, p := s.propose(u, command{Stamp: s.stamp(u, within)}, fsm.Within(within))
	if p == nil {
		return
	}
	run, began := u.run, s.Now()
	s.After(within+3*s.tau2(len(s.units)), func() {
		if u.run == run && s.awake(u) && !s.lagging && !p.Ready() { // a slow machine may hold the outcome up
			s.failf("time: %v has no outcome after %v, and was to expire after %v", id, s.Now()-began, within)
		}
	})
}

func (s *schedule) askForLease(u *unit) {
	d := 1 + s.upTo(pick(s, 300*time.Millisecond, 2*time.Second))
	if _, p := s.propose(u, command{Lease: d, Stamp: s.stamp(u, 0)}); p != nil {
		// A shorter renewal would end the lease early, so the old one is dropped first.
		u.lease, u.leaseAsked = fsm.Lease{}, p
		u.expect(p.Done(), func() {
			if receipt, err := p.Outcome(); err == nil && receipt.Result == 1 && u.leaseAsked == p {
				u.lease = p.Lease(d)
			}
		})
	}
}

// checkGrant: when the machine gives the lease to one unit, no other still trusts it.
func (s *schedule) checkGrant(index uint64, to string) {
	for _, u := range s.units {
		if left := u.lease.Remaining(); u.name != to && left > 0 {
			s.failf("time: entry %d gives the lease to %s, and %s trusts it for another %v", index, to, u.name, left)
		}
	}
}

// night switches the fleet off for long. The victim may instead sleep through it, or stay on out of
// range. Its group time is then ahead of the others' when they meet again.
func night(s *schedule, victim *unit) bool {
	length := s.upTo(pick(s, 3*time.Second, 12*time.Hour))
	fate := pick(s, "off", "asleep", "on")
	for _, u := range s.units {
		if u != victim || fate == "off" {
			s.crash(u)
		}
	}
	s.phase++ // nothing starts by itself meanwhile
	switch fate {
	case "asleep":
		victim.host.Freeze(length)
		victim.frozenUntil = max(victim.frozenUntil, s.Now()+length)
	case "on": // it beacons all the while, which is slow to simulate
		length = min(length, 10*time.Second)
	}
	s.Heal()
	s.Isolate(victim.name)
	s.nightEnds = s.Now() + length
	s.pass(length)
	for _, u := range s.units {
		s.later(s.upTo(pick(s, 20*time.Millisecond, 2*time.Second)), func() { s.start(u) })
	}
	s.later(s.upTo(3*time.Second), s.Heal)
	return true
}

// pause is the time until something that recurs is next done. Nothing is, during a long night.
func (s *schedule) pause(usual time.Duration) time.Duration {
	if left := s.nightEnds - s.Now(); left > 10*time.Second {
		return left
	}
	return usual
}
