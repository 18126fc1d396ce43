package group

import (
	"slices"
	"time"
)

const (
	// confirmDelay lets one receipt cover a burst.
	confirmDelay = time.Millisecond
	// span is how far past a gap a receipt reaches, and so how far repair looks.
	span = 64
)

// A try is the last retransmission of a message to one agent, or the word that another has made one.
type try struct {
	at    time.Duration
	count int
	retxs int
}

func (h holding) has(seq uint64) bool { return seq <= h.have || h.beyond>>(seq-h.have-1)&1 == 1 }

// follow takes up a plan of s.
func (c *Core) follow(s *member, p plan) {
	s.plan, s.parent = p, make(map[id]id, len(p.hops))
	for _, h := range p.hops {
		s.parent[h.to] = h.from
	}
	s.repairAt, s.followed = c.now, c.now
}

// forward sends m over this agent's hops of the origin's plan.
func (c *Core) forward(s *member, m *message, kind string) {
	for _, h := range s.plan.hops {
		if to := c.byID[h.to]; h.from == c.self.id && to != nil && to.near() && !s.holdings[h.to].has(m.seq) {
			c.transmit(to.link, kind, s, m)
		}
	}
}

func (c *Core) transmit(l *link, kind string, s *member, m *message) {
	if m.expires != never {
		m.left = max(time.Microsecond, m.expires-c.now)
	}
	// A new plan goes ahead of the messages that it steers, and a dead origin's name with those that outlive it.
	if s == c.self && l.has.plan < s.plan.version || s != c.self && s.plan.version > 0 && c.now-s.followed < 2*c.interval() {
		c.queue(l, kind, &s.plan)
	}
	if !s.live && s.report.version > 0 {
		c.queue(l, kind, &s.report)
	}
	c.queue(l, kind, m)
	l.kind = kind
	c.flush(l)
}

// keeper returns the local sender of s's messages to v: the agent to which v confirms, and which answers for v.
func (c *Core) keeper(s, v *member) *member {
	how := s.plan.profile.Confirmation
	if parent := c.byID[s.parent[v.id]]; parent != nil && (how == Indirect || how == Centralized || !linked(v, s)) {
		return parent
	}
	return s
}

// holding is what m is known to hold of s.
func (c *Core) holding(m, s *member) holding {
	if m != c.self {
		return s.holdings[m.id]
	}
	h := holding{have: s.have, pre: c.everywhere(s)}
	for seq := s.have + 2; seq <= min(s.last, s.have+span); seq++ {
		if s.held[seq] != nil {
			h.beyond |= 1 << (seq - s.have - 1)
		}
	}
	return h
}

// everywhere is how much of s is pre-acknowledged: all live agents are known to have it.
func (c *Core) everywhere(s *member) uint64 {
	least := s.have
	for _, m := range c.live[1:] {
		if m != s && least > 0 {
			least = min(least, s.holdings[m.id].have)
		}
	}
	return least
}

// note merges a receipt into the matrix. Receipts only grow, so their order does not matter.
func (c *Core) note(r receipt) {
	s := c.byID[r.origin]
	if s == nil || r.who == c.self.id || c.byID[r.who] == nil {
		return
	}
	old := s.holdings[r.who]
	have := max(old.have, r.have)
	h := holding{have, old.beyond>>(have-old.have) | r.beyond>>(have-r.have), max(old.pre, r.pre)}
	if h == old {
		return
	}
	s.holdings[r.who] = h
	c.undelivered = c.undelivered || c.cfg.Level != Accepted
	s.confirmAt = min(s.confirmAt, c.now+confirmDelay)
	if have < s.have {
		s.repairAt = min(s.repairAt, c.now+confirmDelay)
	}
}

// confirm sends the receipts that the origin's plan asks for.
func (c *Core) confirm(s *member) {
	own, fresh := receipt{c.self.id, s.id, c.holding(c.self, s)}, s.fresh
	s.confirmAt, s.fresh = never, false
	keeper := c.keeper(s, c.self)
	toAll := fresh && (s.plan.profile.Confirmation == Distributed || c.cfg.Profile.Confirmation == Distributed)
	if toAll || c.cfg.Level == Acknowledged && own.pre > s.announced {
		s.announced = own.pre
		for _, m := range c.live {
			if m.near() {
				c.queue(m.link, "confirm", own)
			}
		}
	}
	if s == c.self || !keeper.near() {
		return
	}
	if fresh && !toAll {
		c.queue(keeper.link, "confirm", own)
	}
	// The receipts of those for whom this agent answers go up together, once all are in.
	var wards []*member
	least := s.have
	for _, h := range s.plan.hops { // parents come before their children
		if v := c.byID[h.to]; v != nil && v.live && v != c.self && h.from != s.id {
			if k := c.keeper(s, v); k == c.self || slices.Contains(wards, k) {
				wards, least = append(wards, v), min(least, s.holdings[v.id].have)
			}
		}
	}
	if least > s.gathered {
		s.gathered = least
		for _, v := range wards {
			c.queue(keeper.link, "confirm", receipt{v.id, s.id, s.holdings[v.id]})
		}
	}
}

