package mrbp

import (
	"slices"
	"time"

	"github.com/convoy/convoy/internal/wire"
	"github.com/convoy/convoy/internal/wire/pack"
)

// maxSlotBytes bounds the cost of the messages that one ACK orders.
const (
	maxSlotBytes    = 512 << 10
	maxSlotMessages = maxSlotBytes / maxMessageHead
)

// maxParts bounds the parts of an ACK or a message, in bytes, so that it still fits the smallest frame.
const maxParts = 128

// A span is a run of consecutive messages from one source.
type span struct {
	first MessageID
	count uint64
}

func (s span) end() uint64           { return s.first.seq + s.count }
func (s span) at(i uint64) MessageID { return MessageID{s.first.source, s.first.seq + i} }
func (s span) append(b []byte) []byte {
	return pack.Uint(s.first.append(b), s.count)
}

func (s span) has(id MessageID) bool {
	return id.source == s.first.source && id.seq >= s.first.seq && id.seq < s.end()
}

func readSpan(r *pack.Reader) span {
	s := span{readMessageID(r), r.Max(maxSlotMessages)}
	r.Require(s.count > 0)
	return s
}

// An ack is a site's bulk acknowledgement: what its slot holds, if it is kept.
// It never changes. An empty ACK is only a verdict, and has no ack.
type ack struct {
	slot   uint64
	stamp  time.Duration // group time at the site
	urgent bool
	spans  []span
	evict  []uint32 // member numbers
	// parts follow the fields from level 2 on. They are kept as they came, so
	// that those which this release does not know reach the units that do.
	parts []byte
	// These are read from the parts.
	level   int    // the one that the group rises to, or 0
	stale   uint64 // see partStale
	note    []byte
	absent  *seats // nil for no change
	collect bool   // see partCollect

	aged bool // this unit cannot tell how old it is; never stored
}

func (a *ack) has(id MessageID) bool {
	for _, s := range a.spans {
		if s.has(id) {
			return true
		}
	}
	return false
}

func (a *ack) append(b []byte, base uint64) []byte {
	b = pack.Time(pack.Near(b, a.slot, base), a.stamp)
	shape := uint64(len(a.evict)) << 1
	if a.urgent {
		shape |= 1
	}
	b = pack.Uint(b, shape, uint64(len(a.spans)))
	for _, s := range a.spans {
		b = s.append(b)
	}
	for _, number := range a.evict {
		b = pack.Uint(b, uint64(number))
	}
	return append(b, a.parts...)
}

func readACK(r *pack.Reader, base uint64, level int) *ack {
	a := &ack{slot: r.Near(base), stamp: r.Time()}
	shape := r.Max(MaxMembers<<1 | 1)
	a.urgent = shape&1 != 0
	var total uint64
	for range r.Max(MaxMembers) {
		s := readSpan(r)
		a.spans, total = append(a.spans, s), total+s.count
	}
	r.Require(total <= maxSlotMessages)
	for range shape >> 1 {
		a.evict = append(a.evict, r.Uint32())
	}
	if level > 1 {
		a.readParts(r)
	}
	return a
}

func (a *ack) readParts(r *pack.Reader) {
	a.parts = slices.Clone(r.Parts(func(tag pack.Tag) bool {
		switch tag {
		case partLevel:
			if a.level = int(r.Max(255)); a.level > wire.Level {
				r.TooNew()
			}
		case partStale:
			a.stale = r.Uint()
		case partAbsent:
			a.absent = new(seats(r.Uint()))
		case partCollect:
			a.collect = true
		case partNote:
			a.note = slices.Clone(r.Rest())
		default:
			return false
		}
		return true
	}))
	r.Require(len(a.parts) <= maxParts)
}
