package mrbp

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/wire"
	"github.com/convoy/convoy/internal/wire/codec"
	"github.com/convoy/convoy/internal/wire/pack"
)

// ErrExpired is the papers' L2 abort: the ACK was stamped after the
// proposal's expiry, or the proposal has waited out a restart for nobody knows how long.
var ErrExpired = errors.New("the proposal expired before it was ordered")

var errTooLarge = errors.New("the proposal is too large for its kind")

// A Delivery is one step of the global order: a whole proposal, or an eviction.
type Delivery struct {
	ID      MessageID // as in [Proposal.ID]; zero for a change that nobody proposed
	Kind    Kind
	Source  Member        // who proposed it, if anybody did
	Subject Member        // who joined, left or was evicted
	Data    []byte        // shared with the record, so it must not be changed
	Expiry  time.Duration // the proposal's, in whole microseconds; 0 for none
	Err     error         // if not nil, every unit refuses the proposal for this reason
}

// A Ledger is the protocol state that all units derive from the log alone: the
// ring, and how far each source has come. It comes from [Found], or from
// [Ledger.UnmarshalBinary] on a zero value, and is not safe for concurrent use.
type Ledger struct {
	schedule schedule
	level    int
	body     int           // the room in a frame, in bytes
	stamp    time.Duration // the latest stamp committed
	numbered uint32        // the last member number given out
	streams  []stream      // by the roster's seats
}

// ledgerImage is a ledger in a snapshot. The names of its fields, and of theirs, are part of the format.
type ledgerImage struct {
	Schedule schedule
	Body     int
	Stamp    time.Duration
	Numbered uint32
	Streams  []stream
	Level    int `codec:",omitempty"` // left out at level 1, as the first release did
}

// A stream is the duplicate filter for one member.
type stream struct {
	Boot, Next uint64
	First      uint64 // the first fragment of the proposal under way
	Partial    []byte // its fragments so far
	BulkFrom   uint64 `codec:",omitempty"` // the same for a bulk proposal: 1 + its first fragment, or 0
	Bulk       []byte `codec:",omitempty"`
}

// MaxBody is the most room that a group can give a frame's body, in bytes.
const MaxBody = 9000

const minBody = 500

// Found returns the ledger of a new group of one, whose frames have room for
// body bytes, from 500 to [MaxBody], and whose group time starts at start. The
// founder gets number 1. The group is at the lowest protocol level that has the timing.
func Found(founder Member, timing Timing, body int, start time.Duration) (*Ledger, error) {
	if err := timing.Validate(); err != nil {
		return nil, err
	}
	if body < minBody || body > MaxBody {
		return nil, fmt.Errorf("the room in a frame is %d bytes; it must be from %d to %d", body, minBody, MaxBody)
	}
	return found(founder, timing, body, start), nil
}

func found(founder Member, timing Timing, body int, start time.Duration) *Ledger {
	founder.Number = 1
	l := &Ledger{
		schedule: schedule{Timing: timing},
		level:    1, body: body, stamp: start, numbered: 1, streams: make([]stream, 1),
	}
	l.schedule.Rings = []*ring{l.schedule.newRing(1, []Member{founder}, nil)}
	if timing.elastic() {
		l.Raise(2)
	}
	return l
}

// Committed is the slot through which the ledger is complete.
func (l *Ledger) Committed() uint64 { return l.schedule.Through }

// Time is the group time of the latest record. It never goes back.
func (l *Ledger) Time() time.Duration { return l.stamp }

// Timing is the group's pace after the committed slot.
func (l *Ledger) Timing() Timing { return l.schedule.timingOf(l.schedule.Rings[0]) }

// Members lists all who have joined and not gone. The caller must not change it.
func (l *Ledger) Members() []Member { return l.schedule.roster().Members }

// Skip commits the slots up to through as holding nothing. It never goes back.
func (l *Ledger) Skip(through uint64) { l.schedule.advance(through) }

// Commit skips to the record's slot, which must be a later one, and commits
// it. It calls deliver for each step of the order. With a nil deliver it keeps
// the order but no fragments, so such a ledger must never be given one later.
func (l *Ledger) Commit(rec *Record, deliver func(Delivery)) {
	l.Skip(rec.Slot())
	l.stamp, l.level = max(l.stamp, rec.Stamp()), max(l.level, rec.ack.level)
	assemble := deliver != nil
	if !assemble {
		deliver = func(Delivery) {}
	}
	if rec.ack.absent != nil {
		l.schedule.excuse(*rec.ack.absent)
	}
	for _, m := range rec.messages {
		if d, whole := l.order(m, rec.ack, assemble); whole {
			l.enact(d, deliver)
		}
	}
	for _, number := range rec.ack.evict {
		if gone, err := l.evict(l.schedule.roster().seatNumbered(number)); err == nil {
			deliver(Delivery{Kind: Evict, Subject: gone})
		}
	}
}

