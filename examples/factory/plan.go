package factory

import (
	"math/rand/v2"
	"slices"
)

// The planner's effort is counted in search steps, not in time, so that a seed repeats a run.
const (
	orderWork      = 1_000_000 // to find an order in which robots can be routed one by one
	improveWork    = 4_000_000 // to improve a plan
	firstHeat      = 0.8       // the loss that a round may bring at first, as a share of the mean delay
	roundsPerDelay = 25        // of improvement, for each step of delay that is left
	groupSize      = 8         // the most robots that one round routes again
)

// A planner finds routes for some robots, round the reservations of the rest.
type planner struct {
	floor  Floor // with the robots that are away as walls
	now    int
	trips  []trip
	routes [][]Step // by robot
	booked timetable
	dice   *rand.Rand

	earliest [][]int // scratch for search, by cell and gap
	work     int
}

// newPlanner prepares to route the given robots, which have no route. One that
// is walled off from its goal has only to keep out of the way.
func newPlanner(m *Machine, robots []int) *planner {
	p := &planner{
		floor: m.Floor, now: m.Clock + 1, routes: make([][]Step, len(m.Robots)), booked: newTimetable(m.Floor),
		dice: rand.New(rand.NewPCG(uint64(m.Epoch), 2)), earliest: make([][]int, len(m.Floor.Wall)),
	}
	p.floor.Wall = slices.Clone(m.Floor.Wall)
	for i, r := range m.Robots {
		p.booked.addRobot(i, r)
		if r.Away {
			p.floor.Wall[r.At], p.floor.Wall[r.Next] = true, true
		}
	}
	for _, i := range robots {
		r := m.Robots[i]
		t := trip{i, r.Next, r.Goal, p.floor.distances(r.Goal)}
		if t.distance[t.start] == forever || slices.ContainsFunc(p.trips, func(other trip) bool { return other.goal == t.goal }) {
			t.goal = nowhere
			clear(t.distance)
		}
		p.trips = append(p.trips, t)
	}
	return p
}

// together routes all at once, moving parked robots aside where need be.
// If it finds no way for all, it routes those that have one.
func (p *planner) together() {
	if p.inSomeOrder() || p.squeeze() {
		p.improve()
	} else {
		p.singly()
	}
}

// singly routes each robot that can get round the others as they are.
func (p *planner) singly() {
	for _, t := range p.trips {
		p.reroute([]trip{t}, forever)
	}
}

// inSomeOrder routes one robot after another. One that finds no way goes first in the next try.
func (p *planner) inSomeOrder() bool {
	order := slices.Clone(p.trips)
	slices.SortStableFunc(order, func(a, b trip) int { return int(a.distance[a.start] - b.distance[b.start]) })
	for try := 0; try < 10*len(order) && p.work < orderWork; try++ {
		routed := p.reroute(order, forever)
		if routed == len(order) {
			return true
		}
		stuck := order[routed]
		copy(order[1:], order[:routed])
		order[0] = stuck
	}
	return false
}

// reroute routes a group again, in order, with no more than slack of delay in all.
// It returns how many it could route. Unless that is all, nothing has changed.
func (p *planner) reroute(group []trip, slack int) int {
	for _, t := range group {
		p.booked.remove(t.robot, t.start, p.routes[t.robot])
		p.booked.book(t.start, stay{-forever, p.now + 1, t.robot}) // it needs a step to get out
	}
	var found [][]Step
	for _, t := range group {
		p.booked.remove(t.robot, t.start, nil)
		route, ok := p.search(t, min(p.now+int(t.distance[t.start])+slack, forever-1))
		if !ok {
			break
		}
		p.booked.add(t.robot, t.start, route)
		found, slack = append(found, route), slack-p.delay(t, route)
	}
	if len(found) == len(group) {
		for i, t := range group {
			p.routes[t.robot] = found[i]
		}
		return len(found)
	}
	for i, t := range group {
		var route []Step
		if i < len(found) {
			route = found[i]
		}
		p.booked.remove(t.robot, t.start, route)
	}
	for _, t := range group {
		p.booked.add(t.robot, t.start, p.routes[t.robot])
	}
	return len(found)
}

