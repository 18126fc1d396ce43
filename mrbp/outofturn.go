package mrbp

import "time"

// speakUp sends votes that should not wait for the token. Voters go one after
// another, starting behind the site, and the rest stay silent once they hear the verdict.
func (u *Unit) speakUp() {
	slowNews, chained := u.unheard() > 0.1, false
	for _, s := range u.recent(u.committed() - min(u.committed(), u.lately())) {
		if u.unanswered(s) {
			s.retold = true
			u.sendVotes()
			return
		}
		if !s.untold || s.announced || !u.pressing(s, slowNews) {
			continue
		}
		if u.timing.elastic() && s.verdict == undecided && s.tally.highestFloor() == 0 {
			if chained {
				continue // its vote goes with that on the earlier slot
			}
			chained = true
		}
		if collected := u.collector(s) != nil; u.reached(u.cue(s)) && (collected || u.maySpeak()) { // a collected vote is one small frame
			if !collected {
				u.spoke()
			}
			u.sendVotes()
			return
		}
	}
}

// cue is when this unit's turn to speak comes. On an urgent slot that is as soon
// as it has heard the voter before it, so votes follow each other at the
// channel's own pace; only for voters that stay silent does it wait by the clock.
func (u *Unit) cue(s *slot) time.Duration {
	m := s.ring.size()
	ahead := (s.seat - s.ring.site(s.n) - 1 + m) % m
	switch collector, contested := u.collector(s), s.tally.highestFloor() > 0; {
	case collector != nil && !contested && !s.own() && ahead >= s.ring.majority(): // those before it are enough, with one to spare
		return s.votedAt + u.strained(u.timing.stagger())
	case collector != nil:
		return u.now
	case !s.urgent() || contested:
		return s.votedAt + time.Duration(ahead)*u.timing.stagger()*2/3
	case u.moments.on:
		return u.now
	}
	silent, hidden := 0, u.farAway()
	for i := 1; i <= ahead && !s.tally.holder((s.seat-i+m)%m); i++ {
		if seat := (s.seat - i + m) % m; !s.ring.Absent.has(seat) && hidden&crowdOf(s.ring.Members[seat].Number) == 0 {
			silent++
		}
	}
	since := max(s.votedAt, s.stirredAt)
	if u.timing.elastic() && silent > 0 { // a voter cannot speak while another frame is on the air
		since = max(since, min(u.air.heardAt, since+u.timing.recovery()/4))
	}
	return since + time.Duration(silent)*u.timing.stagger()
}

// pressing reports whether a vote is worth a frame of its own: on an urgent
// slot, on a contested one, or as the vote that made a majority where news is slow.
func (u *Unit) pressing(s *slot, slowNews bool) bool {
	switch {
	case s.verdict == empty:
		return false
	case s.urgent(), s.tally.highestFloor() > 0 && (u.timing.elastic() || s.n <= u.slotNow()+earlySlots):
		return true
	}
	return s.verdict == kept && slowNews
}

// unanswered reports whether this unit's urgent ACK has drawn no vote. It has
// then probably collided, and nobody knows that there is something to ask for.
// At the elastic pace its own retry comes as soon.
func (u *Unit) unanswered(s *slot) bool {
	return !u.timing.elastic() && s.verdict == undecided && s.urgent() && s.own() && !s.retold && s.tally.voters() == 1 &&
		u.reached(s.votedAt+u.disk.took+4*u.timing.stagger())
}
