package group

import (
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/wire/gauge"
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
	loss         gauge.Loss
	trips        gauge.Trips
	rates        recent[uint64]
	probed       time.Duration // when its last probe came
	probeNumber  uint64
	pairNumber   uint64
	has          probe // which of our news it has

	frame []byte
	kind  string
}

func (l *link) delay() time.Duration { return l.trips.Least() / 2 }

// rate takes the better of the last samples, as other traffic can only spread a pair.
func (l *link) rate() uint64 {
	if len(l.rates) == 0 {
		return maxRate
	}
	return slices.Max(l.rates)
}

// timeout is how long a receipt may take, with the queues of the moment.
func (l *link) timeout() time.Duration {
	if l.trips.Count() == 0 {
		return 200 * time.Millisecond
	}
	return l.trips.Most()*9/8 + 2*confirmDelay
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

// hear notes a frame from m, and reports whether to read it.
func (c *Core) hear(m *member, addr string, number uint64) bool {
	if m.link == nil {
		m.link = &link{}
	}
	l := m.link
	if number != 0 && number <= l.number { // overtaken or repeated: no sign of life
		l.loss.Overtaken(lossMemory)
		return l.up
	}
	if !l.up {
		neighbours := 0
		for _, o := range c.members {
			if o != m && o.link != nil && o.link.addr == addr {
				o.link.up, o.link.replaced = false, true
				l.sent = max(l.sent, o.link.sent) // the new run may have heard frames that were meant for the old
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
		l.loss.Heard(number-l.number-1, lossMemory)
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
			if l.trips.Add(trip); l.trips.Count() == 1 {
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
			q := qos{m.id, m.link.delay(), uint8(min(silent-1, math.Round(float64(m.link.loss)*255))), m.link.rate()}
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
	if math.Pow(max(0.05, 2*float64(l.loss)), float64(tries)) >= 1e-3 {
		return false
	}
	l.suspect = true
	if c.publish(); c.count > 0 {
		c.replan(false)
	}
	return true
}
