package mrbp

import "time"

// A site closes a slot early for an urgent message, and at the elastic pace for
// any. The votes then follow at once, which costs a majority's frames. So
// batches have a budget: under load they grow larger, and not more frequent.

const (
	// earlySlots is how far ahead of the clock a slot may close.
	earlySlots = 3
	// batchBurst is how many batches may follow each other after a quiet time.
	// Urgent ones get twice that, and three more for every two after it.
	batchBurst = 3
	// smallRing is the most members whose votes on two slots may run at once.
	smallRing = 8
)

// batches is the budget. All units keep it from the ACKs that they hear, so it needs no word on the air.
type batches struct {
	spent   time.Duration // the local time up to which it is used
	duty    float64       // see [Unit.duty]
	heardAt time.Duration // when the last batch was issued or heard of
}

// closeEarly ends the running slot now, if it is this unit's and a message should not wait for it.
func (u *Unit) closeEarly() {
	switch s := u.running(); {
	case s == nil:
		if u.timing.elastic() && len(u.pool.queues) > 0 {
			u.wakeAt(u.local(u.timing.due(u.slotNow() + 1)))
		}
	case !s.own():
	case !u.timing.elastic():
		if u.urgentWaits(s.n) {
			u.closeSlot(s)
		}
	case u.waitingSince(s.n) != 0 && u.mayOrder(s) && u.mayBatch(s) && u.draft(s.n) != nil:
		u.closeSlot(s)
	}
}

// running returns the slot that will close next, or nil if all that may close early have.
func (u *Unit) running() *slot {
	for n := u.slotNow() + 1; n <= u.slotNow()+earlySlots; n++ {
		if s := u.slot(n); s != nil && s.verdict == undecided && s.ack == nil && (s.mine.floor == 0 || !u.timing.elastic()) {
			return s
		}
	}
	return nil
}

func (u *Unit) urgentWaits(n uint64) bool {
	for _, q := range u.pool.queues {
		if q.urgent > q.swept {
			if next := u.frontier(q.source, n); next < q.urgent && u.orderable(q, next) != nil {
				return true
			}
		}
	}
	return false
}

// waitingSince returns since when this unit has held the oldest message that slot n could order, or 0.
func (u *Unit) waitingSince(n uint64) (since time.Duration) {
	for _, q := range u.pool.queues {
		if m := u.orderable(q, u.frontier(q.source, n)); m != nil && (since == 0 || m.since < since) {
			since = max(m.since, 1)
		}
	}
	return since
}

func (u *Unit) mayBatch(s *slot) bool {
	return !u.timing.elastic() || u.reached(u.batchAt(u.urgentWaits(s.n)))
}

// batchAt returns the local time from which another batch is allowed.
func (u *Unit) batchAt(urgent bool) time.Duration {
	cost := u.batchCost()
	at := u.batches.spent - (batchBurst-1)*cost
	if urgent {
		at = min(at-batchBurst*cost, u.batches.heardAt+cost*2/3)
	}
	for _, s := range u.open() { // two long runs of votes would collide
		if s.verdict == undecided && s.ack != nil && s.ring.size() > smallRing && !u.moments.on {
			at = max(at, max(s.heardAt, s.stirredAt)+u.strained(4*u.timing.stagger()))
		}
	}
	return at
}

// batchCost is the time that a batch is charged: about three times what its votes take on the air.
func (u *Unit) batchCost() time.Duration {
	r := u.ledger.schedule.Rings[0]
	frame := u.timing.stagger() * time.Duration(2*MaxMembers+r.size()) / (2 * MaxMembers) // each has a mark for every member
	cost := max(time.Duration(r.majority())*frame*u.relayCost(), 7*u.copyTime())
	if r.size() > smallRing {
		cost += u.speakingGap() / 4
	}
	return min(cost, u.timing.Tau1(0)/4)
}

// chargeBatch counts an ACK that has just been issued or heard.
func (u *Unit) chargeBatch(s *slot) {
	if b := &u.batches; u.timing.elastic() && s.n+earlySlots >= u.slotNow() {
		cost := u.batchCost()
		b.duty = u.duty() + float64(time.Duration(s.ring.majority())*u.timing.stagger())/float64(u.dutyTime())
		b.spent, b.heardAt = min(max(b.spent, u.now)+cost, u.now+2*batchBurst*cost), u.now
	}
}

// duty is the share of the last dutyTime that the votes on batches have needed.
func (u *Unit) duty() float64 {
	return u.batches.duty * max(1-float64(u.now-u.batches.heardAt)/float64(u.dutyTime()), 0)
}

func (u *Unit) dutyTime() time.Duration { return 4 * u.timing.recovery() }

// orderAt returns when a site will be free to order a message that should not wait for the token.
func (u *Unit) orderAt(urgent bool) time.Duration {
	switch {
	case !u.timing.elastic():
		return u.now
	case u.running() == nil:
		return max(u.batchAt(urgent), u.now, u.local(u.timing.due(u.slotNow()+1)))
	}
	return max(u.batchAt(urgent), u.now)
}

// closedAt returns about when a slot whose ACK has just come was closed.
func (u *Unit) closedAt(s *slot) time.Duration {
	if due := u.local(u.timing.due(s.n)); !u.timing.elastic() || due < u.now {
		return due
	}
	return u.now - u.disk.took
}
