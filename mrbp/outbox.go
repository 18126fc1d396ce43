package mrbp

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// maxUncommitted bounds what one source has started and the ring has not committed.
const maxUncommitted = 2 << 20

// A Proposal is a message for the group. The caller must not change it after Propose.
type Proposal struct {
	Kind   Kind          // one of this package's constants
	Data   []byte        // up to 1 MiB + 8 KiB, and a name for Evict
	Urgent bool          // spend frames out of turn to commit it sooner
	Bulk   bool          // let later proposals overtake it; only for Data that is not urgent, and from protocol level 2 on
	Expiry time.Duration // it ends in [ErrExpired] if ordered after this group time; 0 for none
	ID     MessageID     // set when the proposal first goes on the air

	sponsored bool
	serial    uint64 // its place among its unit's proposals
}

// outbox is this unit as a source. Its numbered messages are in the pool.
type outbox struct {
	source
	waiting []*Proposal
	urgent  int // of those
	bulk    bulk
	serial  uint64 // of the last proposal
	next    uint64 // the next number to give
	sent    uint64 // messages below it have been on the air
	ordered uint64 // messages below it stand in an ACK
	// totals[i] is the cost of all messages below oldest+i, so any run's cost is a difference.
	totals []int64
	oldest uint64

	credit    credit
	flight    int64 // how much may be sent and not yet ordered: what the channel carries in a slot
	cramped   bool  // flight has held a message back
	probing   bool  // flight has never been too large, so it doubles
	sentAt    time.Duration
	repeatAt  time.Duration // 0 while nothing waits for an ACK
	repeats   int
	offeredAt time.Duration // when that wait began
}

func (o *outbox) cost(from, to uint64) int64 { return o.totals[to-o.oldest] - o.totals[from-o.oldest] }

func (o *outbox) sponsoring() (n int) {
	for _, p := range o.waiting {
		if p.sponsored {
			n++
		}
	}
	return n
}

// Propose queues p. It waits there until the unit is a member with a current
// view. If the unit loses its seat, all its proposals that have not committed are void.
// The driver bounds the queue: the unit refuses only what no unit would accept.
func (u *Unit) Propose(p *Proposal) error {
	if p.Kind > Retune || len(p.Data) > maxData {
		return fmt.Errorf("a proposal of kind %d and %d bytes; kinds end at %d, and the limit is %d bytes", p.Kind, len(p.Data), Retune, maxData)
	}
	if p.Kind == Retune && u.ledger.level < 2 {
		return ErrLevel
	}
	p.Bulk = p.Bulk && p.Kind == Data && !p.Urgent && u.ledger.level > 1
	u.outbox.queue(p)
	return nil
}

func (o *outbox) queue(p *Proposal) {
	if o.serial++; p.Urgent {
		o.urgent++
	}
	if p.serial = o.serial; p.Bulk {
		o.bulk.waiting = append(o.bulk.waiting, p)
	} else {
		o.waiting = append(o.waiting, p)
	}
}

// queued counts the proposals that are not wholly numbered.
func (o *outbox) queued() int { return len(o.waiting) + len(o.bulk.waiting) }

// unstarted lists those of which nothing is, oldest first.
func (o *outbox) unstarted() []*Proposal {
	all := slices.Concat(o.waiting, o.bulk.unstarted())
	slices.SortFunc(all, func(a, b *Proposal) int { return cmp.Compare(a.serial, b.serial) })
	return all
}

// take removes a proposal that is not bulk from the queue.
func (o *outbox) take(i int) *Proposal {
	p := o.waiting[i]
	if i == 0 {
		o.waiting[0], o.waiting = nil, o.waiting[1:]
	} else {
		o.waiting = slices.Delete(o.waiting, i, i+1)
	}
	if p.Urgent {
		o.urgent--
	}
	return p
}

// Withdraw takes back a proposal, and reports whether it had never been sent.
func (u *Unit) Withdraw(p *Proposal) bool {
	if p.ID != (MessageID{}) {
		return false
	}
	o := &u.outbox
	if i := slices.Index(o.waiting, p); i >= 0 {
		o.take(i)
	} else if i := slices.Index(o.bulk.waiting, p); i >= 0 {
		o.bulk.waiting = slices.Delete(o.bulk.waiting, i, i+1)
	}
	return true
}

// Spent reports whether a message has committed, or never can.
func (u *Unit) Spent(id MessageID) bool { return !u.ledger.needs(id) }

// start numbers the next proposal, in fragments if need be, if its first one fits in room.
func (u *Unit) start(room int) bool {
	o := &u.outbox
	switch {
	case o.queued() == 0 || o.cost(o.oldest, o.next) >= maxUncommitted:
		return false
	case u.bulkIsNext():
		return u.startBulk(room)
	case !u.fits(o.waiting[0].Data, room):
		return false
	}
	p := o.take(0)
	u.begin(p)
	for data, more := p.Data, true; more; {
		m := u.number(p, data)
		data, more, o.bulk.passed = data[len(m.data):], m.more, min(o.bulk.passed+m.cost(), maxData)
	}
	return true
}

// fragment is the most data in a message.
func (u *Unit) fragment() int { return u.ledger.body - maxFrameHead - maxMessageHead }

func (u *Unit) fits(data []byte, room int) bool {
	return min(len(data), u.fragment())+maxMessageHead <= room
}

// begin names a proposal after the next message.
func (u *Unit) begin(p *Proposal) {
	if p.ID = (MessageID{u.outbox.source, u.outbox.next}); p.Kind == Leave {
		u.membership.leave = p.ID
	}
	if !p.sponsored {
		u.out.Started = append(u.out.Started, p)
	}
}

// number makes the next message, from the start of what is left of a proposal's data.
func (u *Unit) number(p *Proposal, rest []byte) *message {
	o, n := &u.outbox, min(len(rest), u.fragment())
	more := n < len(rest)
	m := &message{id: MessageID{o.source, o.next}, kind: p.Kind, urgent: p.Urgent && !more, more: more, expiry: encodable(p.Expiry), data: rest[:n:n]}
	u.pool.add(m)
	o.totals, o.next = append(o.totals, o.totals[len(o.totals)-1]+int64(m.cost())), o.next+1
	return m
}
