package mrbp

import (
	"cmp"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// token is a unit's progress through its own turns.
type token struct {
	turn     uint64  // every own slot up to here has had its ACK
	announce []*slot // own slots whose frame is ready to go
	late     uint64
	alarm    time.Duration // see StampBy
	note     []byte        // see Note
	doubted  bool          // see weighOwnMessages
}

// StampBy asks that the log show a stamp of at least the group time t soon
// after t, even if nothing is proposed. Zero withdraws the wish.
func (u *Unit) StampBy(t time.Duration) { u.token.alarm = t }

// passToken issues the ACKs of this unit's slots as their time comes.
func (u *Unit) passToken() {
	t := &u.token
	t.turn = max(t.turn, u.base-1)
	for {
		s := u.slot(t.turn + 1)
		if s == nil {
			if u.open()[0].settled() && !u.paused { // its own slots have filled the window
				u.wakeAt(u.now + 1)
			}
			break
		}
		if s.n > u.slotNow() {
			u.awaitTurn(s.n)
			break
		}
		if s.own() && !u.closeSlot(s) {
			break
		}
		t.turn++
	}
	u.closeEarly()
}

func (u *Unit) announce() {
	if t := &u.token; len(t.announce) > 0 {
		u.sendTurn(t.announce)
		t.announce = t.announce[:0]
	}
}

func (u *Unit) awaitTurn(n uint64) {
	sched := &u.ledger.schedule
	for last := min(sched.horizon(), n+MaxMembers); n <= last; n++ {
		r := sched.ringAt(n)
		if n <= u.committed() {
			r = u.slot(n).ring
		}
		if r.Members[r.site(n)].Unit == u.self.Unit {
			u.wakeAt(u.local(u.timing.due(n)))
			return
		}
	}
}

// closeSlot ends one of this unit's turns. It reports false if the slot must
// wait for the reservation.
//
// A slot has one ACK for all time. A non-empty one is synced before it is
// sent, so a restart finds it. An empty one is not, so after a restart every
// slot up to the old reservation may have had one, and gets no other.
func (u *Unit) closeSlot(s *slot) bool {
	if s.verdict != undecided || s.ack != nil {
		// It closed early, or was dropped ahead of time. The turn's frame still tells the news.
		if !s.unsynced && !s.urgent() {
			u.announceAtEnd(s)
		}
		return true
	}
	if s.n > u.disk.reserved {
		return false
	}
	if u.current && s.n < u.slotNow() {
		u.token.late++
	}
	if u.mayOrder(s) && u.mayBatch(s) {
		s.ack = u.draft(s.n)
	}
	if s.ack == nil {
		s.verdict = empty
		u.announceAtEnd(s)
		return true
	}
	s.unsynced, s.heardAt = true, u.now
	u.chargeBatch(s)
	u.gather(s)
	u.store(s)
	u.syncBy(u.now)
	return true
}

// announceAtEnd has the turn's frame sent, if s is the turn's last slot.
func (u *Unit) announceAtEnd(s *slot) {
	if s.n == s.ring.turnEnd(s.n) || u.ledger.schedule.ringAt(s.n+1) != s.ring {
		u.token.announce = append(u.token.announce, s)
	}
}

// mayOrder reports whether a non-empty ACK is allowed in s, and likely to be kept.
func (u *Unit) mayOrder(s *slot) bool {
	late := u.ring - u.timing.due(s.n)
	// A deaf member gives up on everybody's slots, and must not stop them from being used.
	winnable := s.tally == nil || s.tally.majority(func(v vote) bool { return v.floor == 0 })
	return s.n > u.disk.tainted && s.mine == noVote && winnable && (u.current && late < u.timing.recovery()/2 || u.crawling() && late < u.patience.extra/2)
}

// orderable returns a held message, unless it is this unit's own and still unsent.
func (u *Unit) orderable(q *queue, seq uint64) *message {
	if q.source == u.outbox.source && seq >= u.outbox.sent {
		return nil
	}
	return q.held[seq]
}

// weighOwnMessages learns from a committed slot whether this unit's messages
// get through. Over a link that passes only small frames its ACKs do and its
// messages do not, and each such ACK holds the ring up for 2R. So after one is
// dropped, the unit leaves its messages to the other sites until one has them.
func (u *Unit) weighOwnMessages(s *slot) {
	if u.hasOwnMessages(s) && (s.verdict == kept || s.own()) {
		u.token.doubted = s.verdict != kept
	}
}

func (u *Unit) hasOwnMessages(s *slot) bool {
	return s.ack != nil && slices.ContainsFunc(s.ack.spans, func(sp span) bool { return sp.first.source == u.outbox.source })
}

// leavesOwnMessages reports whether they are for other sites to order. At the elastic pace the next turn may come before the verdict on the last.
func (u *Unit) leavesOwnMessages() bool {
	unanswered := func(s *slot) bool {
		return s.verdict == undecided && s.own() && u.now-s.heardAt > u.timing.recovery()+u.slack() && u.hasOwnMessages(s)
	}
	return u.token.doubted || u.now < u.moments.fullTo || u.timing.elastic() && slices.ContainsFunc(u.open(), unanswered)
}

// draft returns the ACK for slot n, or nil if it would be empty.
func (u *Unit) draft(n uint64) *ack {
	a := &ack{slot: n, stamp: u.group.Truncate(time.Microsecond), urgent: u.timing.elastic(), evict: u.toEvict()}
	var stale uint64
	// A slow disk would make the ACK late and hold everybody up, so leave the
	// work to the other sites for as long as they might do it.
	others := u.slot(n).ring.size() > 1
	slow := others && u.disk.took > u.timing.recovery()/2
	budget, room := maxSlotBytes, u.ledger.body/3
	for i := range u.pool.queues {
		// Starting at a different source each time shares out a full slot.
		q := u.pool.queues[(n+uint64(i))%uint64(len(u.pool.queues))]
		sp := span{first: MessageID{q.source, u.frontier(q.source, n)}}
		if m := u.orderable(q, sp.first.seq); m == nil || slow && u.now-m.since < 2*u.lap() ||
			others && q.source == u.outbox.source && u.leavesOwnMessages() ||
			u.ledger.schedule.roster().seatNumbered(q.number) < 0 {
			continue
		}
		var expiring *message // the first; a span's expiries are stale together or not at all
		for m := u.orderable(q, sp.end()); m != nil && m.cost() <= budget; m = u.orderable(q, sp.end()) {
			if m.expiry > 0 {
				if expiring = cmp.Or(expiring, m); m.aged != expiring.aged {
					break
				}
			}
			budget -= m.cost()
			sp.count++
			a.urgent = a.urgent || m.urgent
		}
		if sp.count > 0 {
			if expiring != nil && (expiring.aged || !u.current) { // without a current view, its clock may lag
				stale |= 1 << len(a.spans)
			}
			a.spans = append(a.spans, sp)
			if room -= len(sp.append(nil)); room <= 0 || len(a.spans) == MaxMembers {
				break
			}
		}
	}
	parts := slices.Concat(u.rise(), u.notePart(), u.absentPart())
	if stale != 0 && u.ledger.level > 1 {
		parts = pack.Part(parts, partStale, pack.Uint(nil, stale))
	}
	if len(a.spans) == 0 && len(a.evict) == 0 && len(parts) == 0 && !u.alarmRings() {
		return nil
	}
	if u.direct {
		parts = pack.Part(parts, partCollect, nil)
	}
	a.readParts(pack.NewReader(parts))
	return a
}

func (u *Unit) alarmRings() bool {
	alarm := u.token.alarm
	if alarm == 0 || u.group.Truncate(time.Microsecond) < alarm || u.ledger.stamp >= alarm {
		return false
	}
	for _, s := range u.open() {
		if a := s.public(); a != nil && a.stamp >= alarm {
			return false
		}
	}
	return true
}
