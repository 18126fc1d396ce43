package factory

import (
	"container/heap"
	"slices"
)

// A trip is one robot's part in a planning problem.
type trip struct {
	robot       int
	start, goal Cell    // the goal is nowhere if the robot may end anywhere
	distance    []int32 // to the goal, by cell
}

// A visit is an arrival in one of a cell's gaps.
type visit struct {
	Step
	gap, estimate, left int
	from                *visit
}

type frontier []*visit

func (f frontier) Len() int      { return len(f) }
func (f frontier) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f frontier) Less(i, j int) bool {
	if f[i].estimate != f[j].estimate {
		return f[i].estimate < f[j].estimate
	}
	return f[i].left < f[j].left
}
func (f *frontier) Push(v any) { *f = append(*f, v.(*visit)) }
func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}

// search finds the route that arrives first, by the deadline, and can then stay.
// It is A* over the timetable's gaps, so a long wait costs no more than a short one.
func (p *planner) search(t trip, deadline int) ([]Step, bool) {
	vacant := 0 // when the last robot has passed the goal
	if t.goal != nowhere {
		vacant, _ = p.booked.gap(t.goal, len(p.booked[t.goal]))
	}
	var open frontier
	var touched []Cell
	defer func() {
		for _, c := range touched {
			p.earliest[c] = p.earliest[c][:0]
		}
	}()
	reach := func(s Step, gap int, from *visit) {
		left := int(t.distance[s.Cell])
		estimate := max(s.Time+left, vacant)
		if estimate > deadline {
			return
		}
		if len(p.earliest[s.Cell]) == 0 {
			touched = append(touched, s.Cell)
		}
		for len(p.earliest[s.Cell]) <= gap {
			p.earliest[s.Cell] = append(p.earliest[s.Cell], forever)
		}
		if s.Time < p.earliest[s.Cell][gap] {
			p.earliest[s.Cell][gap] = s.Time
			heap.Push(&open, &visit{s, gap, estimate, left, from})
		}
	}
	for reach(Step{t.start, p.now}, 0, nil); len(open) > 0; p.work++ {
		v := heap.Pop(&open).(*visit)
		if v.Time > p.earliest[v.Cell][v.gap] {
			continue
		}
		_, leaveBy := p.booked.gap(v.Cell, v.gap)
		if v.left == 0 && leaveBy == forever {
			return v.route(), true
		}
		for n := range p.floor.neighbours(v.Cell) {
			for gap := range len(p.booked[n]) + 1 {
				from, to := p.booked.gap(n, gap)
				if from > leaveBy {
					break
				}
				if at := max(from, v.Time+1); at <= leaveBy && at < to {
					reach(Step{n, at}, gap, v)
				}
			}
		}
	}
	return nil, false
}

func (v *visit) route() (route []Step) {
	for ; v.from != nil; v = v.from {
		route = append(route, v.Step)
	}
	slices.Reverse(route)
	return route
}
