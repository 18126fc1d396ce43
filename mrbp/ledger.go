package mrbp

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/codec"
)

// ErrExpired is the papers' L2 abort: the ACK was stamped after the proposal's expiry.
var ErrExpired = errors.New("the proposal expired before it was ordered")

// A Delivery is one step of the global order: a whole proposal, or an eviction.
type Delivery struct {
	ID      MessageID // of the first fragment; zero for a change that nobody proposed
	Kind    Kind
	Source  Member
	Subject Member // who joined, left or was evicted
	Data    []byte
	Expiry  time.Duration
	Err     error // if not nil, every unit refuses the proposal for this reason
}

// A Ledger is the protocol state that all units derive from the log alone: the
// ring, and how far each source has come.
type Ledger struct{ ledger }

type ledger struct {
	Schedule schedule
	Body     int           // the room in a frame, in bytes
	Stamp    time.Duration // the latest stamp committed
	Numbered uint32        // the last member number given out
	Streams  []stream      // by the roster's seats
}

// A stream is the duplicate filter for one member.
type stream struct {
	Boot, Next uint64
	First      uint64 // the first fragment of the proposal under way
	Partial    []byte // its fragments so far
}

// The limits of the room in a frame.
const (
	MinBody = 500
	MaxBody = 9000
)

// Found returns the ledger of a new group of one, whose frames have room for
// body bytes and whose group time starts at start.
func Found(founder Member, timing Timing, body int, start time.Duration) *Ledger {
	founder.Number = 1
	return &Ledger{ledger{
		Schedule: schedule{Timing: timing, Rings: []*ring{{From: 1, Members: []Member{founder}}}},
		Body:     body, Stamp: start, Numbered: 1, Streams: make([]stream, 1),
	}}
}

// Committed is the slot through which the ledger is complete.
func (l *Ledger) Committed() uint64 { return l.Schedule.Through }

// Time is the group time of the latest record. It never goes back.
func (l *Ledger) Time() time.Duration { return l.Stamp }

// Timing is the group's pace.
func (l *Ledger) Timing() Timing { return l.Schedule.Timing }

// Members lists all who have joined and not gone. The caller must not change it.
func (l *Ledger) Members() []Member { return l.Schedule.roster().Members }

// Skip commits the slots up to through as holding nothing.
func (l *Ledger) Skip(through uint64) { l.Schedule.advance(through) }

// Commit skips to the record's slot, which must be a later one, and commits
// it. With a nil deliver it keeps the order but not the data, for good.
func (l *Ledger) Commit(rec *Record, deliver func(Delivery)) {
	l.Skip(rec.Slot())
	l.Stamp = max(l.Stamp, rec.Stamp())
	assemble := deliver != nil
	if !assemble {
		deliver = func(Delivery) {}
	}
	for _, m := range rec.messages {
		if d, whole := l.order(m, assemble); whole {
			l.enact(d, deliver)
		}
	}
	for _, number := range rec.ack.evict {
		if gone, err := l.evict(l.Schedule.roster().seatNumbered(number)); err == nil {
			deliver(Delivery{Kind: Evict, Subject: gone})
		}
	}
}

// order accepts m if it is its source's next message, and returns the proposal that it completes.
func (l *Ledger) order(m *message, assemble bool) (d Delivery, whole bool) {
	next, alive := l.next(m.id.source)
	seat := l.Schedule.roster().seatNumbered(m.id.number)
	if !alive || seat < 0 || m.id.seq != next {
		return d, false
	}
	s := &l.Streams[seat]
	if s.Boot != m.id.boot {
		*s = stream{Boot: m.id.boot}
	}
	s.Next++
	data := m.data
	if assemble && (m.more || s.Partial != nil) && len(s.Partial) <= MaxData {
		s.Partial = append(s.Partial, m.data...)
		data = s.Partial
	}
	if m.more {
		return d, false
	}
	d = Delivery{ID: MessageID{m.id.source, s.First}, Kind: m.kind, Source: l.Members()[seat], Data: data, Expiry: m.expiry}
	s.First, s.Partial = s.Next, nil
	if m.expiry > 0 && l.Stamp > m.expiry {
		d.Err = ErrExpired
	}
	return d, true
}

// next returns the sequence number that a source must commit next. A source is
// alive until its member goes or a newer boot commits; one whose number the
// ledger has yet to reach counts as alive.
func (l *Ledger) next(src source) (seq uint64, alive bool) {
	seat := l.Schedule.roster().seatNumbered(src.number)
	if seat < 0 {
		return 0, src.number > l.Numbered
	}
	if s := &l.Streams[seat]; src.boot <= s.Boot {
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
	c.Streams = slices.Clone(l.Streams)
	for i := range c.Streams {
		c.Streams[i].Partial = nil
	}
	return &c
}

// MarshalBinary encodes the ledger for a snapshot.
func (l *Ledger) MarshalBinary() ([]byte, error) { return codec.Marshal(&l.ledger) }

// UnmarshalBinary replaces the ledger with an encoded one.
func (l *Ledger) UnmarshalBinary(data []byte) error {
	var in ledger
	if err := codec.Unmarshal(data, &in); err != nil {
		return fmt.Errorf("decoding the ledger: %w", err)
	}
	s := &in.Schedule
	if err := s.Timing.Validate(); err != nil {
		return err
	}
	unfit := func(r *ring) bool { return r == nil || r.size() == 0 || r.size() > MaxMembers }
	if len(s.Rings) == 0 || slices.ContainsFunc(s.Rings, unfit) || len(in.Streams) != s.roster().size() ||
		in.Body < MinBody || in.Body > MaxBody {
		return errors.New("decoding the ledger: its ring or frame size is impossible")
	}
	l.ledger = in
	return nil
}
