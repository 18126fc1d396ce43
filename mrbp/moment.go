package mrbp

import (
	"slices"
	"time"
)

// Carrier sense does not keep apart senders that are hidden from each other, or
// many that all have a frame ready, and their repairs then jam the channel. So
// under such load each member speaks only in a *moment* of its own, in the order
// of the ring. Every unit decides that for itself, from what all can hear.

const (
	// manySources is the most that may send whenever they like on a full channel.
	manySources = 4
	// fastChannel is how many frames in a moment show that the channel may not need them.
	fastChannel = 8
	// busyDuty is the share of time that votes may need where members are hidden.
	busyDuty = 0.18
)

type moments struct {
	on      bool
	clearAt time.Duration // when next to no frames were last being lost
	fullTo  time.Duration // until when the channel counts as full
	last    time.Duration // the start of this unit's latest moment, in group time
	frames  int           // of new messages, that fit in a moment
	left    int           // of those, in this one
}

// moment has room for a full frame and a small one, and cycle a moment for every member.
func (u *Unit) moment() time.Duration { return u.timing.Retry * 3 / 8 }
func (u *Unit) cycle() time.Duration {
	return time.Duration(u.ledger.schedule.Rings[0].size()) * u.moment()
}

// hasFloor reports whether the unit may speak in this step.
func (u *Unit) hasFloor() bool {
	m, seat := &u.moments, u.ledger.schedule.Rings[0].seatOf(u.self.Unit)
	if m.on = u.timing.elastic() && seat >= 0 && (u.channelFull() || u.busyOverHops()); !m.on {
		return true
	}
	into := (u.group + u.cycle() - time.Duration(seat)*u.moment()) % u.cycle()
	u.wakeAt(u.now + u.cycle() - into)
	start := u.group - into
	if start == m.last {
		return into < u.moment()/4
	}
	if into >= u.moment()/4 && start-m.last <= u.cycle() { // but a process that is always late must not stay silent
		return false
	}
	switch { // a frame's age shows how long the burst before it took
	case u.air.age > u.moment()/2:
		m.frames /= 2
	case u.air.age < u.moment()/3 && m.left == 0:
		m.frames += 1 + m.frames/4
	}
	m.frames = max(m.frames, 1)
	m.last, m.left = start, m.frames
	return true
}

// spend counts a frame of new messages, and reports whether another may follow.
func (m *moments) spend() bool {
	m.left--
	return !m.on || m.left > 0
}

// channelFull reports whether many sources have lately had more to send than gets through.
func (u *Unit) channelFull() bool {
	m, o, sources := &u.moments, &u.outbox, len(u.pool.queues)
	backlog := o.queued() > 0 && o.sent-o.oldest+uint64(o.queued()) > 2
	if sources <= manySources || u.unheard() < 0.03 { // frames that an ACK has overtaken look lost for a while
		m.clearAt = u.now
	}
	colliding := (backlog || u.crowded() && sources > len(u.peers)/2) && u.now-m.clearAt > u.timing.recovery()/2
	if colliding || u.now < m.fullTo && o.queued() > manySources && m.frames < fastChannel {
		m.fullTo = u.now + u.timing.Tau1(len(u.peers))
	}
	return u.now < m.fullTo
}

// busyOverHops reports whether batches are frequent, while some members have long been hidden from others.
func (u *Unit) busyOverHops() bool {
	duty := u.duty()
	return (duty > busyDuty || u.moments.on && duty > busyDuty/2) &&
		(u.manyHops() || slices.ContainsFunc(u.peers, func(p *peer) bool { return p.deafFor > hiddenAfter && u.neighbour(p) }))
}

// strained stretches a wait for another unit's frame, where that has to wait for its moment, for many relays or for copies.
func (u *Unit) strained(wait time.Duration) time.Duration {
	if u.moments.on {
		return wait + u.cycle()
	}
	return wait*u.relayCost() + u.copyWait()
}

// relayCost is about how many frames each one costs a large ring.
func (u *Unit) relayCost() time.Duration {
	if !u.moments.on && len(u.peers) > smallRing && u.manyHops() {
		return 3
	}
	return 1
}
