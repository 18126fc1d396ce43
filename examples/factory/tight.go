package factory

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// tightWork is how many joint moves squeeze tries.
const tightWork = 100_000

// A layout is a cell for each trip, and what is left to try from there.
type layout struct {
	cells   []Cell
	from    *layout
	waiting []int32 // moves since each was last on its goal
	tries   []*forced
}

// forced is a list of moves imposed on the most urgent robots. Nil imposes none.
type forced struct {
	trip, length int
	to           Cell
	rest         *forced
}

// squeeze searches the joint moves of all robots, after Okumura's LaCAM. It goes
// depth first, by pushing, and when it meets a layout again it imposes ever more
// moves. So, within tightWork, it finds a plan if there is one.
func (p *planner) squeeze() bool {
	first := &layout{waiting: make([]int32, len(p.trips)), tries: []*forced{nil}}
	for _, t := range p.trips {
		first.cells = append(first.cells, t.start)
	}
	seen, stack, push := map[string]*layout{key(first.cells): first}, []*layout{first}, newPusher(p)
	for work := 0; work < tightWork && len(stack) > 0; work++ {
		l := stack[len(stack)-1]
		if l != first && slices.Max(l.waiting) == 0 {
			p.schedule(l)
			return true
		}
		if len(l.tries) == 0 {
			stack = stack[:len(stack)-1]
			continue
		}
		order := p.urgency(l)
		cells := push.step(l.cells, order, p.nextTry(l, order))
		if cells == nil {
			continue
		}
		k := key(cells)
		if seen[k] == nil {
			seen[k] = p.after(l, cells)
		}
		stack = append(stack, seen[k])
	}
	return false
}

func key(cells []Cell) string {
	var b []byte
	for _, c := range cells {
		b = binary.AppendUvarint(b, uint64(c))
	}
	return string(b)
}

func (p *planner) after(l *layout, cells []Cell) *layout {
	next := &layout{cells: cells, from: l, waiting: make([]int32, len(cells)), tries: []*forced{nil}}
	for i, t := range p.trips {
		if t.distance[cells[i]] > 0 {
			next.waiting[i] = l.waiting[i] + 1
		}
	}
	return next
}

func (p *planner) urgency(l *layout) []int {
	order := make([]int, len(l.cells))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		a, b := &p.trips[i], &p.trips[j]
		return cmp.Or(int(l.waiting[j]-l.waiting[i]), int(b.distance[b.start]-a.distance[a.start]), i-j)
	})
	return order
}

// nextTry takes a layout's next try, and queues those that impose one move more.
func (p *planner) nextTry(l *layout, order []int) *forced {
	try, length := l.tries[0], 0
	if l.tries = l.tries[1:]; try != nil {
		length = try.length
	}
	if length < len(order) {
		for _, to := range p.choices(l.cells[order[length]]) {
			l.tries = append(l.tries, &forced{order[length], length + 1, to, try})
		}
	}
	return try
}

// choices returns a cell, then its neighbours in random order.
func (p *planner) choices(c Cell) []Cell {
	cells := slices.AppendSeq(append(make([]Cell, 0, 5), c), p.floor.neighbours(c))
	p.dice.Shuffle(len(cells)-1, func(i, j int) { cells[i+1], cells[j+1] = cells[j+1], cells[i+1] })
	return cells
}

// schedule turns the layouts that lead to last into routes, one move at a time.
func (p *planner) schedule(last *layout) {
	var history []*layout
	for l := last; l.from != nil; l = l.from {
		history = append(history, l)
	}
	routes, time := make([][]Step, len(p.routes)), p.now
	for _, l := range slices.Backward(history) {
		at := slices.Clone(l.from.cells)
		for !slices.Equal(at, l.cells) { // the head of each queue first; a pusher makes no circles
			for i, to := range l.cells {
				if robot := p.trips[i].robot; !slices.Contains(at, to) {
					at[i], time = to, time+1
					routes[robot] = append(routes[robot], Step{to, time})
				}
			}
		}
	}
	p.adopt(routes)
}
