package sim

import (
	"math"
	"math/rand/v2"
	"time"
)

// A Point is a place, in metres.
type Point struct{ X, Y, Z float64 }

func (p Point) distance(q Point) float64 {
	x, y, z := p.X-q.X, p.Y-q.Y, p.Z-q.Z
	return math.Sqrt(x*x + y*y + z*z)
}

// A Movement gives the place of a host at a time. Hosts count from 0 in the order made.
type Movement func(host int, at time.Duration) Point

// Within returns [Config.Links] for radios that reach so many metres, and no further.
func (m Movement) Within(metres float64) func(from, to int, at time.Duration) float64 {
	return func(from, to int, at time.Duration) float64 { return inRange(m(from, at), m(to, at), metres) }
}

// Margins returns [Config.Margin] for radios whose mean signal is just enough at so many metres. It falls with the cube of the distance.
func (m Movement) Margins(metres float64) func(from, to int, at time.Duration) float64 {
	return func(from, to int, at time.Duration) float64 {
		return 30 * math.Log10(metres/max(m(from, at).distance(m(to, at)), 1))
	}
}

func inRange(p, q Point, metres float64) float64 {
	if p.distance(q) <= metres {
		return 1
	}
	return 0
}

// A leg is a straight journey at a steady speed, and the wait at its end. Times are in seconds.
type leg struct {
	from, to   Point
	start, end float64
}

func travel(from, to Point, start, speed float64) leg {
	if speed == 0 {
		return leg{from, from, start, start}
	}
	return leg{from, to, start, start + from.distance(to)/speed}
}

func (l leg) at(t float64) Point {
	switch {
	case t >= l.end:
		return l.to
	case t <= l.start:
		return l.from
	}
	f := (t - l.start) / (l.end - l.start)
	return Point{l.from.X + f*(l.to.X-l.from.X), l.from.Y + f*(l.to.Y-l.from.Y), l.from.Z + f*(l.to.Z-l.from.Z)}
}

// RandomWaypoint scatters hosts over a square field, whose side is in metres.
// Each heads for one random point after another, at speed metres a second and
// without a pause. A host's path depends only on the seed and its number.
func RandomWaypoint(seed uint64, side, speed float64) Movement {
	if !(side > 0 && speed >= 0) || math.IsInf(side+speed, 0) {
		panic("sim: the side must be positive and the speed not negative, and both finite")
	}
	type walker struct {
		random *rand.Rand
		leg    leg
	}
	anywhere := func(r *rand.Rand) Point { return Point{X: side * r.Float64(), Y: side * r.Float64()} }
	var walkers []walker
	return func(host int, at time.Duration) Point {
		for host >= len(walkers) {
			walkers = append(walkers, walker{})
		}
		w, t := &walkers[host], max(at.Seconds(), 0)
		if w.random == nil || t < w.leg.start { // only the current leg is kept, so the past is walked again
			w.random = rand.New(rand.NewPCG(seed, uint64(host)))
			home := anywhere(w.random)
			w.leg = leg{from: home, to: home}
		}
		for speed > 0 && t > w.leg.end {
			w.leg = travel(w.leg.to, anywhere(w.random), w.leg.end, speed)
		}
		return w.leg.at(t)
	}
}
