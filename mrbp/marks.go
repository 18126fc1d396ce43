package mrbp

import (
	"cmp"
	"iter"
	"slices"
	"time"
)

// A peer is what this unit knows of a member, itself included.
type peer struct {
	Member
	mark    uint64 // the highest slot it is known to have committed; 0 if unknown
	known   uint64 // this unit's committed slot when it learnt of the member
	from    uint64 // the first slot of the ring that it was then in
	applied uint64 // and through which its machine is known to have come; 0 if unknown
	able    uint64 // its mark when it last said that it runs level 2
	via     uint32 // the neighbour that last brought news of it

	missed      uint64        // its latest slot whose ACK was not heard in time
	laggingFrom time.Duration // since when its mark has been a window behind, or 0
	blocked     bool

	link
	stuck uint64 // a kept slot whose ACK its last frame lacked, or 0
}

// A Peer is a member as this unit sees it.
type Peer struct {
	Member
	Listed    bool          // it is on the roster
	Seated    bool          // it is in the ring in force, which follows the roster by a window
	Mark      uint64        // the highest slot it is known to have committed; 0 if unknown
	Lag       time.Duration // how far that is behind this unit's committed slot, less the silence that long turns add
	Blocked   bool          // its mark has stopped
	Neighbour bool          // it was heard directly, lately
	Applied   uint64        // the slot through which its driver is known to have finished; see [Unit.Unapplied]
	Stalled   bool          // that is over τ1 behind its mark
	InTouch   bool          // it was heard lately, directly or by its votes on the first open slot
	Level     int           // the highest protocol level that it is known to run
	Loss      float64       // the share of its frames that this unit has lately missed, while it was a neighbour
}

// Peers yields all who are on the roster or still have slots, this unit included.
func (u *Unit) Peers() iter.Seq[Peer] {
	return func(yield func(Peer) bool) {
		for _, p := range u.peers {
			listed := u.ledger.schedule.roster().seatNumbered(p.Number) >= 0
			seated := u.ledger.schedule.Rings[0].seatNumbered(p.Number) >= 0
			lag := max(u.timing.due(u.lag(p))-(u.round()-u.lap()), 0)
			if !yield(Peer{p.Member, listed, seated, p.mark, lag, p.blocked, u.neighbour(p), p.applied, u.stalled(p), u.inTouchWith(p), u.levelOf(p), float64(p.loss)}) {
				return
			}
		}
	}
}

func (u *Unit) inTouchWith(p *peer) bool {
	if p.heardAt != 0 || len(u.open()) == 0 {
		return u.neighbour(p)
	}
	s := u.open()[0]
	seat := s.ring.seatNumbered(p.Number)
	return seat >= 0 && s.tally != nil && s.tally[seat].floor > 0
}

func (u *Unit) peer(number uint32) *peer {
	i, ok := slices.BinarySearchFunc(u.peers, number, func(p *peer, n uint32) int { return cmp.Compare(p.Number, n) })
	if !ok {
		return nil
	}
	return u.peers[i]
}

// listPeers rebuilds the peer table from the schedule.
func (u *Unit) listPeers() {
	var peers []*peer
	for _, r := range u.ledger.schedule.Rings {
		for _, m := range r.Members {
			if len(peers) > 0 && m.Number <= peers[len(peers)-1].Number {
				continue // later rings only add higher numbers
			}
			p := u.peer(m.Number)
			if p == nil {
				p = &peer{Member: m, known: u.committed(), from: r.From}
			}
			peers = append(peers, p)
		}
	}
	u.peers = peers
}

func (u *Unit) lag(p *peer) uint64 {
	return u.committed() - min(max(cmp.Or(p.mark, p.known), p.from), u.committed())
}

// behind reports whether p's mark is older than a turn and a repair explain.
func (u *Unit) behind(p *peer) bool { return u.timing.due(u.lag(p)) > u.round()+u.timing.recovery() }

// watchPeers judges members by their marks, not by their silence, which also
// catches one that sends but cannot hear.
func (u *Unit) watchPeers() {
	window, round, mark := u.ledger.schedule.window(), u.round(), u.mark()
	for _, p := range u.peers {
		if p.Unit == u.self.Unit {
			p.mark, p.applied = mark, u.applied()
			continue
		}
		if u.timing.elastic() && !u.wasCurrent() { // slots that were skipped took no time
			p.known = u.committed()
		}
		switch {
		case !u.behind(p):
			p.laggingFrom, p.blocked = 0, false
		case u.lag(p) < window || !u.current:
			p.laggingFrom = 0
		case p.laggingFrom == 0:
			p.laggingFrom = u.now
		case u.now-p.laggingFrom > round: // after a burst of commits, its new mark needs a round to arrive
			p.blocked = true
		}
	}
}

// suspect reports whether a member's coming slots are unlikely to have an ACK.
func (u *Unit) suspect(p *peer) bool {
	if p.blocked {
		return true
	}
	if p.mark >= p.missed || u.overdue() || u.crawling() {
		return false
	}
	s := u.slot(p.missed)
	return s == nil || s.ack == nil && s.verdict != empty
}

func (u *Unit) majorityPassed(r *ring, n uint64) bool {
	passed := 0
	for _, m := range r.Members {
		if u.peer(m.Number).mark >= n {
			passed++
		}
	}
	return passed >= r.majority()
}
