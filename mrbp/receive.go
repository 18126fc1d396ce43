package mrbp

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/google/uuid"
)

// Receive is [Unit.ReceiveFrame] for a group at level 1.
func (u *Unit) Receive(now time.Duration, from uuid.UUID, body []byte) (mark uint64, err error) {
	return u.ReceiveFrame(now, from, Frame{Body: body, Level: 1})
}

// ReceiveFrame takes an authentic frame of this group from another unit, and
// returns the sender's mark. It needs no Kind, and keeps no reference to Body.
// Frames may be lost, repeated, reordered or arbitrarily old. An error means
// that the frame is malformed or too new, and has changed nothing.
func (u *Unit) ReceiveFrame(now time.Duration, from uuid.UUID, in Frame) (mark uint64, err error) {
	if in.Level < 1 || in.Level > u.maxLevel {
		return 0, fmt.Errorf("a frame of level %d, and this unit speaks levels 1 to %d", in.Level, u.maxLevel)
	}
	f := &u.in
	if err := f.parse(in.Body, in.Level); err != nil {
		return 0, err
	}
	f.ring = rescale(f.ring, cmp.Or(f.slotLength, u.ledger.schedule.Timing.Slot), u.timing.Slot)
	u.tick(now)
	u.skipReserved(f.cold)
	u.hearClock(f)
	sender := u.peer(f.number)
	if sender != nil && sender.Unit != from {
		sender = nil
	}
	u.hearMarks(f, sender)
	u.hearLevels(f)
	u.hearMessages(f)
	u.hearSlots(f, sender)
	// What an old frame tells is still true, but nobody is waiting for an answer
	// to it. A replayed petition would seat a unit that is long gone.
	if f.group > u.group-u.timing.Tau1(0) {
		u.forgive(f)
		u.hearRequest(f, from)
	}
	return f.mark, nil
}

func (u *Unit) hearClock(f *frame) {
	behind := f.ring > u.ring+u.timing.Slot
	u.noteAge(u.group - f.group)
	u.ahead = (u.group-u.ring)-(f.group-f.ring) > u.timing.recovery()/4 // a delay ages both times alike
	u.follow(f.ring, f.group)
	if behind && !u.current {
		u.proof = max(u.proof, u.slotNow())
	}
	u.tick(u.now)
	// A blocked sender's frame is recent, but its ring clock has stopped and says nothing of the present.
	running := u.timing.slots(f.ring) < f.committed+u.ledger.schedule.window()
	u.inTouch = u.inTouch || !u.overdue() && running && u.fresh(f)
}

// fresh reports whether a frame is recent enough to say something of the present.
// Group time cannot tell that of what waited in the socket, if the unit froze before it had any.
func (u *Unit) fresh(f *frame) bool {
	return f.group > u.group-u.timing.recovery() && u.now >= u.drainedAt
}

func (u *Unit) hearMarks(f *frame, sender *peer) {
	// Marks confirm views and bear no time. Old ones that a unit took in after
	// a freeze would leave it in fresh frames, and revive other stale units.
	usable := u.current || u.fresh(f)
	if sender != nil {
		u.measure(sender, f.serial)
		if len(f.marks) > 0 { // the two travel together
			if sender.deafFor++; sender.deafTo&f.deafTo == 0 {
				sender.deafFor = 0
			}
			sender.deafTo = f.deafTo
		}
		if usable {
			sender.mark, sender.via = max(sender.mark, f.mark), f.number
		}
	}
	for _, m := range f.marks {
		switch p := u.peer(m.number); {
		case p == nil:
		case p.Unit == u.self.Unit:
			if m.slot > max(u.disk.tainted, u.mark()) {
				u.out.Err = ErrTwin
			}
			u.beats.told(m.slot - m.behind)
		case usable:
			if m.slot > p.mark {
				p.mark, p.via, p.overheard = m.slot, f.number, p.overheard+1
			}
			if f.level > 1 {
				p.applied = max(p.applied, m.slot-m.behind)
			}
		}
	}
}

