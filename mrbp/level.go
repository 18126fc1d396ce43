package mrbp

import (
	"slices"

	"github.com/convoy/convoy/internal/wire"
	"github.com/convoy/convoy/internal/wire/pack"
)

// A group's protocol level says which formats its units use. It is part of the
// ledger, and rises when a slot is kept whose ACK says so.
//
// Only a unit that knows the new level can read that ACK. So no older program
// votes for the rise, stores it or commits past it, whatever the timing, and the
// rest of this file is policy: it finds a moment at which nobody is left behind.

// partLevel is the part of an ACK that raises the level.
var partLevel = pack.Required(0)

// ableOffset turns a member number into one that no member has. At level 1, a
// mark under that number says that the member ran level 2 when its mark stood
// there. The first release ignores the marks of strangers without a word.
const ableOffset = 1 << 31

// Level is the group's protocol level as of the committed slot.
func (l *Ledger) Level() int { return l.level }

// Raise sets the level of a ledger that [Found] has just made, for a group that
// no older program is to join. It stops at the highest that this release knows.
func (l *Ledger) Raise(level int) { l.level = max(l.level, min(level, wire.Level)) }

// levelFor is the lowest level that can write some parts.
func levelFor(parts []byte) int { return 1 + min(len(parts), 1) }

// level is the lowest level that can write the message.
func (m *message) level() int {
	if m.bulk || m.kind == Retune {
		return 2
	}
	return levelFor(m.parts)
}

// level is the lowest level that can write the record.
func (r *Record) level() int {
	level := levelFor(r.ack.parts)
	for _, m := range r.messages {
		level = max(level, m.level())
	}
	return level
}

// frameLevel is the level that this unit speaks: the ledger's, or more while
// it has an ACK to pass on that needs more.
func (u *Unit) frameLevel() int {
	level := u.ledger.level
	if level < u.maxLevel {
		for _, s := range u.open() {
			if a := s.public(); a != nil {
				level = max(level, levelFor(a.parts))
			}
		}
	}
	return level
}

// diskLevel is the level that a program needs to read this unit's log. It falls again if a rise is dropped.
func (u *Unit) diskLevel() int {
	level := u.ledger.level
	if level < u.maxLevel {
		for _, s := range u.open() {
			if s.stored {
				level = max(level, s.record.level())
			}
		}
	}
	return level
}

// levelOf is the highest level that a member is known to run. Its word lapses
// when its mark moves on without it, as after a return to an older program.
func (u *Unit) levelOf(p *peer) int {
	switch {
	case p.Unit == u.self.Unit:
		return u.maxLevel
	case p.able > 0 && p.able+u.ledger.schedule.window() >= p.mark && !u.longGone(p):
		return max(u.ledger.level, 2)
	}
	return u.ledger.level
}

// watchLevels notes the moment since which all members have seemed able to rise.
func (u *Unit) watchLevels() {
	if u.ledger.level >= u.maxLevel {
		return
	}
	if self := u.peer(u.self.Number); self != nil {
		self.able = self.mark
	}
	if !u.current || slices.ContainsFunc(u.peers, func(p *peer) bool { return u.levelOf(p) < u.maxLevel }) {
		u.riseAfter = 0
	} else if u.riseAfter == 0 {
		u.riseAfter = u.nextSlot() + u.ledger.schedule.window()
	}
}

// rise returns the part by which this unit's next ACK raises the level, or nil.
//
// Each member must have spoken again since all seemed able: one of them may
// have been turned back just before the last was upgraded. And a join that is
// under way may bring in an older program.
func (u *Unit) rise() []byte {
	if u.ledger.level >= u.maxLevel || u.riseAfter == 0 || slices.ContainsFunc(u.peers, func(p *peer) bool { return p.able < u.riseAfter }) {
		return nil
	}
	joins := func(m *message) bool { return m.kind == Join }
	for _, s := range u.open() {
		if !s.verdict.void() && (s.ack != nil && s.ack.level > 0 || s.record != nil && slices.ContainsFunc(s.record.messages, joins)) {
			return nil
		}
	}
	return pack.Part(nil, partLevel, pack.Uint(nil, uint64(u.maxLevel)))
}

// tellLevels adds who is known to run the next level, while the group has not risen to it.
func (u *Unit) tellLevels(w *writer) {
	if w.level == 1 && slices.ContainsFunc(u.peers, func(p *peer) bool { return p.able > 0 }) {
		w.marks(u.peers, func(p *peer) memberMark { return memberMark{number: p.Number + ableOffset, slot: p.able} }, nil)
	}
}

func (u *Unit) hearLevels(f *frame) {
	for _, m := range f.marks {
		if m.number > ableOffset {
			if p := u.peer(m.number - ableOffset); p != nil && p.Unit != u.self.Unit {
				p.able = max(p.able, m.slot)
			}
		}
	}
}
