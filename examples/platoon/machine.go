package platoon

import (
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// An Op says what a command does.
type Op uint8

// The commands.
const (
	Declare Op = iota // the source drives at Place, and can brake at Value m/s²
	Cruise            // the leader is accelerating at Value m/s²
	Stop              // the leader is making an emergency stop
	Lead              // the platoon has split, and now runs from the source to Place
)

// A Command is what vehicles propose.
type Command struct {
	Op    Op
	Value float64
	Place int
}

// A Plan is the leader's latest word.
type Plan struct {
	Index uint64
	Time  time.Duration
	Stop  bool
	Accel float64 // m/s²
}

// A Car is a vehicle as it has declared itself.
type Car struct {
	Name   string
	Place  int     // rises towards the rear
	Brakes float64 // m/s²
}

// Machine is the state that the vehicles share.
type Machine struct {
	Cars []Car // from the leader back
	Plan Plan
}

// Apply carries out a command, and returns the plan in force after it.
func (m *Machine) Apply(e fsm.Entry[Command]) Plan {
	switch c, rank := e.Command, m.rank(e.Source); {
	case c.Op == Declare && rank < 0:
		m.Cars = append(m.Cars, Car{e.Source, c.Place, c.Value})
		slices.SortStableFunc(m.Cars, func(a, b Car) int { return a.Place - b.Place })
	case c.Op == Cruise && rank == 0:
		m.Plan = Plan{Index: e.Index, Time: e.Time, Accel: c.Value}
	case c.Op == Stop && rank == 0:
		m.Plan = Plan{Index: e.Index, Time: e.Time, Accel: -m.Braking(), Stop: true}
	case c.Op == Lead && rank >= 0:
		m.Cars = slices.DeleteFunc(m.Cars[rank:], func(car Car) bool { return car.Place > c.Place })
	}
	return m.Plan
}

// ApplyChange forgets a vehicle that has left. One that was evicted stays, as it is still on the road.
func (m *Machine) ApplyChange(c fsm.Change) {
	if rank := m.rank(c.Member); c.Kind == fsm.Left && rank >= 0 {
		m.Cars = slices.Delete(m.Cars, rank, rank+1)
	}
}

// Braking is the rate of hard braking. It leaves even the weakest vehicle a tenth in reserve.
func (m *Machine) Braking() (rate float64) {
	for i, car := range m.Cars {
		if i == 0 || usable*car.Brakes < rate {
			rate = usable * car.Brakes
		}
	}
	return rate
}

// rank is 0 for the leader, and -1 for a stranger.
func (m *Machine) rank(name string) int {
	return slices.IndexFunc(m.Cars, func(car Car) bool { return car.Name == name })
}