// excuse takes a Retx: a destination has retransmitted, so the sender waits
// anew. It does so only a few times, so that a helper which fails is not relied on.
func (c *Core) excuse(r retx) {
	if s := c.byID[r.origin]; s != nil && s.held[r.seq] != nil && c.byID[r.to] != nil {
		m := s.held[r.seq]
		if t := m.tries[r.to]; t.retxs < 4 {
			m.tried(r.to, try{c.now, t.count, t.retxs + 1})
		}
	}
}

func (m *message) tried(to id, t try) {
	if m.tries == nil {
		m.tries = map[id]try{}
	}
	m.tries[to] = t
}

// duty says how long this agent gives v to confirm a message of s before it
// retransmits, and whether it then acts as a destination. It is never if others answer for v.
func (c *Core) duty(s, v *member, rescue bool) (wait time.Duration, helping bool) {
	keeper, wait := c.keeper(s, v), v.link.timeout()+c.self.burst(s)
	byDestination := s.plan.profile.Retransmission == Destination
	if keeper == c.self {
		if parent := s.parent[v.id]; parent != c.self.id {
			wait = max(wait, c.journey(s, v)+wait/2+v.link.delay()/4)
		}
		if byDestination { // leave time for a Retx
			wait *= 2
		}
		return wait, false
	}
	if byDestination && s != c.self && c.self.report.helps && c.helper(s, v) == c.self {
		return wait + max(0, c.journey(s, v)-c.journey(s, c.self)-v.link.delay()), true
	}
	// The keeper may be dead, or may lack the message too. Then the nearest holder steps in.
	wait += 3 * c.interval()
	if m := s.held[s.holdings[v.id].have+1]; !rescue || m != nil && c.now-m.arrived < wait {
		return never, false
	}
	nearest := c.cheapest(v, func(t *member) bool { return t == s || c.holding(t, s).have > s.holdings[v.id].have })
	if nearest == c.self {
		return wait, false
	}
	return 4 * wait, false
}

// repair retransmits what neighbours have failed to confirm.
func (c *Core) repair(s *member) {
	rescue := s.rescued != c.round // once a round is enough
	s.repairAt, s.rescued = never, c.round
	for _, v := range c.members {
		if !v.near() || !v.live || v == s || v.link.suspect {
			continue
		}
		h := s.holdings[v.id]
		if h.have >= s.last {
			continue
		}
		wait, helping := c.duty(s, v, rescue)
		if wait == never {
			continue
		}
		if h.have < s.floor && rescue && (!s.live || c.keeper(s, v) == c.self) {
			c.queue(v.link, "confirm", gone{s.id, s.floor})
		}
		first := max(h.have, s.floor) + 1
		// On a link that loses nothing, a late receipt more likely means a queue, which retransmissions would lengthen.
		wary := max(between(c.self, v).loss, float64(v.link.loss)) <= leastLoss
		for seq := first; seq <= min(s.last, first+span-1); seq++ {
			m := s.held[seq]
			if m == nil || h.has(seq) || m.expires <= c.now+v.link.delay() {
				continue
			}
			t := m.tries[v.id]
			if t.count > 0 && v.link.heard < m.arrived+wait {
				if overdue := v.link.heard + c.interval()*5/4; c.now < overdue {
					s.repairAt = min(s.repairAt, overdue)
				} else if c.doubt(v.link, t.count+1) {
					break
				}
			}
			if c.now >= max(m.arrived, t.at)+backOff(wait, t.count, wary && !helping) {
				if wary && c.paired != c.round {
					c.paired = c.round
					c.sendPair()
				}
				t.at, t.count = c.now, t.count+1
				m.tried(v.id, t)
				c.transmit(v.link, "retransmit", s, m)
				if k := c.keeper(s, v); helping && k.near() {
					c.queue(k.link, "retx", retx{m.mark, v.id})
				}
			}
			s.repairAt = min(s.repairAt, max(m.arrived, t.at)+backOff(wait, t.count, wary && !helping))
			if wary && h.beyond>>(seq-h.have) == 0 { // no gap shows that the rest are lost
				break
			}
		}
	}
}

// backOff slows down once chance no longer explains the losses, as congestion may.
func backOff(wait time.Duration, tries int, wary bool) time.Duration {
	if !wary {
		tries = max(0, tries-3)
	}
	return wait << min(5, tries)
}
