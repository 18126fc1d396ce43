package mrbp

import (
	"cmp"
	"time"
)

// credit is how much a source may have sent and not yet seen committed, at the
// elastic pace. It grows while messages commit about as soon as on an idle
// channel, and shrinks when they take longer. So no long queue builds up, behind
// which repairs and urgent messages would wait.
type credit struct {
	limit    int64
	probe    uint64        // the number after a message whose commit is awaited, or 0
	probeAt  time.Duration // when that was sent
	quickest time.Duration // that one has taken
	queued   time.Duration // and how much longer the last took
	settled  bool          // the limit has been too high, so it no longer doubles
}

// leastCredit is in frames.
const leastCredit = 4

// hasCredit reports whether another frame of new messages may go. An urgent one may overdraw.
func (u *Unit) hasCredit() bool {
	o, c, body := &u.outbox, &u.outbox.credit, int64(u.ledger.body)
	switch {
	case !u.timing.elastic() || len(u.peers) == 1:
		return true
	case o.oldest == o.sent && u.now-o.sentAt > u.timing.Tau1(0): // the channel may have changed
		*c = credit{}
	case c.probe != 0 && o.oldest >= c.probe:
		c.learn(u.now-c.probeAt, u.strained(u.timing.recovery()/3)+4*u.disk.took, body) // a larger batch takes longer to sync
	}
	c.limit = min(max(c.limit, leastCredit*body), maxUncommitted)
	used := o.cost(o.oldest, o.sent)
	if c.probe == 0 && used >= c.limit/2 {
		c.probe, c.probeAt = o.sent, u.now
	}
	return used < c.limit || o.urgent > 0 && used < c.limit+leastCredit*body
}

// stillQueued reports whether a message of this unit's own may not have left yet, so that a second copy would only lengthen the queue.
func (u *Unit) stillQueued(m *message) bool {
	o := &u.outbox
	return m.id.source == o.source && o.credit.probe != 0 && !u.reached(m.since+min(o.credit.queued, u.timing.recovery()/3))
}

func (c *credit) learn(took, allowed time.Duration, body int64) {
	c.probe, c.quickest = 0, min(cmp.Or(c.quickest, took), took)
	switch c.queued = took - c.quickest; {
	case c.queued > allowed:
		c.limit, c.settled = c.limit*3/4, true
		c.quickest += c.queued / 32 // the path may have become slower for good
	case c.settled:
		c.limit += body + c.limit/16
	default:
		c.limit *= 2
	}
}
