package mrbp

import (
	"cmp"
	"time"
)

// A large proposal is numbered whole, so all that its source proposes later
// waits for it. A *bulk* one is numbered a fragment at a time, and other
// proposals go between its fragments. The ledger puts those together apart.

// bulkShare is how many frames of later proposals may pass before a bulk fragment has its turn.
const bulkShare = 3

// bulk is a source's bulk proposals, oldest first.
type bulk struct {
	waiting []*Proposal
	taken   int // bytes of the first that have been numbered
	passed  int // the cost of other messages since the last fragment

	// What overtakes a bulk proposal still waits for the fragments that are numbered. So their cost
	// has a limit, which grows while they commit about as soon as on an idle channel.
	limit    int64
	probe    uint64        // a fragment whose commit is awaited, plus 1; or 0
	probeAt  time.Duration // when it was numbered
	quickest time.Duration // that one has taken
	settled  bool          // the limit has been too high, so it no longer doubles
}

// mayStartBulk reports whether the limit has room for another fragment.
func (u *Unit) mayStartBulk() bool {
	o, b, body := &u.outbox, &u.outbox.bulk, int64(u.ledger.body)
	if b.probe != 0 && o.oldest >= b.probe {
		took := u.now - b.probeAt
		switch b.probe, b.quickest = 0, min(cmp.Or(b.quickest, took), took); {
		case took > b.quickest+u.timing.recovery()/3:
			b.limit, b.settled = b.limit*3/4, true
			b.quickest += (took - b.quickest) / 32 // the path may have become slower for good
		case b.settled:
			b.limit += body + b.limit/16
		default:
			b.limit *= 2
		}
	}
	b.limit = min(max(b.limit, 4*body), maxUncommitted)
	return o.cost(o.oldest, o.next) < b.limit
}

// bulkIsNext reports whether the next number goes to a bulk fragment. That never overtakes an earlier proposal.
func (u *Unit) bulkIsNext() bool {
	o, b := &u.outbox, &u.outbox.bulk
	if len(b.waiting) == 0 || len(o.waiting) == 0 {
		return len(b.waiting) > 0
	}
	return b.waiting[0].serial < o.waiting[0].serial && o.urgent == 0 && b.passed >= bulkShare*u.ledger.body
}

// startBulk numbers the next bulk fragment, if it fits in room.
func (u *Unit) startBulk(room int) bool {
	b := &u.outbox.bulk
	p := b.waiting[0]
	rest := p.Data[b.taken:]
	if !u.fits(rest, room) || !u.mayStartBulk() && len(u.outbox.waiting) == 0 { // among other proposals it has its share
		return false
	}
	if o := &u.outbox; b.probe == 0 && o.cost(o.oldest, o.next) >= b.limit/2 {
		b.probe, b.probeAt = o.next+1, u.now
	}
	if b.taken == 0 {
		u.begin(p)
	}
	m := u.number(p, rest)
	m.bulk, b.passed = true, 0
	if b.taken += len(m.data); !m.more {
		b.waiting[0], b.waiting, b.taken = nil, b.waiting[1:], 0
	}
	if len(b.waiting) == 0 { // the channel may have changed by the next
		*b = bulk{}
	}
	return true
}

// unstarted lists the bulk proposals of which nothing has been sent.
func (b *bulk) unstarted() []*Proposal { return b.waiting[min(b.taken, 1):] }

// orderBulk accepts the next message of a stream, which is a bulk fragment. See [Ledger.order].
func (s *stream) orderBulk(m *message, assemble bool) (first uint64, data []byte) {
	if s.First == m.id.seq {
		s.First++
	}
	if s.BulkFrom == 0 {
		s.BulkFrom = m.id.seq + 1
	}
	first, data = s.BulkFrom-1, assembled(&s.Bulk, m, assemble)
	if !m.more {
		s.BulkFrom = 0
	}
	return first, data
}
