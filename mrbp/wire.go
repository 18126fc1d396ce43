package mrbp

import (
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// A frame's body is a head, then any number of items. At level 1 an item is its
// tag and its fields. From level 2 on it is a required part with the same fields.
// Slots are written as distances from the head's committed slot.
// docs/wire.md gives the layout.
const (
	tagVerdicts byte = iota + 1
	tagMarks
	tagACK
	tagVotes
	tagMessage
	tagHelpers
	tagRequest
	tagRepeat
	tagHold
	tagPetition
)

// maxFrameHead is room for a head, one helper and the repeat flag.
const maxFrameHead = 48

// maxPetition bounds a petition's data, apart from any parts in it.
const maxPetition = 2 * MaxName

type head struct {
	serial      uint8  // counts the sender's frames, so that receivers can measure loss
	number      uint32 // the sender's, or 0
	ring, group time.Duration
	committed   uint64
	mark        uint64
}

// A frame is a parsed body. It shares the body's memory, apart from its ACKs.
type frame struct {
	head
	level        int
	aged         bool   // the next item is; see partAged
	first, count uint64 // the slots that verdicts covers
	verdicts     []byte // two bits each
	deafTo       crowd
	cold         coldStart
	slotLength   time.Duration // see partSlot
	marks        []memberMark
	acks         []*ack
	votes        []seatVotes
	messages     []message

	helpers      []uint32 // who should answer the request, repeat or petition
	request      request
	repeat       bool
	hold         MessageID
	petitionKind Kind
	petition     []byte
}

type memberMark struct {
	number uint32
	slot   uint64
	behind uint64 // how far the member's machine is behind that; see partApplied
}

// seatVotes says that a set of seats share one position on a slot.
type seatVotes struct {
	slot  uint64
	vote  vote
	seats uint64
}

func (f *frame) verdict(n uint64) verdict {
	i := n - f.first
	if n < f.first || i >= f.count {
		return undecided
	}
	return verdict(f.verdicts[i/4] >> (i % 4 * 2) & 3)
}

func (f *frame) hasACK(n uint64) bool {
	return slices.ContainsFunc(f.acks, func(a *ack) bool { return a.slot == n })
}

// parse replaces f, reusing its lists.
func (f *frame) parse(body []byte, level int) error {
	*f = frame{
		level: level, marks: f.marks[:0], acks: f.acks[:0], votes: f.votes[:0], messages: f.messages[:0],
		helpers: f.helpers[:0], request: request{wants: f.request.wants[:0]},
	}
	r := pack.NewReader(body)
	f.serial = r.Byte()
	f.number, f.ring, f.group, f.committed = r.Uint32(), r.Time(), r.Time(), r.Max(maxSlot)
	f.mark = f.committed - r.Max(f.committed)
	for level == 1 && r.More() {
		r.Require(f.parseItem(r, r.Byte()))
	}
	r.Parts(func(tag pack.Tag) bool {
		n := byte(tag >> 1)
		known := tag == pack.Required(n) && f.parseItem(r, n)
		switch f.aged = tag == partAged; tag {
		case partDeaf:
			f.deafTo, known = crowd(r.Uint()), true
		case partSlot:
			f.slotLength, known = r.Time(), true
		case partStarting:
			f.cold, known = coldStart{crowd(r.Uint()), r.Max(maxSlot)}, true
		}
		return known
	})
	return r.Err()
}

// parseItem reports whether it knows the tag.
func (f *frame) parseItem(r *pack.Reader, tag byte) bool {
	slot := func() uint64 {
		n := r.Near(f.committed)
		r.Require(n <= maxSlot)
		return n
	}
	switch tag {
	case tagVerdicts:
		f.first, f.count = slot(), r.Max(4*MaxBody)
		f.verdicts = r.Take(int(f.count+3) / 4)
	case tagMarks:
		var number uint32
		first := len(f.marks)
		for range r.Count() {
			// The usual member follows the one before it, and takes one byte.
			v := r.Uint()
			if number++; v&1 != 0 {
				number += r.Uint32()
			}
			n := f.committed + pack.Unzig(v>>1)
			r.Require(n <= maxSlot)
			f.marks = append(f.marks, memberMark{number: number, slot: n})
		}
		if f.level > 1 {
			r.Parts(func(tag pack.Tag) bool {
				if tag == partApplied {
					readApplied(r, f.marks[first:])
				}
				return tag == partApplied
			})
		}
	case tagACK:
		a := readACK(r, f.committed, f.level)
		a.aged, f.acks = f.aged, append(f.acks, a)
	case tagVotes:
		v := seatVotes{slot: slot()}
		v.vote.floor = ballot(r.Max(math.MaxInt32 - 1))
		v.vote.last = ballot(r.Max(uint64(v.vote.floor)+1)) - 1
		v.seats = r.Uint()
		f.votes = append(f.votes, v)
	case tagMessage:
		m := readMessage(r, f.level)
		m.aged = f.aged && m.expiry > 0
		f.messages = append(f.messages, m)
	case tagHelpers:
		r.Require(len(f.helpers) == 0)
		for range r.Max(maxHelpers) {
			f.helpers = append(f.helpers, r.Uint32())
		}
	case tagRequest:
		r.Require(f.request.none())
		shape := r.Max(maxWants<<2 | 3)
		if f.request.needACK = shape&2 != 0; shape&1 != 0 {
			f.request.slot = slot()
		}
		for range shape >> 2 {
			f.request.wants = append(f.request.wants, readSpan(r))
		}
	case tagRepeat:
		f.repeat = true
	case tagHold:
		f.hold = readMessageID(r)
	case tagPetition:
		f.petitionKind, f.petition = Kind(r.Byte()), r.Bytes()
		r.Require((f.petitionKind == Join || f.petitionKind == Barrier) && len(f.petition) <= maxPetition+(f.level-1)*maxParts)
	default:
		return false
	}
	return true
}
