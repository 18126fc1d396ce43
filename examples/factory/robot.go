package factory

import (
	"slices"

	"github.com/convoy/convoy/fsm"
)

const (
	haltAfter = 4  // steps without a route, before a robot has everybody planned afresh
	haltEvery = 20 // steps between such requests
)

// A driver is a robot's own program. It sees its replica, its position and its odometer, and nothing of the others.
type driver struct {
	name     string
	at, goal Cell
	odometer int

	node    *fsm.Node[Command, bool]
	machine *Machine
	pending *fsm.Pending[fsm.Receipt[bool]]

	planned  int  // the epoch of its last plan for all
	searched bool // it has looked for a route of its own in this step
	stuck    int  // steps for which that has failed
	refused  int  // proposals that lost to an earlier one
}

// drive enters the next cell, if the replica grants it. That is safe in any mode,
// and the odometer keeps a replica that is replaying from granting a move twice.
func (d *driver) drive() {
	d.searched = false
	d.read(func(m *Machine) {
		if me := m.robot(d.name); me != nil && me.Moves == d.odometer && me.Next != me.At {
			d.at = me.Next
			d.odometer++
		}
	})
}

// read does nothing on a robot whose node is off.
func (d *driver) read(look func(*Machine)) {
	if d.node.Mode() != fsm.Stopped {
		_ = d.node.ReadLocal(func() { look(d.machine) }) // it fails only if the node has just stopped
	}
}

// think proposes what the replica lacks, one command at a time. A command that
// fails needs no retry of its own, since the replica then still lacks it.
func (d *driver) think(mayPlan bool) (err error) {
	if d.pending != nil {
		if !d.pending.Ready() {
			return nil
		}
		if receipt, err := d.pending.Outcome(); err != nil || !receipt.Result {
			d.refused++
			d.planned, d.searched = 0, false
		}
		d.pending = nil
	}
	if d.node.Mode() != fsm.Active {
		return nil
	}
	var command *Command
	var view *Machine
	d.read(func(m *Machine) {
		switch me := m.robot(d.name); {
		case me == nil:
			command = &Command{Op: Enrol, Cell: d.at}
		case me.Moves < d.odometer:
			command = &Command{Op: Moved, Moves: d.odometer}
		case me.Goal != d.goal:
			command = &Command{Op: Job, Cell: d.goal}
		case !needsRoute(*me):
			d.stuck = 0
		case mayPlan && d.turnToPlan(m):
			// Planning takes too long for a read. The floor and the routes are never written to.
			view = &Machine{m.Floor, slices.Clone(m.Robots), m.Clock, m.Epoch}
		}
	})
	if view != nil {
		command = d.plan(view)
	}
	if command == nil {
		return nil
	}
	var options []fsm.Option
	if command.Op == Reserve {
		options = append(options, fsm.Urgent()) // a plan goes stale, and robots stand still for it
	}
	d.pending, err = d.node.Submit(*command, options...)
	return err
}

func needsRoute(r Robot) bool { return !r.Away && len(r.Route) == 0 && r.Next != r.Goal }
func hasRoute(r Robot) bool   { return len(r.Route) > 0 }

// turnToPlan lets each robot plan for itself in traffic. On a floor at rest, the first in need plans for all.
func (d *driver) turnToPlan(m *Machine) bool {
	if slices.ContainsFunc(m.Robots, hasRoute) {
		return !d.searched
	}
	return d.planned != m.Epoch && slices.IndexFunc(m.Robots, needsRoute) == m.index(d.name)
}

func (d *driver) plan(m *Machine) *Command {
	if !slices.ContainsFunc(m.Robots, hasRoute) {
		d.planned = m.Epoch
		return reserve(planAll(m))
	}
	d.searched = true
	p := newPlanner(m, []int{m.index(d.name)})
	if p.trips[0].goal == nowhere {
		return nil // no plan helps until a robot is back
	}
	p.singly()
	if command := reserve(p.routes); command != nil {
		return command
	}
	if d.stuck++; d.stuck%haltEvery == haltAfter {
		return &Command{Op: Halt}
	}
	return nil
}

func planAll(m *Machine) [][]Step {
	var present []int
	for i, r := range m.Robots {
		if !r.Away {
			present = append(present, i)
		}
	}
	p := newPlanner(m, present)
	p.together()
	return p.routes
}

// reserve returns nil if nobody would move.
func reserve(routes [][]Step) *Command {
	if !slices.ContainsFunc(routes, func(route []Step) bool { return len(route) > 0 }) {
		return nil
	}
	return &Command{Op: Reserve, Routes: routes}
}
