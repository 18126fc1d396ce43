package platoon

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/fsm"
)

// beat is how often the leader renews the plan, and each vehicle looks at its peers.
const beat = 100 * time.Millisecond

// A unit is one run of a vehicle's node, and what the vehicle has learnt from it. No call waits.
type unit struct {
	node    *fsm.Node[Command, Plan]
	machine *Machine
	onTime  atomic.Uint64 // the index of the last plan that was not late
	willing atomic.Bool   // to brake hard; the control loop sets it, and OnAsk reads it
	plan    Plan
	request *fsm.Pending[fsm.Receipt[Plan]] // the last Declare or Lead
}

func newUnit(node *fsm.Node[Command, Plan], machine *Machine, brakes float64) *unit {
	u := &unit{node: node, machine: machine}
	node.OnEntry(func(e fsm.Event[Command, Plan]) {
		if op := e.Command.Op; e.Kind == fsm.Command && (op == Cruise || op == Stop) && !e.Late {
			u.onTime.Store(e.Index)
		}
	})
	node.OnAsk(func(e fsm.Event[Command, Plan]) bool { return u.willing.Load() && -e.Command.Value <= brakes })
	return u
}

// currentPlan returns the last plan that came on time, and whether it may be
// trusted. An active node is not enough: it may be the leader that is cut off.
func (u *unit) currentPlan(tau1 time.Duration) (plan Plan, trusted bool) {
	if index := u.onTime.Load(); index != u.plan.Index {
		// A read fails only on a node that has stopped, and so is not active.
		_ = u.node.ReadLocal(func() {
			if u.machine.Plan.Index == index {
				u.plan = u.machine.Plan
			}
		})
	}
	fresh := u.plan.Index > 0 && u.node.Time()-u.plan.Time <= beat+2*tau1
	return u.plan, fresh && u.node.Mode() == fsm.Active
}

// A view is a vehicle's platoon, as it last saw it while active.
type view struct {
	cars    []Car
	rank    int // its own, or -1
	braking float64
	tau1    time.Duration
	wary    bool // the vehicle ahead or behind is blocked, or is out of the ring
}

// look returns the present view, if the node has one.
func (u *unit) look() (w view, current bool) {
	status := u.node.Status()
	if status.Mode != fsm.Active {
		return w, false
	}
	// A join lengthens τ1 only a little later, and the gap should not wait for that.
	tau1 := max(status.Tau1, status.Timing.Tau1(len(status.Members)))
	err := u.node.ReadLocal(func() {
		m := u.machine
		w = view{cars: slices.Clone(m.Cars), rank: m.rank(status.Name), braking: m.Braking(), tau1: tau1}
	})
	for i, car := range w.cars {
		if i == w.rank-1 || i == w.rank+1 {
			sound := func(m fsm.Member) bool { return m.Name == car.Name && !m.Blocked }
			w.wary = w.wary || !slices.ContainsFunc(status.Members, sound)
		}
	}
	return w, err == nil
}

// announce renews the plan. Followers take silence for trouble, so a refusal
// needs no handling, and old news is better expired than delivered.
func (u *unit) announce(c Command, tau1 time.Duration) {
	if u.node.Mode() == fsm.Active {
		_, _ = u.node.Submit(c, fsm.Within(tau1))
	}
}

// insist proposes a command unless one is on its way. The caller repeats it until the replica shows it.
func (u *unit) insist(c Command) {
	if u.request == nil || u.request.Ready() {
		u.request, _ = u.node.Submit(c)
	}
}
