package group

import (
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/pack"
)

const (
	// A link is down after so many rounds of silence, and a report is renewed after so many rounds.
	deadRounds   = 20
	reportRounds = 5
	// lossMemory is about how many frames the loss is averaged over.
	lossMemory = 48
	padding    = 400
	// ample is a rate, in kb/s, at which a pair shows little more than the receiver's own speed.
	ample = 20_000
	// silent stands in a report for the loss of a link that has probably failed.
	silent = 255
)

// recent holds the last few samples.
type recent[T any] []T

func (r *recent[T]) add(v T, keep int) {
	if len(*r) == keep {
		*r = slices.Delete(*r, 0, 1)
	}
	*r = append(*r, v)
}

// A link is the way to one neighbour.
type link struct {
	addr         string
	up, suspect  bool
	replaced     bool // a newer run of the agent has the address
	heard        time.Duration
	sent, number uint64 // the last frame out and in
	loss         float64
	trips        recent[time.Duration]
	rates        recent[uint64]
	probed       time.Duration // when its last probe came
	probeNumber  uint64
	pairNumber   uint64
	has          probe // which of our news it has

	frame []byte
	kind  string
}

func (l *link) delay() time.Duration {
	if len(l.trips) == 0 {
		return 0
	}
	return slices.Min(l.trips) / 2
}

// rate takes the better of the last samples, as other traffic can only spread a pair.
func (l *link) rate() uint64 {
	if len(l.rates) == 0 {
		return maxRate
	}
	return slices.Max(l.rates)
}

// timeout is how long a receipt may take, with the queues of the moment.
func (l *link) timeout() time.Duration {
	if len(l.trips) == 0 {
		return 200 * time.Millisecond
	}
	return slices.Max(l.trips)*9/8 + 2*confirmDelay
}

func (r *report) of(peer id) (qos, bool) {
	for _, q := range r.links {
		if q.peer == peer {
			return q, true
		}
	}
	return qos{}, false
}

func (m *member) near() bool { return m.link != nil && m.link.up }

// interval is the time between probes. It grows with the group, to bound each agent's probes a second.
func (c *Core) interval() time.Duration {
	return max(100*time.Millisecond, time.Duration(len(c.live))*12*time.Millisecond)
}

// hear notes a frame from m, and reports whether to read it.
func (c *Core) hear(m *member, addr string, number uint64) bool {
	if m.link == nil {
		m.link = &link{}
	}
	l := m.link
	if number != 0 && number <= l.number { // overtaken or repeated: no sign of life
		l.loss = max(0, l.loss-1.0/lossMemory)
		return l.up
	}
	if !l.up {
		neighbours := 0
		for _, o := range c.members {
			if o != m && o.link != nil && o.link.addr == addr {
				o.link.up, o.link.replaced = false, true
			} else if o.near() {
				neighbours++
			}
		}
		if neighbours >= MaxAgents-1 {
			c.stats.Drops["too_many_agents"]++
			return false
		}
		l.addr, l.up, l.replaced, l.heard = addr, true, false, c.now
		c.publish()
		c.probe(m)
	} else if number != 0 && !l.suspect { // an outage is not taken for loss
		kept := math.Pow(1-1.0/lossMemory, float64(number-l.number-1))
		l.loss = (1 - (1-l.loss)*kept) * (1 - 1.0/lossMemory)
	}
	if number != 0 {
		l.number, l.heard, l.addr = number, c.now, addr
		if l.suspect {
			l.suspect = false
			c.publish()
		}
	}
	return true
}

func (c *Core) measure(l *link, rec record, number uint64, size int) {
	switch r := rec.(type) {
	case probe:
		l.probed, l.probeNumber, l.has = c.now, number, r
		c.queue(l, "probe", echo(r.at))
		if number+1 == l.pairNumber { // its pair has overtaken it, so nothing narrow lies between
			c.queue(l, "probe", rate(maxRate))
		}
	case echo:
		if trip := c.now - time.Duration(r); trip >= 0 && trip <= maxDelay {
			if l.trips.add(trip, 6); len(l.trips) == 1 {
				c.publish()
			}
		}
	case pair: // the narrowest part of the way has spread it from the probe before it
		if l.pairNumber = number; number == l.probeNumber+1 {
			bits := uint64(size+c.cfg.Overhead) * 8
			c.queue(l, "probe", rate(min(maxRate, bits*1e6/uint64(max(1, c.now-l.probed)))))
		}
	case rate:
		l.rates.add(uint64(r), 2)
		c.uplinks.add(uint64(r), 3)
		// A narrowed uplink fills fast, so a hint of one is checked, and then acted on, without waiting for a round.
		if known := c.self.report.uplink; 2*uint64(r) < min(known, ample) {
			if 2*slices.Max(c.uplinks) >= known {
				c.sendPair()
			} else if c.publish(); c.count > 0 {
				c.replan(false)
			}
		}
	}
}

// publish renews this agent's row of the QoS base.
func (c *Core) publish() {
	p := c.cfg.Profile
	r := report{origin: c.self.id, version: c.self.report.version + 1, name: c.cfg.Name, helps: p.Retransmission != Sender, uplink: maxRate}
	if len(c.uplinks) > 0 { // it is at least as wide as the widest link
		r.uplink = slices.Max(c.uplinks)
	}
	for _, m := range c.members {
		if m.near() {
			q := qos{m.id, m.link.delay(), uint8(min(silent-1, math.Round(m.link.loss*255))), m.link.rate()}
			if m.link.suspect {
				q.loss = silent
			}
			r.links = append(r.links, q)
		}
	}
	c.self.report, c.changed = r, true
}

// doubt suspects a neighbour that has missed a probe, if it has also left
// more tries unanswered than its loss explains. It reports whether it does.
func (c *Core) doubt(l *link, tries int) bool {
	if math.Pow(max(0.05, 2*l.loss), float64(tries)) >= 1e-3 {
		return false
	}
	l.suspect = true
	if c.publish(); c.count > 0 {
		c.replan(false)
	}
	return true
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
		suspect := l.suspect || rounds > 2 && math.Pow(l.loss, 2*(rounds-1)) < 1e-4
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
