package factory

import (
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// A Scene is a fleet at one instant, as an onlooker sees it. It shares no memory with the fleet.
type Scene struct {
	Time, Tau1 time.Duration
	Step       int
	Floor      Floor
	Robots     []RobotState

	Arrived    int // robots on their goals now
	Jobs       int // finished since the start, in an endless run
	Refused    int // proposals that came to nothing, since the start
	Collisions int // since the start
}

// RobotState is one robot in a scene.
type RobotState struct {
	Name       string
	Cell, Goal Point
	Held       []Point // the cells that only it may enter: one or two
	Path       []Point // the cells ahead that it holds or has reserved, by its own replica
	Mode       fsm.Mode
}

// Scene returns the present scene.
func (f *Fleet) Scene() Scene {
	floor := f.cfg.Floor
	floor.Wall = slices.Clone(floor.Wall)
	s := Scene{Time: f.now, Tau1: f.tau1, Step: int(f.now / StepTime), Floor: floor, Jobs: f.jobs, Collisions: f.collisions}
	for _, d := range f.robots {
		r := RobotState{Name: d.name, Cell: floor.point(d.at), Goal: floor.point(d.goal), Mode: d.node.Mode()}
		r.Held = []Point{r.Cell}
		d.read(func(m *Machine) {
			me := m.robot(d.name)
			if me == nil || me.Moves < d.odometer-1 {
				return
			}
			if me.Next != me.At {
				r.Held = []Point{floor.point(me.At), floor.point(me.Next)}
			}
			if me.Next != d.at {
				r.Path = append(r.Path, floor.point(me.Next))
			}
			for _, step := range me.Route {
				r.Path = append(r.Path, floor.point(step.Cell))
			}
		})
		if d.at == d.goal {
			s.Arrived++
		}
		s.Robots, s.Refused = append(s.Robots, r), s.Refused+d.refused
	}
	return s
}

// Paths returns, if Config.Record is set, where each robot really was at each step, from its start on.
func (f *Fleet) Paths() [][]Point {
	paths := make([][]Point, len(f.paths))
	for i, path := range f.paths {
		paths[i] = slices.Clone(path)
	}
	return paths
}
