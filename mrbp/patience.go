package mrbp

import "time"

// Patience is how long a unit waits before it gives up on a slot. At the elastic
// pace it is counted in local time and follows the disks, so a slow group
// commits slowly. τ1 does not follow it, and so stays an honest warning.
type patience struct {
	extra time.Duration // learnt from slots that were dropped although their site was alive
}

// slack is what the syncs before an ACK or a vote may take: one that was under way, and their own.
func (u *Unit) slack() time.Duration { return u.disk.took*5/2 + u.patience.extra + 2*u.copyWait() }

// patienceEnds returns the local time at which to give up on s, if the wait has begun.
func (u *Unit) patienceEnds(s *slot, contested bool) (at time.Duration, waiting bool) {
	r := u.timing.recovery()
	wait := r
	switch {
	case s.record != nil && !contested:
		wait = 2*r + u.timing.lap(s.ring.size())
	case s.record == nil && s.ack != nil:
		wait = 2 * r
	}
	switch {
	case !u.timing.elastic():
		return u.local(u.timing.due(s.n) + wait), true
	case s.ack != nil && contested:
		return s.heardAt + r/2 + u.slack(), true
	case s.ack != nil:
		return s.heardAt + wait + u.slack(), true
	}
	if end := s.ring.turnEnd(s.n); s.endedAt == 0 && (end <= u.slotNow() || u.overdue() && s.n <= u.slotNow()) {
		s.endedAt = u.now
	} else if s.endedAt == 0 {
		u.wakeAt(u.local(u.timing.due(end)))
	}
	at, waiting = s.endedAt+wait+u.slack(), s.endedAt != 0
	if since := u.unansweredSince(s); since != 0 {
		if quick := since + 2*u.timing.Retry + u.slack(); !waiting || quick < at {
			return quick, true
		}
	}
	return at, waiting
}

// unansweredSince returns since when the site of s has been silent although work waited
// for it, or 0. Only on a channel that loses next to nothing does that mean much.
func (u *Unit) unansweredSince(s *slot) time.Duration {
	if s.own() || len(u.pool.queues) == 0 || !u.current || s.n > u.slotNow()+s.ring.turn() || u.unheard() > 0.02 {
		return 0
	}
	since := u.waitingSince(s.n)
	site := u.peer(s.site().Number)
	if since == 0 || site == nil {
		return 0
	}
	// The budget may hold the site back, but not past the end of its turn.
	end := u.local(u.timing.due(s.ring.turnEnd(s.n)))
	return max(since, site.heardAt, min(u.batchAt(false), end), end-u.timing.due(s.ring.turn()))
}

// learnPatience backs off while slots of live sites are dropped, and comes back as others commit.
func (u *Unit) learnPatience(s *slot) {
	p, r := &u.patience, u.timing.recovery()
	switch {
	case s.verdict == dropped && s.ack != nil:
		p.extra = min(p.extra*3/2+r/4, max(16*r, u.timing.EvictAfter))
	case s.verdict == kept && p.extra > 4*(u.now-s.heardAt):
		p.extra -= p.extra / 4
	case s.verdict == kept: // it needed much of that patience
	default: // or a crash long after a storm would still be waited out
		p.extra -= p.extra / 512
	}
}
