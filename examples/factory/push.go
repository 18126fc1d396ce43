package factory

import "slices"

const nobody = -1

// A pusher makes one joint move by priority inheritance (PIBT): a robot takes
// its best cell, and whoever stands there must find another.
type pusher struct {
	*planner
	from, to     []Cell // by trip
	here, coming []int  // trips, by cell
}

func newPusher(p *planner) *pusher {
	empty := slices.Repeat([]int{nobody}, len(p.floor.Wall))
	return &pusher{planner: p, here: empty, coming: slices.Clone(empty)}
}

// step returns where each robot goes, or nil if the imposed moves leave no way.
func (p *pusher) step(from []Cell, order []int, try *forced) []Cell {
	p.from, p.to = from, slices.Repeat([]Cell{nowhere}, len(from))
	for i, c := range from {
		p.here[c] = i
	}
	defer func() {
		for i, c := range from {
			p.here[c] = nobody
			if p.to[i] != nowhere {
				p.coming[p.to[i]] = nobody
			}
		}
	}()
	for ; try != nil; try = try.rest {
		if !p.claim(try.trip, try.to) {
			return nil
		}
	}
	for _, i := range order {
		if p.to[i] == nowhere && !p.move(i) {
			return nil
		}
	}
	return p.to
}

// claim refuses a cell that is taken, or that closes a circle, in which each would wait for the next.
func (p *pusher) claim(i int, c Cell) bool {
	if p.coming[c] != nobody {
		return false
	}
	for j := p.here[c]; j != nobody && j != i && p.to[j] != nowhere; j = p.here[p.to[j]] {
		if p.to[j] == p.from[i] {
			return false
		}
	}
	p.to[i], p.coming[c] = c, i
	return true
}

func (p *pusher) move(i int) bool {
	at, distance := p.from[i], p.trips[i].distance
	choices := p.choices(at)
	slices.SortStableFunc(choices, func(a, b Cell) int { return int(distance[a] - distance[b]) })
	partner := p.partner(i, choices[0])
	if partner != nobody {
		slices.Reverse(choices) // back out to a junction, with the partner in tow
	}
	for n, c := range choices {
		if !p.claim(i, c) {
			continue
		}
		if j := p.here[c]; j != nobody && p.to[j] == nowhere && !p.move(j) {
			p.to[i] = nowhere
			continue
		}
		if n == 0 && partner != nobody && p.to[partner] == nowhere {
			p.claim(partner, at)
		}
		return true
	}
	p.to[i], p.coming[at] = at, i
	return false
}

// partner returns a robot with which i must change places before it enters a corridor at best.
func (p *pusher) partner(i int, best Cell) int {
	at := p.from[i]
	if best == at {
		return nobody
	}
	if j := p.here[best]; j != nobody && p.to[j] == nowhere && p.mustPass(i, j, at, best) && p.canPass(best, at) {
		return j
	}
	for n := range p.floor.neighbours(at) {
		if j := p.here[n]; j != nobody && n != best && p.mustPass(j, i, at, best) && p.canPass(best, at) {
			return j
		}
	}
	return nobody
}

// mustPass reports whether pushing the front robot along a corridor would only trap it.
func (p *pusher) mustPass(rear, front int, behind, ahead Cell) bool {
	pushing, pushed := p.trips[rear].distance, p.trips[front].distance
	for pushing[ahead] < pushing[behind] {
		exit, count := p.exits(behind, ahead)
		if count > 1 {
			return false
		}
		if count == 0 {
			break
		}
		behind, ahead = ahead, exit
	}
	return pushed[behind] < pushed[ahead] && (pushing[behind] == 0 || pushing[ahead] < pushing[behind])
}

// canPass reports whether a corridor leads on to a junction.
func (p *pusher) canPass(behind, ahead Cell) bool {
	for origin := behind; ahead != origin; {
		exit, count := p.exits(behind, ahead)
		if count != 1 {
			return count > 1
		}
		behind, ahead = ahead, exit
	}
	return false
}

// exits counts the ways on from a cell, but for niches in which a robot has parked, and returns one.
func (p *pusher) exits(behind, at Cell) (exit Cell, count int) {
	for n := range p.floor.neighbours(at) {
		j := p.here[n]
		parked := j != nobody && p.trips[j].goal == n && len(slices.Collect(p.floor.neighbours(n))) == 1
		if n != behind && !parked {
			exit, count = n, count+1
		}
	}
	return exit, count
}
