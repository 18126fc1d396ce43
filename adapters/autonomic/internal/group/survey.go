package group

import (
	"slices"
)

// survey finds the live agents: those that a chain of two-way links reaches.
func (c *Core) survey() {
	before := slices.Clone(c.live)
	for _, m := range c.members {
		m.live = false
	}
	c.self.live, c.changed = true, false
	c.live = append(c.live[:0], c.self)
	for i := 0; i < len(c.live); i++ {
		u := c.live[i]
		if u.lastLive = c.now; len(c.live) == len(c.members) {
			continue
		}
		for _, q := range u.report.links {
			if v := c.byID[q.peer]; v != nil && !v.live && len(c.live) < MaxAgents && linked(v, u) {
				v.live, c.live = true, append(c.live, v)
			}
		}
	}
	if !slices.Equal(before, c.live) {
		c.stale, c.undelivered = true, true
	}
}

func linked(a, b *member) bool {
	_, ok := a.report.of(b.id)
	return ok
}

// introduce does a gateway's work for the QoS base: it tells each neighbour
// of those agents that it cannot hear, and whose shortest way to it ends here.
func (c *Core) introduce() {
	if !slices.ContainsFunc(c.members, func(m *member) bool { return m.near() && len(m.report.links) < len(c.live)-1 }) {
		return
	}
	for _, m := range c.live[1:] {
		seen := map[id]bool{m.id: true}
		for reached := []*member{m}; len(reached) > 0 && len(seen) < len(c.live); reached = reached[1:] {
			u := reached[0]
			for _, q := range u.report.links {
				if v := c.byID[q.peer]; v != nil && !seen[v.id] && v.live && linked(v, u) {
					seen[v.id], reached = true, append(reached, v)
					if u == c.self && v.near() {
						c.describe(v.link, m, probe{})
					}
				}
			}
		}
	}
}
