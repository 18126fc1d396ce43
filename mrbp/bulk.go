package mrbp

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
	if !u.fits(rest, room) {
		return false
	}
	if b.taken == 0 {
		u.begin(p)
	}
	m := u.number(p, rest)
	m.bulk, b.passed = true, 0
	if b.taken += len(m.data); !m.more {
		b.waiting[0], b.waiting, b.taken = nil, b.waiting[1:], 0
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
