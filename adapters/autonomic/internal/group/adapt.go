package group

import (
	"math"
	"slices"
	"time"
)

const (
	// frameCost is the delay, in seconds, that one more frame to each destination is worth at a thrift of 1.
	frameCost = 0.1
	// A new plan must beat the present one by this share and this many seconds, in so many rounds running.
	marginShare = 0.1
	marginTime  = 200e-6
	patience    = 3
	// dwell is how long a plan is kept, unless another would halve its cost.
	dwell = 2 * time.Second
)

// planner is the state behind this agent's own plan.
type planner struct {
	stale   bool // the members or the wanted profile have changed
	beaten  int  // rounds running in which there was a better plan
	planned time.Duration
	// The application's traffic: messages in all and at the last round, their mean size, and how many a second.
	count, counted int
	size, load     float64
}

// SetProfile fixes the profile, or with the zero value lets the agent adapt.
func (c *Core) SetProfile(now time.Duration, p Profile) {
	c.now, c.cfg.Profile = now, p
	c.publish()
	c.replan(false)
}

// adapt runs once a round.
func (c *Core) adapt() {
	c.load += (float64(c.count-c.counted)/c.interval().Seconds() - c.load) / 8
	c.counted = c.count
	if c.count > 0 { // an agent that has never sent needs no plan
		c.replan(true)
	}
}

func (c *Core) cost(g *model, p Profile, steps []step) float64 {
	delay, frames := g.estimate(p, steps)
	if c.cfg.Level != Accepted && p.Confirmation != Distributed {
		delay += c.interval().Seconds() / 2 // receipts then reach the others only with probes
	}
	return delay + (c.cfg.Thrift*frameCost+marginTime/4)*frames
}

// replan takes up the cheapest plan if the present one no longer fits, or has been clearly worse for a while.
func (c *Core) replan(round bool) {
	g, fixed, present := c.model(), c.cfg.Profile, c.self.plan.profile
	c.stale = false
	trees := map[Class][]step{}
	best, least := present, math.Inf(1)
	for _, p := range slices.Concat([]Profile{present}, Profiles[1:], Profiles[:1]) { // a tie goes to the first
		if fixed != (Profile{}) && p != fixed {
			continue
		}
		if trees[p.Transmission] == nil {
			hub := map[Class]int{Centralized: g.controller(), Direct: 0, Indirect: -1}[p.Transmission]
			trees[p.Transmission] = g.tree(hub, c.cfg.Thrift)
		}
		if cost := c.cost(g, p, trees[p.Transmission]); cost < least-1e-9 {
			best, least = p, cost
		}
	}
	if steps, fits := g.steps(c.self.plan.hops); fits && (fixed == Profile{} || fixed == present) {
		cost := c.cost(g, present, steps)
		if cost <= least*(1+marginShare)+marginTime {
			c.beaten = 0
		} else if round {
			c.beaten++
		}
		urgent := cost > 2*least+10*marginTime
		moved := fixed.Control == Centralized && len(steps) > 0 && hubOf(steps) != hubOf(trees[Centralized])
		if !urgent && !moved && (c.beaten < patience || c.now-c.planned < dwell) {
			return
		}
	}
	p := plan{origin: c.self.id, version: c.self.plan.version + 1, profile: best}
	for _, s := range trees[best.Transmission] {
		p.hops = append(p.hops, hop{g.agents[s.from].id, g.agents[s.to].id})
	}
	if best != present {
		c.stats.Switches++
	}
	c.beaten, c.planned = 0, c.now
	c.follow(c.self, p)
}

// hubOf returns the forwarder of a centralized plan.
func hubOf(steps []step) int { return steps[min(1, len(steps)-1)].from }

// steps places hops in the model, and reports whether they still reach every live agent.
func (g *model) steps(hops []hop) (steps []step, fits bool) {
	place := func(v id) int { return slices.IndexFunc(g.agents, func(m *member) bool { return m.id == v }) }
	for _, h := range hops {
		s := step{place(h.from), place(h.to)}
		if s.from < 0 || s.to < 0 || !g.edges[s.from][s.to].ok {
			return nil, false
		}
		steps = append(steps, s)
	}
	return steps, len(steps) == len(g.agents)-1
}
