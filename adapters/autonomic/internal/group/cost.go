package group

import (
	"math"
	"time"
)

// Costs are in seconds.
const (
	// relayCost is what a relay adds. It also breaks ties in favour of fewer hops.
	relayCost = 300e-6
	// receiptBits is about the size of a frame with one receipt.
	receiptBits = 8 * 100
	// leastLoss is assumed of a link that has lost nothing, so that the way of repair always counts.
	leastLoss = 0.005
	// failed is the cost of a link that has fallen silent: it is used only if there is no other way.
	failed = 100.0
)

// An edge is one direction of a link, as the QoS base has it.
type edge struct {
	ok, silent        bool
	delay, loss, rate float64
}

func between(u, v *member) edge {
	out, ok := u.report.of(v.id)
	in, back := v.report.of(u.id)
	return edge{ok && back, out.loss == silent || in.loss == silent,
		max(out.delay, in.delay).Seconds(), min(0.95, max(leastLoss, float64(in.loss)/255)), 1000 * float64(out.rate)}
}

// retry is the paper's ST: the expected time to get a message over by sending until it is confirmed.
func (e edge) retry(bits float64) float64 {
	if e.silent {
		return failed
	}
	return (2*e.delay + bits/e.rate + 2*confirmDelay.Seconds()) / (1 - e.loss)
}

// cheapest returns the live, eligible neighbour of v that can repair its losses soonest.
func (c *Core) cheapest(v *member, eligible func(*member) bool) (best *member) {
	least := math.Inf(1)
	for _, t := range c.members {
		if t.live && t != v && eligible(t) {
			if e := between(t, v); e.ok && e.retry(8*MaxMessage) < least {
				best, least = t, e.retry(8*MaxMessage)
			}
		}
	}
	return best
}

// helper returns the destination with the least DT for s's messages to v: its
// time to get a message, and then to get it over to v.
func (c *Core) helper(s, v *member) (best *member) {
	least := math.Inf(1)
	for _, t := range c.members {
		if t.live && t != v && t != s && t.report.helps && s.parent[t.id] != v.id {
			if e := between(t, v); e.ok {
				if dt := c.journey(s, t).Seconds() + e.retry(8*MaxMessage); dt < least {
					best, least = t, dt
				}
			}
		}
	}
	return best
}

// journey is about how long a message of s takes to reach v by its plan, if it is not lost.
func (c *Core) journey(s, v *member) (d time.Duration) {
	for u := c.byID[s.parent[v.id]]; u != nil; v, u = u, c.byID[s.parent[u.id]] {
		q, _ := u.report.of(v.id)
		d += q.delay + u.burst(s)
	}
	return d
}

// burst is the longest that m's uplink takes for its copies of one message of s.
func (m *member) burst(s *member) (d time.Duration) {
	for _, h := range s.plan.hops {
		if h.from == m.id {
			d += time.Duration(8 * MaxMessage * 1e6 / max(1, m.report.uplink))
		}
	}
	return d
}

// A model is the QoS base laid out for planning. Agent 0 is the sender.
type model struct {
	agents []*member
	edges  [][]edge
	copy   []float64 // how long each agent's uplink takes for one message
	bits   float64
	load   float64 // the sender's messages a second
}

// A step is a hop, by places in the model.
type step struct{ from, to int }

func (c *Core) model() *model {
	g := &model{agents: c.live, bits: 8 * (c.size + float64(c.cfg.Overhead+dataHeader)), load: c.load}
	for _, u := range c.live {
		row := make([]edge, len(c.live))
		for j, v := range c.live {
			row[j] = between(u, v)
		}
		g.edges, g.copy = append(g.edges, row), append(g.copy, g.bits/1000/float64(u.report.uplink))
	}
	return g
}

// flight is the time from when u has a message until its nth copy reaches v, if it is not lost.
func (g *model) flight(u, v, nth int) float64 {
	e := g.edges[u][v]
	t := float64(nth-1)*g.copy[u] + max(g.copy[u], g.bits/e.rate) + e.delay
	if e.silent {
		t += failed
	}
	if u != 0 {
		t += relayCost
	}
	return t
}

