package mrbp

import "time"

// A clock is a unit's three times. Local time is the driver's, and only orders
// timers. Ring time passes the token. Group time stamps ACKs.
type clock struct {
	now   time.Duration
	ring  time.Duration // stops at the horizon, so an outage leaves one window to settle
	group time.Duration // never stops
	heard time.Duration // the ring time when the last frame came
}

// run moves all three to the local time now, ring time no further than stop.
func (c *clock) run(now, stop time.Duration) {
	elapsed := max(now-c.now, 0)
	c.now += elapsed
	c.group += elapsed
	c.ring = max(c.ring, min(c.ring+elapsed, stop))
}

// follow jumps forward to a sender's times. The group so keeps the pace of its fastest clock.
func (c *clock) follow(ring, group time.Duration) {
	c.ring, c.group = max(c.ring, ring), max(c.group, group)
	c.heard = c.ring
}

// local converts a ring time, supposing that the ring clock runs.
func (c *clock) local(ring time.Duration) time.Duration { return c.now + ring - c.ring }

// tick runs the clock, and notices when the view has stopped being current.
func (u *Unit) tick(now time.Duration) {
	if now-u.now > 2*u.timing.recovery() { // a step is never asked for later than R, so the process was frozen
		u.drainedAt = now + u.timing.recovery()/4
	}
	u.run(now, u.timing.due(u.ledger.schedule.horizon()))
	if u.alone() {
		u.heard = u.ring // there is nobody to hear
	}
	if u.overdue() {
		u.current, u.inTouch, u.vouched, u.proof = false, false, false, max(u.proof, u.slotNow())
	}
}

// alone reports whether this unit is the whole ring.
func (u *Unit) alone() bool {
	r := u.ledger.schedule.Rings[0]
	return r.size() == 1 && r.Members[0].Unit == u.self.Unit
}

// slotNow is the latest slot whose time has come.
func (u *Unit) slotNow() uint64 { return u.timing.slots(u.ring) }

// nextSlot is the first that has neither ended nor committed.
func (u *Unit) nextSlot() uint64 { return max(u.slotNow(), u.committed()) + 1 }

// deadline is the ring time at which the first open slot is about to pass τ1.
// It comes a slot early, which leaves a late timer time to report it.
//
// At the elastic pace a unit commits its own turn alone, and other slots ahead of
// their time. That must not put off the warning to one that has been cut off.
func (u *Unit) deadline() time.Duration {
	from := u.timing.due(u.committed())
	if u.timing.elastic() {
		from = min(from, u.heard)
	}
	return from + u.timing.due(u.ledger.schedule.window())
}

func (u *Unit) overdue() bool { return u.ring >= u.deadline() }

// confirmView makes the view current again once this unit, and a majority by
// their marks, have committed the slot at which it was last found stale.
// Committing old slots proves nothing, be it from a peer that is stale too or
// from frames that waited in the socket through a freeze.
func (u *Unit) confirmView() {
	r := u.ledger.schedule.Rings[0]
	switch {
	case u.current || u.overdue() || u.committed() < u.proof:
	case u.handedOver():
		u.vouched = false
	case u.vouched:
		u.current = true
	case !u.inTouch && !u.alone():
		// Every frame may look old because this unit's clock ran fast. The group will follow it.
		u.beacon()
	case u.majorityPassed(r, u.proof):
		// One of that majority voted for any slot that was ever kept, and has brought the clock past it.
		u.vouched, u.proof = true, max(u.proof, u.slotNow())
		u.current = u.committed() >= u.proof
	case !u.fresh(&u.in): // its clock may have got ahead since
		u.beacon()
	}
	if !u.overdue() {
		u.wakeAt(u.local(u.deadline()))
	}
}

// shareClock has the group follow a unit that has no turn in which to tell its time.
func (u *Unit) shareClock() {
	if u.ahead && u.current && u.self.Number == 0 {
		u.beacon()
	}
	u.ahead = false
}

func (u *Unit) beacon() {
	if u.reached(u.beaconAt) {
		u.sendRetry(nil, request{})
		u.beaconAt = u.now + u.timing.recovery()
	}
}

// handedOver reports whether an earlier boot may have seen the last slot of the
// ring in force. The next ring may then have run on for long, whatever this one says.
func (u *Unit) handedOver() bool {
	rings := u.ledger.schedule.Rings
	return len(rings) > 1 && rings[1].From-1 <= u.disk.tainted
}

// wakeAt asks for a step at a local time, if that is still to come.
func (u *Unit) wakeAt(t time.Duration) {
	if t > u.now {
		u.out.Next = min(u.out.Next, t)
	}
}

// reached reports whether a local time has come, and else asks for a step then.
func (u *Unit) reached(t time.Duration) bool {
	u.wakeAt(t)
	return t <= u.now
}

// jitter returns a delay below limit that differs from unit to unit.
func (u *Unit) jitter(limit time.Duration) time.Duration {
	return time.Duration(u.random.Int64N(int64(limit) + 1))
}
