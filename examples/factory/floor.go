package factory

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
)

// MaxCells is the size of the largest floor.
const MaxCells = 1 << 20

// A Point is x and y, from the top left corner.
type Point [2]int

// A Cell is a point's number, y × width + x.
type Cell int

const nowhere Cell = -1

// A Floor is a grid, on which robots move in four directions.
type Floor struct {
	Width, Height int
	Wall          []bool // by cell
}

// A Task is where a robot starts, and its first goal.
type Task struct{ Start, Goal Point }

// Open reports whether a robot can stand on a point.
func (f Floor) Open(p Point) bool {
	return p[0] >= 0 && p[0] < f.Width && p[1] >= 0 && p[1] < f.Height && f.open(f.cell(p))
}

func (f Floor) open(c Cell) bool   { return c >= 0 && int(c) < len(f.Wall) && !f.Wall[c] }
func (f Floor) cell(p Point) Cell  { return Cell(p[1]*f.Width + p[0]) }
func (f Floor) point(c Cell) Point { return Point{int(c) % f.Width, int(c) / f.Width} }

func (f Floor) neighbours(c Cell) iter.Seq[Cell] {
	return func(yield func(Cell) bool) {
		w := Cell(f.Width)
		x := c % w
		for i, n := range [...]Cell{c - 1, c + 1, c - w, c + w} {
			if offEdge := i == 0 && x == 0 || i == 1 && x == w-1; !offEdge && f.open(n) && !yield(n) {
				return
			}
		}
	}
}

// drivable reports whether a route goes from neighbour to neighbour, forward in time.
func (f Floor) drivable(start Cell, route []Step) bool {
	at := Step{Cell: start}
	for _, next := range route {
		if next.Time <= at.Time || next.Time >= forever || !slices.Contains(slices.Collect(f.neighbours(at.Cell)), next.Cell) {
			return false
		}
		at = next
	}
	return true
}

// distances returns each cell's moves from a goal, or forever.
func (f Floor) distances(goal Cell) []int32 {
	d := slices.Repeat([]int32{forever}, len(f.Wall))
	if !f.open(goal) {
		return d
	}
	d[goal] = 0
	for queue := []Cell{goal}; len(queue) > 0; queue = queue[1:] {
		for n := range f.neighbours(queue[0]) {
			if d[n] == forever {
				d[n] = d[queue[0]] + 1
				queue = append(queue, n)
			}
		}
	}
	return d
}

// LowerBound is the sum of costs if no robot were in another's way. It fails on tasks that cannot all be done.
func (f Floor) LowerBound(tasks []Task) (int, error) {
	if f.Width < 1 || f.Height < 1 || f.Width > MaxCells/f.Height || len(f.Wall) != f.Width*f.Height {
		return 0, fmt.Errorf("a floor has 1 to %d cells, width by height, not %d for %d by %d", MaxCells, len(f.Wall), f.Width, f.Height)
	}
	sum, starts, goals := 0, map[Point]int{}, map[Point]int{}
	for i, t := range tasks {
		if !f.Open(t.Start) || !f.Open(t.Goal) {
			return 0, fmt.Errorf("robot %d: its start %v or its goal %v is an obstacle, or off the floor", i, t.Start, t.Goal)
		}
		if other, taken := starts[t.Start]; taken {
			return 0, fmt.Errorf("robots %d and %d both start at %v", other, i, t.Start)
		}
		if other, taken := goals[t.Goal]; taken {
			return 0, fmt.Errorf("robots %d and %d both have the goal %v", other, i, t.Goal)
		}
		d := f.distances(f.cell(t.Goal))[f.cell(t.Start)]
		if d == forever {
			return 0, fmt.Errorf("robot %d: no way leads from %v to its goal %v", i, t.Start, t.Goal)
		}
		starts[t.Start], goals[t.Goal], sum = i, i, sum+int(d)
	}
	return sum, nil
}

// Warehouse returns the built-in floor: racks, with aisles between them.
func Warehouse() Floor {
	f := Floor{Width: 30, Height: 17}
	for y := range f.Height {
		for x := range f.Width {
			f.Wall = append(f.Wall, x >= 2 && x < 28 && (x-2)%7 < 5 && y >= 2 && y < 15 && y%3 == 2)
		}
	}
	return f
}

// RandomTasks draws n tasks with distinct starts and distinct goals, or one for each open cell if that is fewer.
func (f Floor) RandomTasks(n int, seed uint64) []Task {
	var open []Point
	for c, wall := range f.Wall {
		if !wall {
			open = append(open, f.point(Cell(c)))
		}
	}
	dice := rand.New(rand.NewPCG(seed, 1))
	starts, goals := dice.Perm(len(open)), dice.Perm(len(open))
	var tasks []Task
	for i := range min(n, len(open)) {
		tasks = append(tasks, Task{open[starts[i]], open[goals[i]]})
	}
	return tasks
}