// queueing is the wait at u's uplink if it sends so many copies of each message. It soars as the uplink fills.
func (g *model) queueing(u int, copies float64) float64 {
	busy := copies * g.copy[u]
	use := g.load * busy
	return busy*use/(2*(1-min(use, 0.9))) + max(0, use-0.9)
}

// tree grows a tree by adding, each time, the agent that can be reached
// soonest. hub is the agent that should send to all it can, or -1 for a free
// choice; the others then forward only as gateways.
func (g *model) tree(hub int, thrift float64) (steps []step) {
	n := len(g.agents)
	at, copies, placed := make([]float64, n), make([]int, n), make([]bool, n)
	placed[0] = true
	for range n - 1 {
		var best step
		least, arrival := math.Inf(1), 0.0
		for u := range n {
			if !placed[u] {
				continue
			}
			wait := g.queueing(u, float64(copies[u]+1))
			for v, e := range g.edges[u] {
				if placed[v] || !e.ok {
					continue
				}
				t := at[u] + g.flight(u, v, copies[u]+1) + e.loss*e.retry(g.bits)
				cost := t + wait + thrift*frameCost/(1-e.loss)
				if hub >= 0 && u != hub && (u != 0 || v != hub) {
					cost += 10 * failed
				}
				if cost < least {
					best, least, arrival = step{u, v}, cost, t
				}
			}
		}
		if math.IsInf(least, 1) {
			break
		}
		steps, at[best.to], placed[best.to] = append(steps, best), arrival, true
		copies[best.from]++
	}
	return steps
}

// controller is the first by name of the sender's view, leaving out any that has fallen silent.
func (g *model) controller() (hub int) {
	for v, e := range g.edges[0] {
		if e.ok && !e.silent && g.agents[v].report.name < g.agents[hub].report.name {
			hub = v
		}
	}
	return hub
}

// estimate gives a message's mean delay over the destinations, and the frames that it takes for each.
func (g *model) estimate(p Profile, steps []step) (delay, frames float64) {
	n := len(g.agents)
	copies, nth := make([]float64, n), make([]int, n)
	clean, at := make([]float64, n), make([]float64, n) // arrival without loss, and as expected
	for _, s := range steps {
		copies[s.from] += 1 / (1 - g.edges[s.from][s.to].loss)
	}
	for _, s := range steps {
		nth[s.from]++
		clean[s.to] = clean[s.from] + g.flight(s.from, s.to, nth[s.from]) + g.queueing(s.from, copies[s.from])
	}
	for _, s := range steps {
		e := g.edges[s.from][s.to]
		repair := e.retry(g.bits)
		if direct := g.edges[0][s.to]; direct.ok && p.Confirmation != Indirect && p.Confirmation != Centralized {
			repair = direct.retry(g.bits) + max(0, direct.delay-clean[s.to]) // the origin repairs, over its own link
		}
		if p.Retransmission == Destination {
			repair *= 2 // the sender waits for a Retx
			for t := 1; t < n; t++ {
				if h := g.edges[t][s.to]; h.ok && g.agents[t].report.helps {
					repair = min(repair, max(0, clean[t]+h.delay-clean[s.to])+h.retry(g.bits))
				}
			}
		}
		at[s.to] = at[s.from] + clean[s.to] - clean[s.from] + e.loss*repair
		delay += at[s.to]
		receipts := 1.0
		if p.Confirmation == Distributed {
			receipts = float64(len(g.agents[s.to].report.links))
		}
		// Receipts hold up whatever else their sender has to send.
		delay += (receipts - 1) * receiptBits / g.bits * g.copy[s.to]
		frames += 1/(1-e.loss) + receipts*receiptBits/max(g.bits, receiptBits)
	}
	return delay / float64(max(1, len(steps))), frames / float64(max(1, len(steps)))
}
