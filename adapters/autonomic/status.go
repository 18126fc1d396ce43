package autonomic

import (
	"maps"
	"time"

	"github.com/convoy/convoy/adapters/autonomic/internal/group"
)

// Status is an agent's state, and its counts since it started.
type Status struct {
	Profile  Profile  // the one that its own messages take now
	Switches int      // how often that has changed
	Members  []string // the live agents of all views, this one among them, by name
	Links    []Link   // by name

	FramesSent uint64
	Buffered   int               // messages in memory
	Drops      map[string]uint64 // frames and messages, by cause
}

// A Link is what an agent has measured of its way to a neighbour.
type Link struct {
	Name, Addr string
	Delay      time.Duration // one way, without queues
	Loss       float64       // the share of frames to it that is lost
	Bandwidth  float64       // in bits per second
	Live       bool          // frames pass both ways
}

// Status returns the agent's state. After Close, that is its last.
func (a *Agent) Status() Status {
	var inner group.Status
	a.runner.Look(func() { inner = a.core.Status() })
	s := Status{Profile: profileOf(inner.Profile), Switches: inner.Switches, Members: inner.Members, Buffered: inner.Held, Drops: inner.Drops}
	for _, l := range inner.Links {
		s.Links = append(s.Links, Link(l))
	}
	for _, n := range inner.Sent {
		s.FramesSent += n
	}
	maps.Copy(s.Drops, a.runner.Drops())
	return s
}
