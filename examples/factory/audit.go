package factory

// A Verdict is what the paths of a run show.
type Verdict struct {
	Arrived    int // robots that end on their goals
	Collisions int // pairs that shared a cell or swapped cells, at each step
	Illegal    int // steps that jump, or end in a wall
	SumOfCosts int // steps until each robot's last arrival; the whole run for one that has not arrived
}

// Audit judges paths of equal length, one for each task. It uses nothing of the machine or the planner.
func Audit(floor Floor, tasks []Task, paths [][]Point) Verdict {
	var v Verdict
	for i, path := range paths {
		cost, before := 0, tasks[i].Start
		for step, at := range path {
			if dx, dy := at[0]-before[0], at[1]-before[1]; dx*dx+dy*dy > 1 || !floor.Open(at) {
				v.Illegal++
			}
			if before = at; at != tasks[i].Goal {
				cost = min(step+1, len(path)-1)
			}
		}
		if v.SumOfCosts += cost; before == tasks[i].Goal {
			v.Arrived++
		}
	}
	for step := 0; len(paths) > 0 && step < len(paths[0]); step++ {
		v.Collisions += collisionsAt(paths, step)
	}
	return v
}

func collisionsAt(paths [][]Point, step int) (count int) {
	for i, a := range paths {
		for _, b := range paths[:i] {
			if a[step] == b[step] || step > 0 && a[step] == b[step-1] && b[step] == a[step-1] {
				count++
			}
		}
	}
	return count
}
