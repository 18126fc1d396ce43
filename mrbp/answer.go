package mrbp

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/google/uuid"
)

// maxDebts bounds the requests that wait for an answer: one per asker.
const maxDebts = 2 * MaxMembers

// A debt is a request that named this unit. If the unit lacks the ACK or the
// verdict too, the debt stands for a while, so that news runs down a chain as it arrives.
type debt struct {
	asker uuid.UUID
	request
	after   uint64    // the asker's committed slot
	news    bool      // this unit's tally for the slot is fuller than the asker's
	hold    MessageID // a repeated message to confirm with an unscheduled ACK
	at, end time.Duration
}

// owe records a request in which this unit is the rank-th helper.
func (u *Unit) owe(d *debt, rank int) {
	d.at = u.now + time.Duration(rank)*u.timing.Retry/maxHelpers
	if u.moments.on {
		d.at = u.now
	}
	d.end = u.now + u.strained(u.timing.recovery()/2)
	u.debts = slices.DeleteFunc(u.debts, func(old *debt) bool { return old.asker == d.asker })
	if len(u.debts) < maxDebts {
		u.debts = append(u.debts, d)
	}
}

// noteWants flags the messages that a neighbour lacks, whoever it asked.
func (u *Unit) noteWants(wants []span, deafTo crowd) {
	for m := range u.held(wants) {
		m.wanted, m.deafTo = !u.stillQueued(m), deafTo
	}
}

// held yields the messages of some spans that this unit can serve.
func (u *Unit) held(wants []span) iter.Seq[*message] {
	return func(yield func(*message) bool) {
		budget := maxAskSize
		for _, sp := range wants {
			for i := range sp.count {
				if budget--; budget < 0 {
					return
				}
				if m := u.lookup(sp.at(i)); m != nil && !yield(m) {
					return
				}
			}
		}
	}
}

// forgive drops the gossip debts that another neighbour's frame has just paid.
func (u *Unit) forgive(f *frame) {
	for _, d := range u.debts {
		if v := f.verdict(d.slot); d.at > u.now && (v.void() || d.needACK && f.hasACK(d.slot) || !d.needACK && v == kept) {
			d.slot = 0
		}
	}
}

// payDebts answers, by broadcast, what can be answered now.
func (u *Unit) payDebts() {
	u.debts = slices.DeleteFunc(u.debts, func(d *debt) bool {
		if !u.reached(d.at) || !u.direct && !u.maySpeak() { // an answer for one costs no more than its question
			return u.now > d.end
		}
		if d.hold != (MessageID{}) {
			u.spoke()
			u.confirm(d.hold)
		}
		var messages []*message
		for m := range u.held(d.wants) {
			if m.wanted || u.direct { // no copy has been on the air since the request
				messages = append(messages, m)
			}
		}
		if u.direct && len(messages) > 0 { // nothing else shows that this asker has had them
			d.wants = nil
		}
		s := u.slot(d.slot)
		gossip := s != nil && (d.news || u.answers(s, d.needACK))
		if gossip || len(messages) > 0 {
			if !u.direct {
				u.spoke()
			}
			u.sendMessages(kindAnswer, u.only(d.asker), d.after, messages, gossip)
		}
		return gossip || s == nil || u.now > d.end
	})
}

// confirm sends an unscheduled ACK for a message that this unit can order in its own slot.
func (u *Unit) confirm(id MessageID) {
	m := u.pool.get(id)
	if m == nil {
		if !u.ledger.needs(id) {
			u.sendMessages(kindAnswer, uuid.Nil, u.committed(), nil, true)
		}
		return
	}
	if u.timing.elastic() && m.copies <= 2 {
		return // one loss is no sign that the site is hidden from the source
	}
	if m.urgent || u.timing.elastic() { // the site may be hidden from the source, and cannot wait for this unit's turn
		u.sendMessages(kindAnswer, uuid.Nil, u.committed(), []*message{m}, false)
		return
	}
	w := u.newFrame()
	w.hold(id)
	u.gossip(w, u.committed())
	u.send(kindHold, w)
}

// carry fills the rest of a frame with messages that neighbours probably lack.
// Those bytes cost far less than a retry and its answer.
func (u *Unit) carry(w *writer, urgentOnly bool) {
	const worthwhile = 0.5 // expected neighbours helped
	unheard := u.unheard()
	slots := u.recent(u.committed() - min(u.committed(), uint64(len(u.peers)/2)))
	for _, asked := range [...]bool{true, false} {
		for _, s := range slots {
			if s.record == nil || s.public() == nil || urgentOnly && !s.urgent() {
				continue
			}
			lacking := 0.0
			if !asked && !u.crowded() && !u.moments.on {
				lacking = u.lacking(s)
				if u.timing.elastic() { // in a large ring most losses are collisions, which all suffer alike
					lacking = min(lacking, 8)
				}
			}
			for _, m := range s.record.messages[:min(len(s.record.messages), 16)] {
				if (m.wanted || lacking*math.Pow(unheard, float64(m.copies)) > worthwhile) && !w.has(m) {
					w.message(m)
				}
			}
		}
	}
}

// lacking counts the neighbours that are not known to hold a slot's data.
func (u *Unit) lacking(s *slot) (n float64) {
	for seat, m := range s.ring.Members {
		if p := u.peer(m.Number); p != nil && u.neighbour(p) && p.mark < s.n && !s.tally.holder(seat) {
			n++
		}
	}
	return n
}
