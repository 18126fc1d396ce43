package mrbp

import "time"

const maxFlight = maxSlotBytes / 2

// sendProposals puts new messages on the air, and repeats those that no site has ordered.
func (u *Unit) sendProposals() {
	o := &u.outbox
	if u.self.Number == 0 || o.queued() == 0 && o.oldest == o.next {
		return
	}
	committed, _ := u.ledger.next(o.source)
	o.totals, o.oldest = o.totals[committed-o.oldest:], committed
	if ordered := u.frontier(o.source, maxSlot); ordered != o.ordered {
		o.ordered, o.repeatAt, o.repeats = ordered, 0, 0
	}
	if moving := u.current || u.crawling() && u.progress.moved; !moving {
		return
	}
	if o.flight = max(o.flight, 2*int64(u.ledger.body)); len(u.peers) == 1 {
		o.flight = maxFlight // no other site's ACK will set the pace, and none waits for the channel
	}
	for more := !u.moments.on || u.moments.left > 0; more; {
		more = u.sendFresh() && u.moments.spend()
	}
	if o.ordered >= o.sent || len(u.peers) == 1 {
		return
	}
	if o.repeatAt == 0 {
		o.repeatAt, o.offeredAt = u.expectACK(), u.now
	}
	switch batch := u.batches.heardAt - o.offeredAt; {
	case !u.timing.elastic():
	case o.repeats < 3 && batch > u.strained(2*u.disk.took+2*u.air.age+u.timing.Retry/4):
		o.repeatAt = u.now // a site has passed the message over
	case batch < u.ackDelay():
		// No site is late while the budget holds it back.
		if at := u.orderAt(u.lastSentIsUrgent()); at > u.now {
			o.repeatAt = max(o.repeatAt, at+u.ackDelay())
		}
	}
	if u.reached(o.repeatAt) && !u.stillQueued(u.pool.get(MessageID{o.source, o.ordered})) && u.maySpeak() {
		u.spoke()
		u.repeat()
	}
}

// sendFresh sends one frame of messages for the first time, if it may.
func (u *Unit) sendFresh() bool {
	o := &u.outbox
	if o.sent == o.next && o.queued() == 0 {
		return false
	}
	if o.cost(min(o.ordered, o.sent), o.sent) >= o.flight {
		o.cramped = true
		return false
	}
	if u.lagging() || !u.hasCredit() {
		return false
	}
	// In a stream of small proposals, a moment's wait fills the frame.
	if size, urgent := u.backlog(); size < u.ledger.body && !urgent && !u.reached(o.sentAt+u.timing.Slot/8) {
		return false
	}
	w, first := u.newFrame(), o.sent
	for o.sent < o.next || u.start(w.room()) {
		m := u.pool.get(MessageID{o.source, o.sent})
		if !w.message(m) {
			break
		}
		m.since = u.now
		o.sent++
	}
	if o.sent == first {
		return false
	}
	o.sentAt = u.now
	u.sendData(KindMessage, w)
	return true
}

// lagging reports whether much of what this unit has sent is overdue to commit.
// New messages would then only take the channel from the repair of the old.
func (u *Unit) lagging() bool {
	o := &u.outbox
	oldest := u.pool.get(MessageID{o.source, o.oldest})
	return o.cost(o.oldest, o.sent) > 2*o.flight && u.now-oldest.since > u.lap()/2+u.timing.recovery()/2
}

// backlog measures what waits to be sent, up to a frame's worth.
func (u *Unit) backlog() (size int, urgent bool) {
	o := &u.outbox
	size = int(o.cost(o.sent, o.next))
	for _, p := range o.waiting {
		if size += len(p.Data) + maxMessageHead; size >= u.ledger.body || p.Urgent {
			return size, p.Urgent
		}
	}
	return size, o.sent < o.next || len(o.bulk.waiting) > 0
}

// expectACK returns when a message sent now should have been ordered: at once
// if it is urgent, and else when three sites in earshot have had their turn.
func (u *Unit) expectACK() time.Duration {
	o := &u.outbox
	backoff := u.timing.Retry * time.Duration(1<<min(o.repeats, 4)-1)
	if urgent := u.lastSentIsUrgent(); u.timing.elastic() || urgent && o.repeats < 3 {
		if backoff /= 5; u.manyHops() {
			backoff += u.timing.Retry // the site may be some hops away
		}
		return u.orderAt(urgent) + u.strained(u.ackDelay()) + backoff
	}
	n, r := u.slotNow()+1, u.ledger.schedule.Rings[0]
	for chances := 0; n < u.slotNow()+uint64(max(r.size(), 3)); n++ {
		if u.neighbour(u.peer(r.Members[r.site(n)].Number)) {
			if chances++; chances == 3 {
				break
			}
		}
	}
	return u.local(u.timing.due(n)) + u.timing.Slot/2 + u.disk.took + backoff
}

func (u *Unit) lastSentIsUrgent() bool {
	return u.pool.get(MessageID{u.outbox.source, u.outbox.sent - 1}).urgent
}

// ackDelay is the longest that a site which is free to order a message should take to say so.
func (u *Unit) ackDelay() time.Duration { return u.prompt() + 2*u.disk.took }

// repeat sends the oldest unordered messages again, and names a neighbour to confirm them.
func (u *Unit) repeat() {
	o := &u.outbox
	w := u.newFrame()
	helpers := u.recruit(nil, o.repeats)
	if w.helpers(helpers[:min(len(helpers), 1)]); o.repeats%4 != 3 { // the site may be out of reach
		w.to = u.hub()
	}
	w.repeat()
	for seq := o.ordered; seq < o.sent && w.message(u.pool.get(MessageID{o.source, seq})); {
		seq++
	}
	u.sendData(kindRepeat, w)
	o.repeats++
	o.repeatAt, o.offeredAt = u.expectACK(), u.now
	u.wakeAt(o.repeatAt)
}

// heardHold takes an unscheduled ACK: a neighbour will order the message in
// its own slot, so repeats can rest for a lap.
func (u *Unit) heardHold(id MessageID) {
	if o := &u.outbox; id == (MessageID{o.source, o.ordered}) && o.repeatAt != 0 {
		o.repeatAt = max(o.repeatAt, u.now+u.lap()+u.timing.Slot)
	}
}

// pace adjusts the flight to a neighbour's fresh ACK. If that leaves out a
// message sent well before it, frames are queueing or being lost.
func (u *Unit) pace(s *slot) {
	o := &u.outbox
	if !o.cramped || s.n+1 < u.slotNow() {
		return
	}
	next := u.frontier(o.source, s.n+1)
	m := u.pool.get(MessageID{o.source, next})
	switch {
	case next < o.sent && m != nil && m.since < u.closedAt(s)-u.timing.Slot/2:
		o.flight, o.probing = o.flight*7/8, false
	case o.probing:
		o.flight *= 2
	default:
		o.flight += o.flight/16 + int64(u.ledger.body)/2
	}
	o.flight, o.cramped = min(o.flight, maxFlight), false
}
