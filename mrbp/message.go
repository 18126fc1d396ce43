package mrbp

import (
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// maxData is the size limit of a proposal: 1 MiB, and room for an envelope.
const maxData = 1<<20 + 8<<10

// A Kind says what a message is for.
type Kind uint8

// The kinds of message. Their values are part of the wire format. A [Unit]
// makes its own joins; a driver proposes the others.
const (
	Data    Kind = iota // the application's bytes
	Barrier             // marks a place in the order and changes nothing
	Join                // adds a member
	Leave               // removes its source
	Evict               // removes the member that its data names
	Retune              // changes the timing to its data, from [Timing.Bytes]; it needs protocol level 2
)

// A source is one boot of one member. A restart never reuses a message's name.
type source struct {
	number uint32
	boot   uint64
}

// A MessageID names a message for good. It is comparable, and the zero value names none.
type MessageID struct {
	source
	seq uint64
}

// A message is a proposal, or one fragment of it.
type message struct {
	id     MessageID
	kind   Kind
	urgent bool
	more   bool // the next message of this source continues it, or the next bulk one
	bulk   bool
	expiry time.Duration // in group time; 0 for none
	data   []byte
	parts  []byte // as in an ack

	// What this unit has seen of the message on the air. Never sent or stored.
	since  time.Duration // when it was first held
	aged   bool          // it has an expiry, and this unit cannot tell how old it is
	copies int
	spread spread
	wanted bool  // a neighbour asked for it, and can have heard no copy since
	deafTo crowd // those whom that neighbour cannot hear
}

const (
	flagUrgent = 1 << (iota + 3) // the low bits hold the kind
	flagMore
	flagExpiry
	flagBulk

	maxMessageHead = 40
	latestTime     = 1 << 52 * time.Microsecond // see pack.Reader.Time
)

// encodable returns an expiry as all other units will read it.
func encodable(expiry time.Duration) time.Duration {
	if expiry == 0 {
		return 0
	}
	return min(max(expiry, time.Microsecond), latestTime).Truncate(time.Microsecond)
}

// cost is what a message counts for against limits, so that empty ones are not free.
func (m *message) cost() int { return len(m.data) + len(m.parts) + maxMessageHead }

func (m *message) append(b []byte) []byte {
	flags := byte(m.kind)
	if m.urgent {
		flags |= flagUrgent
	}
	if m.more {
		flags |= flagMore
	}
	if m.bulk {
		flags |= flagBulk
	}
	if m.expiry > 0 {
		flags |= flagExpiry
	}
	b = m.id.append(append(b, flags))
	if m.expiry > 0 {
		b = pack.Time(b, m.expiry)
	}
	return append(pack.Bytes(b, m.data), m.parts...)
}

func readMessage(r *pack.Reader, level int) message {
	flags := r.Byte()
	m := message{kind: Kind(flags & 7), urgent: flags&flagUrgent != 0, more: flags&flagMore != 0, bulk: flags&flagBulk != 0, id: readMessageID(r)}
	r.Require(m.kind <= Retune && flags < flagBulk<<1 && (!m.bulk || m.kind == Data) && m.level() <= level)
	if flags&flagExpiry != 0 {
		m.expiry = r.Time()
	}
	if m.data = r.Bytes(); level > 1 {
		m.parts = r.Parts(nil)
		r.Require(len(m.parts) <= maxParts)
	}
	return m
}

func (id MessageID) append(b []byte) []byte {
	return pack.Uint(b, uint64(id.number), id.boot, id.seq)
}

func readMessageID(r *pack.Reader) MessageID {
	id := MessageID{source{r.Uint32(), r.Uint()}, r.Max(1 << 62)}
	r.Require(id.number != 0)
	return id
}