func (p *planner) delay(t trip, route []Step) int {
	if len(route) == 0 {
		return 0
	}
	return route[len(route)-1].Time - p.now - int(t.distance[t.start])
}

func (p *planner) totalDelay(group []trip) (sum int) {
	for _, t := range group {
		sum += p.delay(t, p.routes[t.robot])
	}
	return sum
}

// improve is a large-neighbourhood search with annealing: it routes small groups again, and
// keeps what is not much worse. It grows stricter as its effort runs out, and ends on the best plan seen.
func (p *planner) improve() {
	p.work = 0
	p.compact()
	best, least := slices.Clone(p.routes), p.totalDelay(p.trips)
	for round := 0; round < roundsPerDelay*least && p.work < improveWork && p.totalDelay(p.trips) > 0; round++ {
		spent := max(float64(round)/float64(roundsPerDelay*least), float64(p.work)/improveWork)
		heat := (1 - spent) * firstHeat * float64(least) / float64(len(p.trips))
		group := p.tangle()
		p.reroute(group, p.totalDelay(group)+int(heat*p.dice.ExpFloat64()))
		if round%len(p.trips) == 0 {
			p.compact()
		}
		if delay := p.totalDelay(p.trips); delay < least {
			best, least = slices.Clone(p.routes), delay
		}
	}
	p.adopt(best)
}

// compact makes each step as early as the order through its cell allows, as the robots will.
func (p *planner) compact() {
	type move struct {
		Step
		trip *trip
	}
	var moves []move
	for i, t := range p.trips {
		for _, s := range p.routes[t.robot] {
			moves = append(moves, move{s, &p.trips[i]})
		}
	}
	slices.SortFunc(moves, func(a, b move) int { return a.Time - b.Time })
	routes, left := make([][]Step, len(p.routes)), map[Cell]int{}
	for _, m := range moves {
		route, at := routes[m.trip.robot], Step{m.trip.start, p.now}
		if len(route) > 0 {
			at = route[len(route)-1]
		}
		left[at.Cell] = max(at.Time, left[m.Cell]) + 1
		routes[m.trip.robot] = append(route, Step{m.Cell, left[at.Cell]})
	}
	p.adopt(routes)
}

func (p *planner) adopt(routes [][]Step) {
	for _, t := range p.trips {
		p.booked.remove(t.robot, t.start, p.routes[t.robot])
	}
	p.routes = routes
	for _, t := range p.trips {
		p.booked.add(t.robot, t.start, p.routes[t.robot])
	}
}

// tangle picks a delayed robot, and some that are in the way of a shortest path for it.
func (p *planner) tangle() []trip {
	var late trip
	lot := p.dice.IntN(p.totalDelay(p.trips))
	for _, late = range p.trips {
		if lot -= p.delay(late, p.routes[late.robot]); lot < 0 {
			break
		}
	}
	inWay, window := make([]bool, len(p.routes)), 1+p.dice.IntN(1+p.delay(late, p.routes[late.robot]))
	for at, time := late.start, p.now; ; time++ {
		for _, s := range p.booked[at] {
			inWay[s.robot] = inWay[s.robot] || s.to >= time && (s.from <= time+window || at == late.goal)
		}
		if late.distance[at] == 0 {
			break
		}
		closer := slices.DeleteFunc(slices.Collect(p.floor.neighbours(at)), func(n Cell) bool { return late.distance[n] > late.distance[at] })
		at = closer[p.dice.IntN(len(closer))]
	}
	group, size := []trip{late}, 2+p.dice.IntN(groupSize-1)
	for _, i := range p.dice.Perm(len(p.trips)) {
		if t := p.trips[i]; len(group) < size && t.robot != late.robot && (inWay[t.robot] || p.dice.IntN(len(p.trips)) == 0) {
			group = append(group, t)
		}
	}
	if p.dice.IntN(2) == 0 {
		p.dice.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
	}
	return group
}
