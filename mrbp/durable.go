package mrbp

import (
	"slices"
	"time"
)

// Saved is the protocol state that outlives a crash, apart from records. A
// driver stores it whole, with any fields that later releases add, and gives it
// back to [New]. A unit that starts from a snapshot sets only Committed.
type Saved struct {
	Committed uint64        // the stored records up to this slot are the log, and later ones are open
	Reserved  uint64        // no ACK has been issued past this slot
	Time      time.Duration // group time
	Votes     []SavedVote   // on the slots after Committed
}

// SavedVote is this unit's position on an open slot.
type SavedVote struct {
	Slot  uint64
	Floor int32 // it will vote in no lower ballot
	Last  int32 // the latest ballot it voted in, or -1
}

// A Write is one atomic transaction. Saved replaces its predecessor, so a vote
// vanishes only in the transaction that records its slot as committed.
type Write struct {
	Saved  Saved
	Put    []*Record // replacing any at the same slot
	Delete []uint64  // slots that were stored and then dropped; none of them is in Put
	Level  int       // a program of a lower protocol level must refuse the store from this write on
}

// disk tracks what is synced, what is being synced and what is waiting.
type disk struct {
	reserved uint64 // synced
	tainted  uint64 // an earlier boot may have issued empty ACKs up to here
	cold     coldStart

	next     Write         // records gathered for the next write
	dueAt    time.Duration // when that must start, or 0
	nextHold uint64        // the first slot that the mark may not pass before it, or 0

	flying    *Write
	hold      uint64 // as nextHold, for flying
	startedAt time.Duration
	took      time.Duration // by the last write
}

func (u *Unit) restore(saved Saved, records []*Record) {
	u.disk.reserved, u.disk.tainted = saved.Reserved, saved.Reserved
	for _, rec := range records {
		if s := u.openSlot(rec.Slot()); s != nil {
			rec.age()
			s.ack, s.record, s.stored, s.heardAt = rec.ack, rec, true, u.now
			// The slot may have been applied before the crash. No view is current without it.
			u.follow(u.timing.due(s.n), 0)
			for _, m := range rec.messages {
				if u.ledger.needs(m.id) && u.pool.get(m.id) == nil {
					u.pool.add(m)
				}
			}
		}
	}
	for _, v := range saved.Votes {
		if s := u.openSlot(v.Slot); s != nil && s.seat >= 0 {
			s.mine = vote{ballot(v.Floor), ballot(v.Last)}
		}
	}
	u.countOwnVotes(saved.Votes)
}

// Save asks for a Write at the next step, for a driver with state of its own to sync.
func (u *Unit) Save() { u.syncBy(u.now) }

func (u *Unit) syncBy(t time.Duration) {
	if u.disk.dueAt == 0 || t < u.disk.dueAt {
		u.disk.dueAt = t
	}
}

func (u *Unit) store(s *slot) {
	if !s.stored {
		s.stored = true
		u.disk.next.Put = append(u.disk.next.Put, s.record)
	}
}

func (u *Unit) discard(s *slot) {
	if s.stored {
		w := &u.disk.next
		w.Put = slices.DeleteFunc(w.Put, func(r *Record) bool { return r.Slot() == s.n })
		w.Delete = append(w.Delete, s.n)
		u.holdMark(s.n) // up to the mark, whatever is on disk is served as kept
	}
	s.ack, s.record, s.gathered, s.stored = nil, nil, nil, false
}

// holdMark keeps the mark below slot n until n's commit is synced. That sync
// can wait a little for a vote to share it with.
func (u *Unit) holdMark(n uint64) {
	if u.disk.nextHold == 0 {
		u.disk.nextHold = n
	}
	u.syncBy(u.now + u.timing.Slot)
}

// mark is how far this unit tells others that it has committed. It passes no
// entry that a power cut could take away. Nor does it pass the reservation, so
// a mark beyond the reservation exposes a data folder that was rolled back.
func (u *Unit) mark() uint64 {
	mark := min(u.committed(), u.disk.reserved)
	for _, hold := range [...]uint64{u.disk.hold, u.disk.nextHold} {
		if hold != 0 {
			mark = min(mark, hold-1)
		}
	}
	return mark
}

// flush starts the next write if one is due and none is out.
func (u *Unit) flush() {
	d := &u.disk
	if d.flying != nil {
		return
	}
	// Renew early enough that the sync ends before the old reservation does.
	margin := min(reserveAhead/4+2*d.took, 4*reserveAhead) + earlySlots*u.timing.Slot
	at := max(u.ring, u.timing.due(u.committed()))
	renewal := u.now + u.timing.due(d.reserved) - margin - at
	if !u.reached(renewal) && (d.dueAt == 0 || !u.reached(d.dueAt)) {
		return
	}
	w := d.next
	w.Level = u.diskLevel()
	w.Saved = Saved{Committed: u.committed(), Reserved: max(d.reserved, u.timing.slots(at+margin+u.reserveStep())+1), Time: u.group}
	for _, s := range u.open() {
		if s.mine != noVote {
			w.Saved.Votes = append(w.Saved.Votes, SavedVote{s.n, int32(s.mine.floor), int32(s.mine.last)})
		}
	}
	d.flying, d.hold, d.startedAt = &w, d.nextHold, u.now
	d.next, d.nextHold, d.dueAt = Write{}, 0, 0
	u.out.Write = &w
}

// Synced reports, once, that the last [Write] is on disk. After a write fails, the
// driver must discard the unit.
func (u *Unit) Synced(now time.Duration) {
	u.tick(now)
	d := &u.disk
	w := d.flying
	d.flying, d.hold, d.reserved, d.took = nil, 0, w.Saved.Reserved, u.now-d.startedAt
	u.countOwnVotes(w.Saved.Votes)
	for _, rec := range w.Put {
		if s := u.slot(rec.Slot()); s != nil && s.unsynced {
			s.unsynced = false
			u.token.announce = append(u.token.announce, s)
		}
	}
}

// countOwnVotes is the only way by which this unit's votes enter a tally, and so a frame.
func (u *Unit) countOwnVotes(votes []SavedVote) {
	for _, v := range votes {
		if s := u.openSlot(v.Slot); s != nil && s.seat >= 0 && s.votes().merge(s.seat, vote{ballot(v.Floor), ballot(v.Last)}) {
			s.untold, s.votedAt = true, u.now
		}
	}
}
