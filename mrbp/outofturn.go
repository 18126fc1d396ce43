package mrbp

import "time"

// speakUp sends votes that should not wait for the token. Voters go one after
// another, starting behind the site, and the rest stay silent once they hear the verdict.
func (u *Unit) speakUp() {
	slowNews := u.unheard() > 0.1
	for _, s := range u.recent(u.committed() - min(u.committed(), earlySlots)) {
		if u.unanswered(s) {
			s.retold = true
			u.sendVotes()
			return
		}
		if !s.untold || s.announced || !u.pressing(s, slowNews) {
			continue
		}
		if u.reached(u.cue(s)) && u.maySpeak() {
			u.spoke()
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
	if !s.urgent() || s.tally.highestFloor() > 0 {
		return s.votedAt + time.Duration(ahead)*u.timing.stagger()*2/3
	}
	silent := 0
	for silent < ahead && !s.tally.holder((s.seat-1-silent+m)%m) {
		silent++
	}
	return max(s.votedAt, s.stirredAt) + time.Duration(silent)*u.timing.stagger()
}

// pressing reports whether a vote is worth a frame of its own: on an urgent
// slot, on a contested one, or as the vote that made a majority where news is slow.
func (u *Unit) pressing(s *slot, slowNews bool) bool {
	switch {
	case s.verdict == empty:
		return false
	case s.urgent(), s.tally.highestFloor() > 0 && s.n <= u.slotNow()+earlySlots:
		return true
	}
	return s.verdict == kept && slowNews
}

// unanswered reports whether this unit's urgent ACK has drawn no vote. It has
// then probably collided, and nobody knows that there is something to ask for.
func (u *Unit) unanswered(s *slot) bool {
	return s.verdict == undecided && s.urgent() && s.own() && !s.retold && s.tally.voters() == 1 &&
		u.reached(s.votedAt+u.disk.took+4*u.timing.stagger())
}
