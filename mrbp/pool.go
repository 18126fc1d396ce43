package mrbp

import (
	"cmp"
	"slices"
)

// A unit refuses messages past these limits, unless an ACK has ordered them.
const (
	maxPoolBytes   = 64 << 20
	maxPoolSources = 4 * MaxMembers
)

// A pool holds the messages that have not committed yet.
type pool struct {
	queues []*queue // by source
	bytes  int
}

type queue struct {
	source
	held   map[uint64]*message
	swept  uint64 // nothing below it is held
	urgent uint64 // one past the last urgent message
}

func (p *pool) find(src source) (int, bool) {
	return slices.BinarySearchFunc(p.queues, src, func(q *queue, src source) int {
		return cmp.Or(cmp.Compare(q.number, src.number), cmp.Compare(q.boot, src.boot))
	})
}

func (p *pool) get(id MessageID) *message {
	if i, ok := p.find(id.source); ok {
		return p.queues[i].held[id.seq]
	}
	return nil
}

func (p *pool) full() bool { return p.bytes >= maxPoolBytes || len(p.queues) >= maxPoolSources }

// add takes a message that the ledger needs and the pool lacks.
func (p *pool) add(m *message) {
	i, ok := p.find(m.id.source)
	if !ok {
		p.queues = slices.Insert(p.queues, i, &queue{source: m.id.source, held: map[uint64]*message{}})
	}
	q := p.queues[i]
	q.held[m.id.seq] = m
	p.bytes += m.cost()
	if m.urgent {
		q.urgent = max(q.urgent, m.id.seq+1)
	}
}

// sweep drops what the ledger no longer needs.
func (p *pool) sweep(l *Ledger) {
	p.queues = slices.DeleteFunc(p.queues, func(q *queue) bool {
		drop := func(seq uint64) {
			if m := q.held[seq]; m != nil {
				p.bytes -= m.cost()
				delete(q.held, seq)
			}
		}
		next, alive := l.next(q.source)
		if alive && next-q.swept <= uint64(len(q.held)) {
			for seq := q.swept; seq < next; seq++ {
				drop(seq)
			}
		} else {
			for seq := range q.held {
				if !alive || seq < next {
					drop(seq)
				}
			}
		}
		q.swept = next
		return len(q.held) == 0
	})
}

// lookup finds a message in the pool or in a recently committed slot.
func (u *Unit) lookup(id MessageID) *message {
	if u.ledger.needs(id) {
		return u.pool.get(id)
	}
	for _, s := range slices.Backward(u.slots) {
		if s.record != nil && s.ack.has(id) {
			if i := slices.IndexFunc(s.record.messages, func(m *message) bool { return m.id == id }); i >= 0 {
				return s.record.messages[i]
			}
		}
	}
	return nil
}

// frontier returns a source's first message that is neither committed nor
// ordered by a slot below limit that may yet be kept.
func (u *Unit) frontier(src source, limit uint64) uint64 {
	next, _ := u.ledger.next(src)
	for _, s := range u.open() {
		if s.n >= limit {
			break
		}
		if s.ack == nil || s.verdict.void() {
			continue
		}
		for _, sp := range s.ack.spans {
			if sp.has(MessageID{src, next}) {
				next = sp.end()
			}
		}
	}
	return next
}
