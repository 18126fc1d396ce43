package mrbp

import (
	"math/bits"

	"github.com/convoy/convoy/internal/wire/pack"
)

// At the elastic pace a member whose mark has stopped is declared *absent*. It
// keeps its vote and loses its turns, so nobody waits for them or votes to drop
// them. That is a change of ring like any other, and so is its return.

// partAbsent is the part of an ACK that says which of the roster's seats are absent from now on.
var partAbsent = pack.Required(3)

// seats is a set of places in a ring.
type seats uint64

func (s seats) has(seat int) bool { return s>>seat&1 != 0 }
func (s seats) count() int        { return bits.OnesCount64(uint64(s)) }

// mayLack reports whether a set is a minority of the ring. Every majority then has a site that can bring the others back.
func (r *ring) mayLack(absent seats) bool {
	return absent>>r.size() == 0 && absent.count() <= r.size()-r.majority()
}

// excuse commits an ACK's word on who is absent. If the roster has changed since
// it was issued, the wrong members may lose their turns, until a site mends that.
func (s *schedule) excuse(absent seats) {
	if r := s.roster(); r.Turn != 0 && absent != r.Absent && r.mayLack(absent) {
		s.change(r.Members, nil)
		s.roster().Absent = absent
	}
}

// absentPart returns the part by which this unit's next ACK changes who is absent, or nil.
func (u *Unit) absentPart() []byte {
	r := u.ledger.schedule.roster()
	if r.Turn == 0 || !u.current && !u.crawling() {
		return nil
	}
	var absent seats
	for seat, m := range r.Members {
		// It takes more to lose the turns than to stay without them, so that sites agree.
		p := u.peer(m.Number)
		gone := p.blocked || u.crawling() && u.lag(p) > 3*r.window // their turns may be why it crawls
		if (gone || r.Absent.has(seat) && u.behind(p)) && r.mayLack(absent|1<<seat) {
			absent |= 1 << seat
		}
	}
	if absent == r.Absent || u.said(func(a *ack) bool { return a.absent != nil }) {
		return nil
	}
	return pack.Part(nil, partAbsent, pack.Uint(nil, uint64(absent)))
}
