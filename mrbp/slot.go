package mrbp

import (
	"slices"
	"time"
)

// maxSlot is beyond any slot that a group reaches: a century of the shortest.
const maxSlot = 1 << 42

// A slot is all that a unit knows of one turn of the token.
type slot struct {
	n       uint64
	ring    *ring
	seat    int // this unit's, or -1
	verdict verdict
	tally   tally // nil until somebody votes; this unit's entry is its synced vote

	ack      *ack
	unsynced bool          // ack is this unit's own, and nobody may hear of it yet
	heardAt  time.Duration // when ack arrived
	gathered []*message    // the needed ones among the first `checked` messages of ack
	checked  uint64
	record   *Record // set once the ACK and all its messages are held
	stored   bool    // record is on disk or on its way

	mine      vote          // this unit's vote, synced or not
	crowdedAt time.Duration // since when a majority has been at mine.floor, or 0
	untold    bool          // no frame has carried the synced vote
	retold    bool          // this unit's ACK has been sent a second time
	votedAt   time.Duration // when it was synced
	stirredAt time.Duration // when another's vote last arrived
	announced bool          // a neighbour has broadcast the verdict

	endedAt                  time.Duration // when the unit began to wait for its ACK, or 0
	ackSpread, verdictSpread spread
}

func (s *slot) site() Member { return s.ring.Members[s.ring.site(s.n)] }
func (s *slot) own() bool    { return s.seat == s.ring.site(s.n) }
func (s *slot) urgent() bool { return s.ack != nil && s.ack.urgent }

// newsworthy reports whether the slot has a verdict that others wait for.
func (s *slot) newsworthy() bool {
	return s.verdict > empty || s.verdict == empty && s.n == s.ring.turnEnd(s.n)
}

// public returns the ACK, if frames may carry it and it could still matter.
func (s *slot) public() *ack {
	if s.unsynced || s.verdict.void() {
		return nil
	}
	return s.ack
}

// settled reports whether the slot can commit once those before it have.
func (s *slot) settled() bool {
	return s.verdict.void() || s.verdict == kept && s.record != nil
}

func (s *slot) votes() tally {
	if s.tally == nil {
		s.tally = newTally(s.ring.size())
	}
	return s.tally
}

// slot returns slot n, or nil if it is forgotten or beyond the horizon.
func (u *Unit) slot(n uint64) *slot {
	if n < u.base || n > u.ledger.schedule.horizon() {
		return nil
	}
	for next := u.base + uint64(len(u.slots)); next <= n; next++ {
		r := u.ledger.schedule.ringAt(next)
		u.slots = append(u.slots, &slot{n: next, ring: r, seat: r.seatOf(u.self.Unit), mine: noVote})
	}
	return u.slots[n-u.base]
}

// openSlot is slot, for one that is not committed.
func (u *Unit) openSlot(n uint64) *slot {
	if n <= u.committed() {
		return nil
	}
	return u.slot(n)
}

// open lists the slots after the committed ones, as far as any is in use.
func (u *Unit) open() []*slot { return u.slots[u.committed()+1-u.base:] }

// said reports whether an open slot that may yet be kept has such an ACK.
func (u *Unit) said(such func(*ack) bool) bool {
	return slices.ContainsFunc(u.open(), func(s *slot) bool { return s.ack != nil && !s.verdict.void() && such(s.ack) })
}

// recent lists the slots from n on, committed or not.
func (u *Unit) recent(n uint64) []*slot {
	return u.slots[min(max(n, u.base)-u.base, uint64(len(u.slots))):]
}

// forget drops the slots before n.
func (u *Unit) forget(n uint64) {
	if n > u.base {
		drop := min(n-u.base, uint64(len(u.slots)))
		clear(u.slots[:drop])
		u.slots, u.base = u.slots[drop:], n
	}
}

// gather makes the slot's record once every message that it needs is held.
func (u *Unit) gather(s *slot) {
	if s.ack == nil || s.record != nil || s.verdict.void() {
		return
	}
	skip := s.checked
	for _, sp := range s.ack.spans {
		for i := skip; i < sp.count; i++ {
			if id := sp.at(i); u.ledger.needs(id) {
				m := u.pool.get(id)
				if m == nil {
					return
				}
				s.gathered = append(s.gathered, m)
			}
			s.checked++
		}
		skip -= min(skip, sp.count)
	}
	s.record = &Record{ack: s.ack, messages: s.gathered}
}

// lately is how many committed slots can still be news to a neighbour.
func (u *Unit) lately() uint64 { return earlySlots + 2*u.ledger.schedule.Rings[0].Turn }
