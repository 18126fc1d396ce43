package group

import (
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// interval is the time between probes. It grows with the group, to bound each agent's probes a second.
func (c *Core) interval() time.Duration {
	return max(100*time.Millisecond, time.Duration(len(c.live))*12*time.Millisecond)
}

// probeRound judges the links, probes them, and thinks again about the plan.
func (c *Core) probeRound() {
	c.round++
	c.nextRound = c.now + c.interval()
	news := c.round%reportRounds == 0
	var neighbours []*member
	for _, m := range c.members {
		if !m.near() {
			continue
		}
		// A round brings a probe and an echo. Suspect a silence that loss would explain once in 10,000 times.
		l := m.link
		rounds := float64(c.now-l.heard) / float64(c.interval())
		suspect := l.suspect || rounds > 2 && math.Pow(float64(l.loss), 2*(rounds-1)) < 1e-4
		news = news || suspect != l.suspect || rounds > deadRounds
		if l.suspect, l.up = suspect, rounds <= deadRounds; l.up {
			neighbours = append(neighbours, m)
		}
	}
	if news {
		c.publish()
	}
	c.survey()
	c.adapt()
	for _, m := range neighbours {
		c.probe(m)
	}
	if c.round%2 == 0 {
		c.sendPair()
	}
	c.introduce()
	c.greet(neighbours)
	for _, s := range c.members {
		c.tidy(s)
	}
	c.undelivered = true
}

// sendPair measures the bandwidth to the next neighbour in turn.
func (c *Core) sendPair() {
	for range c.members {
		c.pairs++
		if m := c.members[c.pairs%len(c.members)]; m.near() && !m.link.suspect {
			c.flush(m.link)
			for _, r := range []record{probe{c.now, m.report.version, m.plan.version}, pair(padding)} {
				c.queue(m.link, "probe", r)
				c.flush(m.link)
			}
			return
		}
	}
}

// greet calls the configured addresses from which nothing comes.
func (c *Core) greet(neighbours []*member) {
	if c.round > deadRounds && c.round%reportRounds != 0 {
		return
	}
	for _, addr := range c.cfg.Peers {
		if !slices.ContainsFunc(neighbours, func(m *member) bool { return m.link.addr == addr }) {
			c.stats.Sent["probe"]++
			c.cfg.Send(addr, pack.Uint(putID(nil, c.self.id), 0))
		}
	}
}

func (c *Core) probe(to *member) {
	l := to.link
	c.queue(l, "probe", probe{c.now, to.report.version, to.plan.version})
	c.describe(l, c.self, l.has)
}

// describe sends what is known of m, apart from the versions that the neighbour has.
func (c *Core) describe(l *link, m *member, has probe) {
	if m.report.version > has.report {
		c.queue(l, "probe", &m.report)
	}
	if m.plan.version > has.plan {
		c.queue(l, "probe", &m.plan)
	}
	for _, s := range c.members {
		if h := c.holding(m, s); h != (holding{}) && !c.retired(s) {
			c.queue(l, "probe", receipt{m.id, s.id, h})
		}
	}
}
