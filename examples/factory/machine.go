package factory

import (
	"slices"

	"github.com/convoy/convoy/fsm"
)

// An Op says what a command does.
type Op uint8

// The commands.
const (
	Enrol   Op = iota // the source stands on Cell
	Job               // the source is bound for Cell
	Moved             // the source has made its move number Moves, and is clear of the cell behind
	Reserve           // give Routes to robots that have none: all of them, or none
	Halt              // drop every route, so that all can be planned afresh
)

// A Command is what robots propose.
type Command struct {
	Op     Op
	Cell   Cell     `codec:",omitempty"`
	Moves  int      `codec:",omitempty"`
	Routes [][]Step `codec:",omitempty"` // by index in Machine.Robots
}

// A Step is a move into a cell. Its time only sets the order through that cell: nobody waits for a clock.
type Step struct {
	Cell Cell `codec:"c"`
	Time int  `codec:"t"`
}

// A Robot is what the group knows of one robot.
type Robot struct {
	Name string
	// The robot is on At or Next, and no other holds either. Only its own
	// report frees a cell, so this is true however stale its replica is.
	At, Next Cell
	Moves    int    // reported so far
	Route    []Step // reserved, beyond Next
	Goal     Cell
	Away     bool // out of the ring, but still on the floor
}

// Machine is the state that the robots share.
type Machine struct {
	Floor  Floor
	Robots []Robot // in order of enrolment
	Clock  int     // the latest time of any step granted
	Epoch  int     // counts the changes that call for a new plan
}

// Apply carries out a command, or refuses it and returns false.
func (m *Machine) Apply(e fsm.Entry[Command]) bool {
	switch c, r := e.Command, m.robot(e.Source); {
	case c.Op == Enrol && r == nil && m.Floor.open(c.Cell) && !m.held(c.Cell):
		m.Robots = append(m.Robots, Robot{Name: e.Source, At: c.Cell, Next: c.Cell, Goal: c.Cell})
		m.halt()
	case r == nil:
		return false
	case c.Op == Job && m.Floor.open(c.Cell):
		r.Goal = c.Cell
		m.Epoch++
	case c.Op == Moved && c.Moves == r.Moves+1:
		r.At, r.Moves = r.Next, c.Moves
	case c.Op == Reserve && m.fits(c.Routes):
		for i, route := range c.Routes {
			m.Robots[i].Route = append(m.Robots[i].Route, route...)
		}
		m.Epoch++
	case c.Op == Halt:
		m.halt()
	default:
		return false
	}
	m.grant()
	return true
}

// ApplyChange makes an obstacle of a robot that is out of the ring. Routes may
// lead through it or wait for it, so all are dropped.
func (m *Machine) ApplyChange(c fsm.Change) {
	if r := m.robot(c.Member); r != nil {
		r.Away = c.Kind != fsm.Joined
		m.halt()
	}
}

func (m *Machine) halt() {
	for i := range m.Robots {
		m.Robots[i].Route = nil
	}
	m.Epoch++
}

// grant gives each waiting robot its next cell, once all who come before it there have left.
func (m *Machine) grant() {
	for i := range m.Robots {
		if r := &m.Robots[i]; r.At == r.Next && len(r.Route) > 0 && m.due(r.Route[0]) {
			r.Next, m.Clock, r.Route = r.Route[0].Cell, max(m.Clock, r.Route[0].Time), r.Route[1:]
		}
	}
}

func (m *Machine) due(step Step) bool {
	for i := range m.Robots {
		for _, s := range m.Robots[i].Route {
			if s.Time >= step.Time {
				break
			}
			if s.Cell == step.Cell {
				return false
			}
		}
	}
	return !m.held(step.Cell)
}

// fits reports whether routes can be driven beside those already reserved. No two
// stays in a cell may overlap, and each includes the step out of it. So the earliest
// step of all never waits for a later one, and there is no deadlock.
func (m *Machine) fits(routes [][]Step) bool {
	if len(routes) != len(m.Robots) {
		return false
	}
	booked := newTimetable(m.Floor)
	for i, r := range m.Robots {
		if len(routes[i]) > 0 {
			if r.Away || len(r.Route) > 0 || !m.Floor.drivable(r.Next, routes[i]) {
				return false
			}
			r.Route = routes[i]
		}
		if !booked.addRobot(i, r) {
			return false
		}
	}
	return true
}

func (m *Machine) held(c Cell) bool {
	return slices.ContainsFunc(m.Robots, func(r Robot) bool { return r.At == c || r.Next == c })
}

func (m *Machine) robot(name string) *Robot {
	if i := m.index(name); i >= 0 {
		return &m.Robots[i]
	}
	return nil
}

func (m *Machine) index(name string) int {
	return slices.IndexFunc(m.Robots, func(r Robot) bool { return r.Name == name })
}
