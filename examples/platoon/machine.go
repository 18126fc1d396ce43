package platoon

import (
	"time"

	"github.com/convoy/convoy/fsm"
)

// An Op says what a command does.
type Op uint8

// The commands.
const (
	Declare Op = iota // the source can brake at Value m/s²
	Cruise            // the leader is accelerating at Value m/s²
	Stop              // the leader is making an emergency stop
)

// A Command is what vehicles propose.
type Command struct {
	Op    Op
	Value float64
}

// A Plan is the leader's latest word.
type Plan struct {
	Index uint64
	Time  time.Duration
	Stop  bool
	Accel float64 // m/s²
}

// Machine is the state that the vehicles share.
type Machine struct {
	// Weakest is the least braking ever declared, in m/s². It never rises,
	// since a vehicle that is out of the ring may still be on the road.
	Weakest float64
	Plan    Plan
}

// Apply carries out a command, and returns the plan in force after it.
func (m *Machine) Apply(e fsm.Entry[Command]) Plan {
	switch c := e.Command; c.Op {
	case Declare:
		if m.Weakest == 0 || c.Value < m.Weakest {
			m.Weakest = c.Value
		}
	case Cruise:
		m.Plan = Plan{Index: e.Index, Time: e.Time, Accel: c.Value}
	case Stop:
		m.Plan = Plan{Index: e.Index, Time: e.Time, Accel: -m.Braking(), Stop: true}
	}
	return m.Plan
}

// Braking is the rate of an emergency stop. It leaves even the weakest vehicle a tenth in reserve.
func (m *Machine) Braking() float64 { return 0.9 * m.Weakest }
