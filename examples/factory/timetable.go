package factory

import (
	"iter"
	"slices"
)

const forever = 1 << 30

// A stay is a robot's time in a cell, from the step in to the step out, both included.
type stay struct{ from, to, robot int }

// A timetable has each cell's stays, in order.
type timetable [][]stay

func newTimetable(f Floor) timetable { return make(timetable, len(f.Wall)) }

// stays yields a route's stays. The first has always been, and the last never ends.
func stays(robot int, start Cell, route []Step) iter.Seq2[Cell, stay] {
	return func(yield func(Cell, stay) bool) {
		at := Step{start, -forever}
		for _, next := range route {
			if !yield(at.Cell, stay{at.Time, next.Time, robot}) {
				return
			}
			at = next
		}
		yield(at.Cell, stay{at.Time, forever, robot})
	}
}

// book adds a stay, unless it overlaps another.
func (t timetable) book(c Cell, s stay) bool {
	i, _ := slices.BinarySearchFunc(t[c], s.from, func(other stay, from int) int {
		if other.to < from {
			return -1
		}
		return 1
	})
	if i < len(t[c]) && t[c][i].from <= s.to {
		return false
	}
	t[c] = slices.Insert(t[c], i, s)
	return true
}

func (t timetable) add(robot int, start Cell, route []Step) bool {
	for c, s := range stays(robot, start, route) {
		if !t.book(c, s) {
			return false
		}
	}
	return true
}

// addRobot leaves out the cell that a robot is about to free, unless it is away and so will not.
func (t timetable) addRobot(i int, r Robot) bool {
	if r.Away && r.At != r.Next && !t.add(i, r.At, nil) {
		return false
	}
	return t.add(i, r.Next, r.Route)
}

func (t timetable) remove(robot int, start Cell, route []Step) {
	for c := range stays(robot, start, route) {
		t[c] = slices.DeleteFunc(t[c], func(s stay) bool { return s.robot == robot })
	}
}

// gap returns the free time before a cell's stay number i, or after its last.
func (t timetable) gap(c Cell, i int) (from, to int) {
	from, to = -forever, forever
	if i > 0 {
		from = t[c][i-1].to + 1
	}
	if i < len(t[c]) {
		to = t[c][i].from - 1
	}
	return from, to
}
