package mrbp

import "bytes"

// commit decides what the tallies allow, and commits settled slots in order.
func (u *Unit) commit() {
	for _, s := range u.open() {
		if s.verdict == undecided && s.tally != nil {
			u.decide(s, s.tally.agreement())
		}
		u.gather(s)
	}
	for !u.paused && len(u.open()) > 0 {
		s := u.open()[0]
		u.gather(s) // the slot before it may have made a missing message needless
		if !s.settled() {
			break
		}
		u.commitSlot(s)
	}
	u.forget(u.committed() - min(u.committed(), u.ledger.schedule.window()) + 1)
}

func (u *Unit) commitSlot(s *slot) {
	rings := u.ledger.schedule.Rings
	u.weighOwnMessages(s)
	u.learnPatience(s)
	u.asking.deferred = 0
	if s.verdict == kept {
		if s.record.heardAt = s.heardAt; bytes.Equal(s.ack.note, u.token.note) {
			u.token.note = nil
		}
		u.store(s)
		u.ledger.Commit(s.record, nil)
		u.pool.sweep(u.ledger)
		u.membership.watchChallenge(s.record)
		u.holdMark(s.n)
		u.beats.owe(s.n)
		u.out.Commits = append(u.out.Commits, s.record)
	} else {
		u.discard(s)
		u.ledger.Skip(s.n)
	}
	if u.ledger.schedule.Rings[0] != rings[0] {
		// A leaver goes when marks show its last slot passed. A restart must not reopen that slot.
		u.holdMark(s.n)
	}
	if now := u.ledger.schedule.Rings; now[0] != rings[0] || now[len(now)-1] != rings[len(rings)-1] {
		u.followRoster()
	}
	u.checkOwnStream()
}

// Extend commits a stretch of a neighbour's log: records are all the kept
// slots in (after, through], in order. It does nothing if that would leave a
// gap. The next [Unit.Step] returns the commits.
func (u *Unit) Extend(after, through uint64, records []*Record) {
	if after > u.committed() || through > maxSlot {
		return
	}
	for _, rec := range records {
		if rec.Slot() > u.committed() && rec.Slot() <= through {
			u.skipTo(rec.Slot() - 1)
			s := u.slot(rec.Slot())
			if rec.ack.aged = s.ack == nil || s.ack.aged; s.ack == nil { // a neighbour's log is a disk too
				s.heardAt = u.now
			}
			s.verdict, s.ack, s.record, s.unsynced = kept, rec.ack, rec, false
			u.commitSlot(s)
		}
	}
	u.skipTo(through)
}

// skipTo commits the slots up to n, which a neighbour's log shows to be void.
func (u *Unit) skipTo(n uint64) {
	for u.committed() < n && len(u.open()) > 0 {
		s := u.open()[0]
		s.verdict = empty
		u.commitSlot(s)
	}
	if u.committed() < n {
		u.holdMark(u.committed() + 1)
		u.ledger.Skip(n)
		u.forget(n + 1)
		u.followRoster()
	}
}

// Install jumps to the ledger of a neighbour's snapshot, which the unit takes
// over, and reports whether that was ahead. The driver must have synced the
// snapshot, and must trim the log to it with the next Write.
func (u *Unit) Install(ledger *Ledger) bool {
	if ledger.Committed() <= u.committed() {
		return false
	}
	u.holdMark(u.committed() + 1)
	u.ledger = ledger
	u.forget(u.committed() + 1)
	u.pool.sweep(ledger)
	u.followRoster()
	u.checkOwnStream()
	return true
}
