package plan

import (
	"time"

	"github.com/convoy/convoy/adapters/sim"
)

// topology returns a world in which all hear all until the window opens. It sets Links, if the scenario has none.
func (r *run) topology() sim.Config {
	inWindow := func(before float64, of func(from, to int, at time.Duration) float64) func(int, int, time.Duration) float64 {
		return func(from, to int, at time.Duration) float64 {
			if r.start == 0 {
				return before
			}
			return of(from, to, at-r.start)
		}
	}
	const strong = 60 // dB
	world := sim.Config{Seed: r.Seed, Radio: &r.Radio, Conditions: sim.Conditions{Hold: r.Hold}}
	moving, soft := sim.RandomWaypoint(r.Seed, r.Side(), r.Speed), r.Radio.Doppler > 0 || r.Radio.Capture > 0
	if r.Margin > 0 {
		world.Margin = inWindow(strong, func(int, int, time.Duration) float64 { return r.Margin })
	}
	if r.Links == nil {
		r.Links = moving.Within(r.Range)
		if soft && r.Margin == 0 {
			world.Margin = inWindow(strong, moving.Margins(r.Range))
			return world
		}
	}
	world.Links = inWindow(1, r.Links)
	return world
}

// survey looks at the links ten times a second. It returns the share of looks
// in which two-way links joined all units, and the mean share of pairs without one.
func survey(links func(from, to int, at time.Duration) float64, nodes int, window time.Duration) (connected, multiHop float64) {
	var looks, whole, apart int
	part := make([]int, nodes) // the lowest-numbered unit that each is known to reach
	for at := time.Duration(0); at < window; at += 100 * time.Millisecond {
		for i := range part {
			part[i] = i
		}
		root := func(i int) int {
			for part[i] != i {
				i = part[i]
			}
			return i
		}
		parts := nodes
		for i := range nodes {
			for j := range i {
				if links(i, j, at) == 0 || links(j, i, at) == 0 {
					apart++
				} else if a, b := root(i), root(j); a != b {
					part[max(a, b)] = min(a, b)
					parts--
				}
			}
		}
		if looks++; parts == 1 {
			whole++
		}
	}
	return float64(whole) / float64(looks), float64(apart) / float64(looks*max(nodes*(nodes-1)/2, 1))
}
