package gossip

import (
	"cmp"
	"slices"
)

func byAge(a, b *message) int {
	return cmp.Or(cmp.Compare(a.stamp, b.stamp), cmp.Compare(a.publisher, b.publisher))
}

// settled reports whether a message was delivered, or never may be.
func (c *Core) settled(e entry) bool { return e.stamp <= c.floor || e.stamp <= c.past.get(e.stream) }

func (c *Core) isPending(m *message) bool {
	_, found := slices.BinarySearchFunc(c.pending, m, byAge)
	return found
}

// lacks reports whether a cause is worth waiting for. One on a topic that is not taken never is.
func (c *Core) lacks(e entry) bool { return c.takes(e.topic) && !c.settled(e) }

func (c *Core) ready(m *message) bool {
	for m.met < len(m.causes) && !c.lacks(m.causes[m.met]) {
		m.met++
	}
	return m.met == len(m.causes)
}

func (c *Core) admit(m *message) {
	i, _ := slices.BinarySearchFunc(c.pending, m, byAge)
	c.pending = slices.Insert(c.pending, i, m)
	if overfull := len(c.pending) > maxPending; overfull || c.ready(m) {
		oldest := c.pending[0]
		c.release(func(p *message) bool { return overfull && p == oldest })
	}
}

// release delivers what is ready, and what is forced. Causes sort first, so one pass is enough.
func (c *Core) release(forced func(*message) bool) {
	c.pending = slices.DeleteFunc(c.pending, func(m *message) bool {
		if !c.ready(m) && !forced(m) {
			return false
		}
		if !c.settled(m.name()) {
			c.deliver(m)
		}
		m.causes = nil
		return true
	})
}

// deliver takes over the message's whole past, on every topic: that carries order
// through topics which this node does not take, and bars the causes it gave up.
func (c *Core) deliver(m *message) {
	for _, e := range m.causes[m.met:] {
		if c.lacks(e) {
			c.stats.GivenUp++
		}
	}
	c.past.merge(c.floor, m.causes...)
	for _, t := range m.topics {
		c.past.merge(c.floor, entry{stream{t, m.publisher}, m.stamp})
	}
	if slices.ContainsFunc(m.topics, c.takes) {
		c.stats.Delivered++
		c.cfg.Deliver(m.from, m.names, m.data)
	}
	m.data = nil
}

// giveUp delivers the messages that have waited too long, after those of their causes that are here.
func (c *Core) giveUp() {
	var due vector
	for _, m := range c.pending {
		if c.round-m.arrived >= Patience {
			due.merge(0, m.causes...)
			due.merge(0, m.name())
		}
	}
	if len(due) > 0 {
		c.release(func(m *message) bool { return m.in(due) })
	}
}

// reconsider judges the pending messages by a new set of topics.
func (c *Core) reconsider() {
	c.pending = slices.DeleteFunc(c.pending, func(m *message) bool {
		m.met = 0
		return !slices.ContainsFunc(m.topics, c.takes)
	})
	c.release(func(*message) bool { return false })
}

// raiseFloor closes the books on all that is stamped up to floor, so that vectors need not name it.
func (c *Core) raiseFloor(floor uint64) {
	if floor <= c.floor {
		return
	}
	c.release(func(m *message) bool { return m.stamp <= floor })
	c.floor = floor
	c.past = slices.DeleteFunc(c.past, func(e entry) bool { return e.stamp <= floor })
	c.release(func(*message) bool { return false })
}

// trim keeps the vector within its limit, at the cost of closing the books early.
func (c *Core) trim() {
	for len(c.past) > maxStreams {
		c.raiseFloor(slices.MinFunc(c.past, func(a, b entry) int { return cmp.Compare(a.stamp, b.stamp) }).stamp)
	}
}

// collect raises the floor to the clock of Keep rounds ago, and frees what lies below.
func (c *Core) collect() {
	then := &c.clocks[c.round%Keep]
	c.raiseFloor(*then)
	*then = c.clock
	c.trim()
	for len(c.store.all) > 0 && c.store.all[0].stamp <= c.floor {
		c.store.dropOldest()
	}
}
