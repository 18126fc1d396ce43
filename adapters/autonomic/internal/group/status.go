package group

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// A Link is what an agent has measured of its way to a neighbour.
type Link struct {
	Name, Addr string
	Delay      time.Duration // one way, without queues
	Loss       float64       // the share of frames to it that is lost
	Bandwidth  float64       // in bits per second
	Live       bool
}

// Status is an agent's state, and its counts since it started.
type Status struct {
	Profile  Profile  // the one in use
	Switches int      // how often the profile has changed
	Members  []string // the live agents of all views, this one among them
	Links    []Link
	Held     int // messages in memory
	// Sent counts frames by kind: data, forward, retransmit, confirm, retx and probe.
	Sent  map[string]uint64
	Drops map[string]uint64 // by cause
}

// Status returns a copy of the agent's state.
func (c *Core) Status() Status {
	s := c.stats
	s.Profile = c.self.plan.profile
	s.Sent, s.Drops = maps.Clone(s.Sent), maps.Clone(s.Drops)
	for _, m := range c.members {
		s.Held += len(m.held)
		if m.live {
			s.Members = append(s.Members, m.report.name)
		}
		if l := m.link; l != nil && !l.replaced && !c.retired(m) {
			back, _ := m.report.of(c.self.id)
			s.Links = append(s.Links, Link{m.report.name, l.addr, l.delay(), float64(back.loss) / 255, 1000 * float64(l.rate()), l.up && m.live})
		}
	}
	slices.Sort(s.Members)
	slices.SortFunc(s.Links, func(a, b Link) int { return cmp.Compare(a.Name, b.Name) })
	return s
}
