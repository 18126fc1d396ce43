package udp

import (
	"errors"
	"net"
	"time"
)

const (
	// watchEvery is how often the interface is looked at. Polling costs little,
	// works on every system and cannot miss an event for good.
	watchEvery = 250 * time.Millisecond

	// deafAfter is how many looks may pass after a Send with nothing heard.
	deafAfter = 4

	// The group is joined again after so many looks with nothing from another host, then after
	// twice as many, and in the end at every rejoinEvery. A switch may have forgotten it.
	rejoinAfter, rejoinEvery = 4, 64
)

var errReopening = errors.New("the sockets are being reopened")

// watch keeps the sockets in step with the interface until Close.
func (c *Conn) watch() {
	defer close(c.closed)
	tick := time.NewTicker(watchEvery)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			c.refresh()
			c.seeds.refresh(c.log)
		case done := <-c.starting:
			c.direct = true
			c.refresh()
			close(done)
		case <-c.closing:
			c.publish(nil, net.ErrClosed)
			return
		}
	}
}

func (c *Conn) refresh() {
	old := c.state.Load()
	l, err := findLink(c.iface, c.target)
	if errors.Is(err, errCannotList) && old.sockets != nil {
		return // The process may be out of descriptors, and then could not open others.
	}
	l.direct = c.direct
	sameLink := err == nil && old.sockets != nil && old.sockets.link == l
	if sameLink && !c.deaf() {
		if n := c.lonely.Add(1); n >= rejoinAfter && n&(n-1) == 0 || n%rejoinEvery == 0 {
			old.sockets.rejoin()
		}
		return
	}
	var s *sockets
	if err == nil {
		// The old sockets go first: closed later, they could take the new
		// ones' group membership with them.
		c.publish(nil, errReopening)
		s, err = openSockets(l, c.target.port)
	}
	c.unheard.Store(0)
	c.lonely.Store(0)
	c.publish(s, err)

	switch {
	case err != nil:
		if old.err == nil || old.err.Error() != err.Error() {
			c.log.Warn("waiting for the link", "cause", err)
		}
	case sameLink:
		c.log.Debug("reopened sockets that did not hear their own frames")
	case old.sockets != nil && old.sockets.link.direct != l.direct:
	case !l.carrier:
		c.log.Warn("waiting for the link", "cause", "it has no carrier")
	default:
		c.log.Info("link is ready", "local", l.local)
	}
}

// deaf counts one more look, and reports whether Receive has long been waiting
// in vain for the echo of a frame sent. An interface re-created between two
// looks, with its old index and address, shows no other sign of having dropped
// the group.
func (c *Conn) deaf() bool {
	looks := c.unheard.Load()
	if looks == 0 || c.waiting.Load() == 0 {
		return false
	}
	return c.unheard.CompareAndSwap(looks, looks+1) && looks >= deafAfter
}

// publish puts a new state in place and retires the old one.
func (c *Conn) publish(s *sockets, err error) {
	old := c.state.Swap(&state{sockets: s, err: err, replaced: make(chan struct{})})
	if old.sockets != nil {
		old.sockets.Close()
	}
	close(old.replaced)
}