// order accepts m if it is its source's next message, and returns the proposal that it completes.
func (l *Ledger) order(m *message, by *ack, assemble bool) (d Delivery, whole bool) {
	next, alive := l.next(m.id.source)
	seat := l.schedule.roster().seatNumbered(m.id.number)
	if !alive || seat < 0 || m.id.seq != next {
		return d, false
	}
	s := &l.streams[seat]
	if s.Boot != m.id.boot {
		*s = stream{Boot: m.id.boot}
	}
	s.Next++
	first, data := s.First, []byte(nil)
	if m.bulk {
		first, data = s.orderBulk(m, assemble)
	} else if data = assembled(&s.Partial, m, assemble); !m.more {
		s.First = s.Next
	}
	if m.more {
		return d, false
	}
	d = Delivery{ID: MessageID{m.id.source, first}, Kind: m.kind, Source: l.Members()[seat], Data: data, Expiry: m.expiry}
	switch {
	// A ledger that keeps no fragments must change the roster as all others do.
	case len(data) > maxData, m.kind >= Join && first != m.id.seq:
		d.Data, d.Err = nil, errTooLarge
	case m.expiry > 0 && (l.stamp > m.expiry || by.stale != 0 && by.isStale(m.id)):
		d.Err = ErrExpired
	}
	return d, true
}

// assembled returns a proposal's data up to and including m, and keeps it in partial while more is to come.
func assembled(partial *[]byte, m *message, assemble bool) []byte {
	if !assemble || !m.more && *partial == nil {
		return m.data
	}
	data := *partial
	if len(data) <= maxData {
		data = append(data, m.data...)
	}
	if *partial = nil; m.more {
		*partial = data
	}
	return data
}

// next returns the sequence number that a source must commit next. A source is
// alive until its member goes or a newer boot commits; one whose number the
// ledger has yet to reach counts as alive.
func (l *Ledger) next(src source) (seq uint64, alive bool) {
	seat := l.schedule.roster().seatNumbered(src.number)
	if seat < 0 {
		return 0, src.number > l.numbered
	}
	if s := &l.streams[seat]; src.boot <= s.Boot {
		return s.Next, src.boot == s.Boot
	}
	return 0, true
}

// needs reports whether a message could still be applied. Once false, it stays so.
func (l *Ledger) needs(id MessageID) bool {
	next, alive := l.next(id.source)
	return alive && id.seq >= next
}

// Fork returns an independent copy without proposal data, as a [Unit] keeps it.
func (l *Ledger) Fork() *Ledger {
	c := *l
	c.streams = slices.Clone(l.streams)
	for i := range c.streams {
		c.streams[i].Partial, c.streams[i].Bulk = nil, nil
	}
	return &c
}

// MarshalBinary encodes the ledger for a snapshot.
func (l *Ledger) MarshalBinary() ([]byte, error) {
	image := ledgerImage{l.schedule, l.body, l.stamp, l.numbered, l.streams, 0}
	if l.level > 1 {
		image.Level = l.level
	}
	return codec.Marshal(&image)
}

// UnmarshalBinary replaces the ledger with an encoded one. After an error the ledger is unchanged.
func (l *Ledger) UnmarshalBinary(data []byte) error {
	var in ledgerImage
	if err := codec.Unmarshal(data, &in); err != nil {
		return fmt.Errorf("decoding the ledger: %w", err)
	}
	if in.Level > wire.Level {
		return fmt.Errorf("the ledger is at protocol level %d: %w", in.Level, pack.ErrNewer)
	}
	s := &in.Schedule
	if err := s.Timing.Validate(); err != nil {
		return err
	}
	if !s.possible() || len(in.Streams) != s.roster().size() || in.Body < minBody || in.Body > MaxBody {
		return errors.New("decoding the ledger: its ring or frame size is impossible")
	}
	for _, r := range s.Rings {
		r.window = s.timingOf(r).window(r.size())
	}
	*l = Ledger{in.Schedule, max(in.Level, 1), in.Body, in.Stamp, in.Numbered, in.Streams}
	return nil
}