func (u *Unit) hearMessages(f *frame) {
	for _, in := range f.messages {
		if m := u.lookup(in.id); m != nil {
			m.copies, m.wanted, m.aged = m.copies+1, m.wanted && m.deafTo&crowdOf(f.number) != 0, m.aged && in.aged
			m.spread.heard(f.number, u.now)
			continue
		}
		if in.id.source == u.outbox.source && in.id.seq >= u.outbox.next {
			u.out.Err = ErrTwin
			return
		}
		ordered := func(s *slot) bool { return s.ack != nil && s.ack.has(in.id) }
		named := func(a *ack) bool { return a.has(in.id) && u.openSlot(a.slot) != nil }
		if u.ledger.needs(in.id) && (!u.pool.full() || slices.ContainsFunc(u.open(), ordered) || slices.ContainsFunc(f.acks, named)) {
			m := in
			m.data, m.parts, m.since, m.copies = slices.Clone(in.data), slices.Clone(in.parts), u.now, 1
			if u.timing.elastic() && in.id.number != f.number {
				m.copies++ // its source has sent one too
			}
			m.spread.heard(f.number, u.now)
			u.pool.add(&m)
			u.offerRelay(&m)
		}
	}
	if f.hold != (MessageID{}) {
		u.heardHold(f.hold)
	}
}

func (u *Unit) hearSlots(f *frame, sender *peer) {
	direct := func(s *slot) bool { return sender != nil && s.site().Number == sender.Number }
	for _, a := range f.acks {
		a.aged = a.aged || u.backlogged()
		switch s := u.openSlot(a.slot); {
		case s == nil || s.verdict.void():
		case s.ack != nil:
			s.ack.aged = s.ack.aged && a.aged
			s.ackSpread.heard(f.number, u.now)
		default:
			s.ack, s.heardAt = a, u.now
			s.ackSpread.heard(f.number, u.now)
			u.chargeBatch(s)
			if direct(s) {
				u.pace(s)
			}
		}
	}
	for n := max(f.first, u.committed()+1-min(u.committed(), u.lately()+1)); n < f.first+f.count; n++ {
		v := f.verdict(n)
		if v == undecided {
			continue
		}
		if s := u.slot(n); s != nil {
			s.announced = true
			s.verdictSpread.heard(f.number, u.now)
			if s.verdict == undecided {
				if u.decide(s, v); v == empty && direct(s) {
					u.pace(s)
				}
			}
		}
	}
	for _, v := range f.votes {
		s := u.openSlot(v.slot)
		if s == nil || s.verdict != undecided {
			continue
		}
		for seats := v.seats; seats != 0; seats &= seats - 1 {
			if seat := bits.TrailingZeros64(seats); seat < s.ring.size() && seat != s.seat && s.votes().merge(seat, v.vote) {
				s.stirredAt = u.now
			}
		}
	}
	if sender != nil {
		sender.stuck = 0
		if s := u.slot(f.committed + 1); s != nil && s.verdict == kept && f.count > 0 && !f.hasACK(s.n) {
			sender.stuck = s.n
		}
	}
}

func (u *Unit) hearRequest(f *frame, from uuid.UUID) {
	u.noteWants(f.request.wants, f.deafTo)
	if len(f.helpers) == 0 {
		return
	}
	u.overhear(f.request)
	rank := slices.IndexFunc(f.helpers, func(number uint32) bool {
		p := u.peer(number)
		return p != nil && p.Unit == u.self.Unit
	})
	switch {
	case rank < 0:
	case f.petition != nil:
		u.sponsor(from, f.petitionKind, f.petition)
	case f.repeat && len(f.messages) > 0:
		u.owe(&debt{asker: from, hold: f.messages[0].id}, rank)
	case !f.request.none():
		d := &debt{asker: from, request: f.request, after: f.committed, news: u.knowsMore(f)}
		d.wants = slices.Clone(d.wants)
		u.owe(d, rank)
	}
}

// knowsMore reports whether this unit holds an ACK or a vote on the requested slot that the asker does not.
func (u *Unit) knowsMore(f *frame) bool {
	s := u.slot(f.request.slot)
	if s == nil {
		return false
	}
	if s.public() != nil && !f.hasACK(s.n) {
		return true
	}
	for seat, mine := range s.tally {
		shown := func(v seatVotes) bool { return v.slot == s.n && v.vote == mine && v.seats>>seat&1 != 0 }
		if mine != noVote && s.verdict == undecided && !slices.ContainsFunc(f.votes, shown) {
			return true
		}
	}
	return false
}
