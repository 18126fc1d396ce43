package mrbp

import "time"

// castVotes moves this unit's vote on every undecided slot. When to raise a
// floor is policy, and always safe. When to vote is not: see tally.safe.
func (u *Unit) castVotes() {
	u.dropAhead()
	for _, s := range u.open() {
		if s.verdict != undecided || s.seat < 0 {
			continue
		}
		v := s.mine
		if floor := u.floorFor(s); floor > v.floor {
			v.floor, s.crowdedAt = floor, 0
		}
		if v.last < v.floor && (s.record != nil || !v.floor.keeps()) && u.safeWith(s, v) {
			v.last = v.floor
			if v.last.keeps() {
				u.store(s)
			}
		}
		if v != s.mine {
			s.mine = v
			u.syncBy(u.now)
		}
	}
}

// safeWith counts this unit's new floor in the test, since the floor and the
// vote that rests on it reach the disk together.
func (u *Unit) safeWith(s *slot, v vote) bool {
	t := s.votes()
	synced := t[s.seat]
	t[s.seat] = v
	ok := t.safe(v.floor)
	t[s.seat] = synced
	return ok
}

func (u *Unit) floorFor(s *slot) ballot {
	floor, top := s.mine.floor, s.tally.highestFloor()
	switch {
	case floor == 0 && !u.givesUp(s, top > 0):
		return 0
	case floor == 0 || top > floor:
		return max(top, 1)
	case !s.tally.majority(func(v vote) bool { return v.floor >= floor }):
		return floor // an isolated unit never climbs
	}
	if s.crowdedAt == 0 { // a slot that is dropped ahead of time has until its time
		s.crowdedAt = max(u.now, u.local(u.timing.due(s.n)))
	}
	// The timeout grows until a ballot has time to finish, however slow the network or the disks.
	timeout := time.Duration(floor)*u.timing.recovery()/3 + 2*u.disk.took
	if u.timing.elastic() {
		timeout += u.patience.extra + 2*u.copyWait()
	}
	if u.reached(s.crowdedAt + timeout) {
		return floor + 1
	}
	return floor
}

// givesUp reports whether to leave ballot 0.
func (u *Unit) givesUp(s *slot, contested bool) bool {
	if s.record != nil && s.mine.last == never {
		return false // vote first
	}
	if s.ack == nil && s.n > u.slotNow()+u.lately() {
		return false // far from its time
	}
	if u.overdue() && s.n <= u.slotNow() && !u.timing.elastic() {
		return true // the ring clock may have stopped, so there is no waiting for it
	}
	if at, waiting := u.patienceEnds(s, contested); !waiting || !u.reached(at) {
		return false
	}
	if p := u.peer(s.site().Number); p != nil && s.ack == nil {
		p.missed = s.n
	}
	return true
}

// dropAhead gives up on a suspect's slots before their time, so that a crash
// costs one pause and not one per lap. It takes them a horizon at a time,
// which saves syncs.
func (u *Unit) dropAhead() {
	horizon := u.ledger.schedule.horizon()
	soon := u.slotNow() + u.timing.slots(u.lap()+u.timing.recovery()/2)
	for _, p := range u.peers {
		if p.Unit == u.self.Unit || !u.suspect(p) {
			continue
		}
		u.slot(horizon)
		started := false
		for _, s := range u.open() {
			if s.site().Number != p.Number || s.seat < 0 || s.verdict != undecided || s.ack != nil || s.mine.floor > 0 {
				continue
			}
			if started = started || s.n <= soon || s.tally.highestFloor() > 0; started {
				s.mine.floor = 1
				u.syncBy(u.now)
			}
		}
	}
}
