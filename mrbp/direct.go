package mrbp

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/pack"
)

// Where a driver sends each neighbour a copy of a frame, a run of votes that
// all hear costs the square of the ring's size. A site there asks in its ACK to
// *collect* the votes: voters answer it alone and at once, and it tells all the
// verdict. Retries, their answers, repeats and beats also go to one unit each.

// partCollect is the part of an ACK by which its site collects the votes.
var partCollect = pack.Optional(0)

// Direct tells the unit whether its frames reach each neighbour as a copy of its own. See [Frame.To].
func (u *Unit) Direct(direct bool) { u.direct = direct && u.timing.elastic() }

// collector returns the member that collects the votes on a slot, or nil if all should hear them.
// A contested slot's site may be dead, so its votes go to the first member that nobody suspects.
func (u *Unit) collector(s *slot) *peer {
	switch contested := s.tally.highestFloor() > 0; {
	case !contested && s.ack != nil && s.ack.collect:
		return u.peer(s.site().Number)
	case contested && u.direct:
		for _, m := range s.ring.Members {
			if p := u.peer(m.Number); p != nil && m != s.site() && !u.suspect(p) {
				return p
			}
		}
	}
	return nil
}

// decide takes a slot's verdict. If this unit collects its votes, it owes all the news, even if another has told it.
func (u *Unit) decide(s *slot, v verdict) {
	if s.verdict = v; v > empty {
		if p := u.collector(s); p != nil && p.Unit == u.self.Unit {
			s.untold, s.announced = true, false
		}
	}
}

// votesFor returns the members that need this unit's untold votes, or nil if all do.
func (u *Unit) votesFor() (units []uuid.UUID) {
	for _, s := range u.recent(u.committed() - min(u.committed(), u.lately())) {
		if !s.untold || s.announced || s.verdict == empty {
			continue
		}
		p := u.collector(s)
		if p == nil || p.Unit == u.self.Unit {
			return nil
		}
		if !slices.Contains(units, p.Unit) {
			units = append(units, p.Unit)
		}
	}
	return units
}

// copyTime is about how much longer a frame for all takes as copies.
func (u *Unit) copyTime() time.Duration {
	if !u.direct {
		return 0
	}
	return time.Duration(len(u.peers)) * u.timing.stagger() / 4
}

// copyWait is how much longer to wait for an answer, as a few such frames may be ahead of it.
func (u *Unit) copyWait() time.Duration {
	return 3*u.copyTime() + min(4*u.queueing(), 12*u.copyTime())
}

// hub returns who should get a frame that only a site needs, and will pass on: the first neighbour from the token on.
// It is zero if the frame should go to all, as in a small ring or when that is this unit.
func (u *Unit) hub() uuid.UUID {
	r := u.ledger.schedule.Rings[0]
	for i := 0; u.direct && r.size() > smallRing && i < r.size(); i++ {
		p := u.peer(r.Members[(r.site(u.nextSlot())+i)%r.size()].Number)
		if p.Unit == u.self.Unit {
			break
		}
		if u.neighbour(p) && !p.blocked {
			return p.Unit
		}
	}
	return uuid.Nil
}

// recruitOne is recruit where a frame for several would go to all. Every other attempt is at any
// member by chance. Else a few that are asked only by each other would stay each other's only neighbours.
func (u *Unit) recruitOne(best []candidate, attempt int) []uint32 {
	if attempt%2 == 0 && len(best) > 0 {
		return []uint32{best[0].number}
	}
	first := u.random.IntN(len(u.peers))
	for i := range u.peers {
		if p := u.peers[(first+i)%len(u.peers)]; p.Unit != u.self.Unit {
			return []uint32{p.Number}
		}
	}
	return nil
}

// only returns the unit that a frame is for, if the others are to be spared it.
func (u *Unit) only(unit uuid.UUID) uuid.UUID {
	if u.direct {
		return unit
	}
	return uuid.Nil
}
