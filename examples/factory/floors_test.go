package factory

import (
	"math/rand/v2"
	"slices"
)

// sketch reads a floor in which '#' is a wall, a small letter a start, and its capital the goal.
// A robot with no capital is parked on its goal.
func sketch(rows ...string) (Floor, []Task) {
	f, marks := Floor{Width: len(rows[0]), Height: len(rows)}, map[rune]Point{}
	for y, row := range rows {
		for x, r := range row {
			f.Wall, marks[r] = append(f.Wall, r == '#'), Point{x, y}
		}
	}
	var tasks []Task
	for r := 'a'; r <= 'z'; r++ {
		if start, ok := marks[r]; ok {
			goal, ok := marks[r-'a'+'A']
			if !ok {
				goal = start
			}
			tasks = append(tasks, Task{start, goal})
		}
	}
	return f, tasks
}

// chambers makes n by n rooms of one size, joined by a random tree of doors and by a share of the other doors.
func chambers(n, size, door int, extra float64, seed uint64) Floor {
	dice, pitch := rand.New(rand.NewPCG(seed, 0)), size+1
	f := Floor{Width: n*pitch - 1, Height: n*pitch - 1}
	for c := range f.Width * f.Height {
		f.Wall = append(f.Wall, c%f.Width%pitch == size || c/f.Width%pitch == size)
	}
	region := dice.Perm(n * n)
	for _, wall := range dice.Perm(2 * n * n) {
		room, axis := wall/2, wall%2
		at := Point{room % n, room / n}
		if at[axis] == n-1 {
			continue
		}
		a, b := region[room], region[room+[]int{1, n}[axis]]
		if a == b && dice.Float64() >= extra {
			continue
		}
		for i := range region {
			if region[i] == a {
				region[i] = b
			}
		}
		at = Point{at[0] * pitch, at[1] * pitch}
		at[axis] += size
		at[1-axis] += dice.IntN(size - door + 1)
		for range door {
			f.Wall[f.cell(at)] = false
			at[1-axis]++
		}
	}
	return f
}

// aisles makes racks of ten cells, with one cell between them.
func aisles() Floor {
	f := Floor{Width: 34, Height: 21}
	for c := range f.Width * f.Height {
		f.Wall = append(f.Wall, c/f.Width%2 == 1 && c%f.Width%11 != 0)
	}
	return f
}

var hardFloors = []struct {
	name   string
	floor  Floor
	robots int
}{
	{"rooms", chambers(8, 3, 1, 0.6, 1), 50},
	{"maze", chambers(11, 2, 2, 0, 1), 50},
	{"aisles", aisles(), 50},
	{"narrow maze", chambers(16, 1, 1, 0, 1), 10},
}

// enrolled returns a machine that knows the tasks.
func enrolled(f Floor, tasks []Task) *Machine {
	m := &Machine{Floor: f}
	for i, t := range tasks {
		apply(m, i, Command{Op: Enrol, Cell: f.cell(t.Start)})
		apply(m, i, Command{Op: Job, Cell: f.cell(t.Goal)})
	}
	return m
}

// play drives a machine's routes to their end, with no network. A robot misses a step if late says so.
func play(m *Machine, late func() bool) [][]Point {
	paths := make([][]Point, len(m.Robots))
	for {
		for i, r := range m.Robots {
			paths[i] = append(paths[i], m.Floor.point(r.At))
		}
		granted := false
		for i, r := range slices.Clone(m.Robots) {
			if granted = granted || r.At != r.Next; r.At != r.Next && !late() {
				apply(m, i, Command{Op: Moved, Moves: r.Moves + 1})
			}
		}
		if !granted {
			return paths
		}
	}
}

func never() bool { return false }
