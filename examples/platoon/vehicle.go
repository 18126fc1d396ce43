package platoon

import (
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/fsm"
)

// beat is how often the leader renews the plan.
const beat = 100 * time.Millisecond

// A unit is one run of a vehicle's node, and what the vehicle has learnt from it. No call waits.
type unit struct {
	node    *fsm.Node[Command, Plan]
	machine *Machine
	tau1    time.Duration
	onTime  atomic.Uint64 // the index of the last plan that was not late
	plan    Plan
}

func newUnit(node *fsm.Node[Command, Plan], machine *Machine, tau1 time.Duration) *unit {
	u := &unit{node: node, machine: machine, tau1: tau1}
	node.OnEntry(func(e fsm.Event[Command]) {
		if e.Kind == fsm.Command && e.Command.Op != Declare && !e.Late {
			u.onTime.Store(e.Index)
		}
	})
	return u
}

// currentPlan returns the last plan that came on time, and whether it may be
// trusted. An active node is not enough: it may be the leader that is cut off.
func (u *unit) currentPlan() (plan Plan, trusted bool) {
	if index := u.onTime.Load(); index > u.plan.Index {
		// A read fails only on a node that has stopped, and so is not active.
		_ = u.node.ReadLocal(func() {
			if u.machine.Plan.Index == index {
				u.plan = u.machine.Plan
			}
		})
	}
	fresh := u.plan.Index > 0 && u.node.Time()-u.plan.Time <= beat+2*u.tau1
	return u.plan, fresh && u.node.Mode() == fsm.Active
}

// announce renews the plan. Followers take silence for trouble, so a refusal
// needs no handling, and old news is better expired than delivered.
func (u *unit) announce(c Command) {
	if u.node.Mode() == fsm.Active {
		_, _ = u.node.Submit(c, fsm.Within(u.tau1))
	}
}

// A vehicle sees its own node and its own sensors, and nothing else.
type vehicle struct {
	name string
	body
	radar    radar
	follower follower
	unit     *unit // its node is stopped while the computer is dead

	cooperative bool
	braking     float64 // the agreed rate, as last read
}

func (v *vehicle) follow(ahead echo) float64 {
	plan, trusted := v.unit.currentPlan()
	v.cooperative = trusted
	return v.follower.demand(v.speed, ahead, plan, trusted)
}

// lead does not wait for the group before it brakes: the gap covers the delay.
func (v *vehicle) lead(l *leader, onBeat bool) float64 {
	_, v.cooperative = v.unit.currentPlan()
	if v.cooperative || v.braking == 0 {
		_ = v.unit.node.ReadLocal(func() { v.braking = v.unit.machine.Braking() })
	}
	demand := l.demand(v.speed, v.braking)
	switch {
	case onBeat && l.stop:
		v.unit.announce(Command{Op: Stop})
	case onBeat:
		v.unit.announce(Command{Op: Cruise, Value: demand})
	}
	return demand
}
