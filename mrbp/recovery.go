package mrbp

import (
	"cmp"
	"slices"
	"time"
)

// A request names this many messages. It doubles while answers come within a
// retry interval and halves when they do not: that is repair's airtime budget.
const (
	minAskSize   = 4
	maxAskSize   = 256
	maxWants     = 16 // spans in one request
	maxHelpers   = 4
	maxDeferrals = 3 // the other asker's helper may be out of earshot
)

// A request is the papers' ACK Retry and NACK in one.
type request struct {
	slot    uint64 // the first slot whose ACK or verdict is lacking, or 0
	needACK bool
	wants   []span
}

func (r request) none() bool { return r.slot == 0 && len(r.wants) == 0 }

// asking is the state of this unit's own recovery.
type asking struct {
	last     request
	attempts int // that have brought nothing
	size     uint64
	notUntil time.Duration
	deferred int           // how often it has since waited for the answer to somebody else's question
	offset   time.Duration // keeps units that miss the same thing from asking at once
}

// askForMissing sends one retry frame for all that is overdue. For a blocked
// unit this backs off into its slow beacon.
func (u *Unit) askForMissing() {
	a := &u.asking
	if !a.last.none() && u.satisfied(a.last) {
		if a.attempts == 1 && len(a.last.wants) > 0 {
			a.size = min(2*a.size, maxAskSize)
		}
		if a.last, a.attempts, a.notUntil = (request{}), 0, 0; u.timing.elastic() && !u.current {
			a.notUntil = u.now + u.timing.stagger() // all is overdue, and most of it on its way
		}
	}
	if !u.reached(a.notUntil) {
		return
	}
	about := u.firstOverdue()
	if about == nil || !u.maySpeak() {
		return
	}
	u.spoke()
	if a.attempts > 0 {
		a.size = max(a.size/2, minAskSize)
		if len(a.last.wants) > 0 && u.holds(a.last.wants[0].first) {
			a.attempts = 0 // it brought something
		}
	}
	a.last = u.missing(about)
	if helpers := u.recruit(about, a.attempts); len(helpers) > 0 || about.seat >= 0 {
		u.sendRetry(helpers, a.last)
	}
	interval := u.timing.Retry
	if u.timing.elastic() && u.hurry() != nil {
		interval = min(u.strained(interval*2/5), interval)
	} else if about.urgent() {
		interval /= 2
	}
	a.notUntil = u.now + min(interval<<min(a.attempts/2, 8), u.timing.recovery()) + u.copyWait() + u.jitter(interval/2)
	a.attempts, a.deferred = a.attempts+1, 0
	u.spreadAsking()
	u.wakeAt(a.notUntil)
}

// spreadAsking draws a new offset. A frame lost in a collision is missed by
// all at once, so the spread grows with the ring.
func (u *Unit) spreadAsking() {
	u.asking.offset = u.jitter(min(u.timing.Retry*time.Duration(max(len(u.peers), 16))/16, u.timing.recovery()/3))
}

func (u *Unit) holds(id MessageID) bool { return !u.ledger.needs(id) || u.pool.get(id) != nil }

func (u *Unit) satisfied(r request) bool {
	if s := u.openSlot(r.slot); s != nil && !u.answers(s, r.needACK) {
		return false
	}
	for _, sp := range r.wants {
		for i := range sp.count {
			if !u.holds(sp.at(i)) {
				return false
			}
		}
	}
	return true
}

// answers reports whether this unit knows what a request about s is after.
func (u *Unit) answers(s *slot, needACK bool) bool {
	if needACK {
		return s.verdict.void() || s.public() != nil
	}
	return s.verdict != undecided
}

// firstOverdue returns the first slot that scheduled frames have had their
// chance to settle and have not.
func (u *Unit) firstOverdue() *slot {
	hurry := u.hurry()
	for _, s := range u.open() {
		if s.settled() || s.unsynced {
			continue
		}
		at := u.askTime(s)
		if hurry != nil && s.n <= hurry.n {
			at = u.hurriedAskTime(s, hurry, at)
		}
		if u.reached(at) {
			return s
		}
	}
	return nil
}

// hurry returns the last urgent slot that is open, or nil. It waits for all before it.
func (u *Unit) hurry() *slot {
	for _, s := range slices.Backward(u.open()) {
		if s.urgent() && !s.verdict.void() {
			return s
		}
	}
	return nil
}

// hurriedAskTime is askTime for a slot that is urgent, or that the urgent slot hurry waits for.
func (u *Unit) hurriedAskTime(s, hurry *slot, usual time.Duration) time.Duration {
	t, offset := u.timing, u.asking.offset
	if !t.elastic() {
		wait := u.prompt()
		if s.record != nil {
			wait += u.disk.took + time.Duration(s.ring.majority())*t.stagger()
		}
		return min(usual, hurry.heardAt+wait+offset/4)
	}
	// While votes keep coming, they may bring what is missing.
	since, wait := max(s.heardAt, s.stirredAt), t.stagger()/2
	switch {
	case s.verdict == kept:
		return min(usual, u.now)
	case s.ack == nil:
		since, wait = max(hurry.heardAt, min(max(s.stirredAt, hurry.stirredAt), hurry.heardAt+t.recovery()/2)), t.stagger()
	case s.record != nil:
		since, wait = max(since, s.votedAt, s.heardAt+u.disk.took), 2*t.stagger()
	}
	return since + u.strained(wait+min(2*u.air.age, t.Retry)+offset*time.Duration(min(len(u.peers), 16))/16)
}

func (u *Unit) askTime(s *slot) time.Duration {
	due, t := u.local(u.timing.due(s.n))+u.asking.offset, u.timing
	lap := t.lap(s.ring.size())
	switch {
	case s.verdict == kept: // only the data stands between this unit and the commit
		return min(due, u.now)
	case s.ack == nil:
		return due + t.due(s.ring.turnEnd(s.n)-s.n) + t.recovery()*2/3
	case s.record == nil:
		return max(due, s.heardAt) + min(lap/3, t.recovery()/2)
	default: // a majority's turns have passed, and their votes have had time to travel
		return due + lap/2 + t.recovery()/2
	}
}

// missing lists what to ask for: the verdict or ACK of about, if it is not nil
// and lacks one, and the oldest messages that ACKs name and the pool lacks.
func (u *Unit) missing(about *slot) (r request) {
	if about != nil && (about.ack == nil || about.record != nil) {
		r.slot, r.needACK = about.n, about.ack == nil && (about.verdict == kept || about.mine.floor == 0 || about.mine.floor.keeps())
	}
	budget := u.asking.size
	for _, s := range u.open() {
		if s.public() == nil || s.record != nil {
			continue
		}
		for _, sp := range s.ack.spans {
			for i := range sp.count {
				id, last := sp.at(i), len(r.wants)-1
				switch {
				case u.holds(id):
					continue
				case budget == 0:
					return r
				case last >= 0 && r.wants[last].at(r.wants[last].count) == id:
					r.wants[last].count++
				case len(r.wants) == maxWants:
					return r
				default:
					r.wants = append(r.wants, span{id, 1})
				}
				budget--
			}
		}
	}
	return r
}

// overhear waits for the answer when a neighbour asks this unit's own question.
func (u *Unit) overhear(r request) {
	s := u.openSlot(r.slot)
	shared := s != nil && !u.answers(s, r.needACK) || len(r.wants) > 0 && !u.holds(r.wants[0].first)
	if a := &u.asking; shared && a.deferred < maxDeferrals {
		a.notUntil, a.deferred = max(a.notUntil, u.now+u.timing.Retry/2+u.jitter(a.offset)), a.deferred+1
	}
}

type candidate struct {
	number uint32
	score  float64
}

// recruit names the neighbours to ask about a slot (nil for any purpose): the
// likeliest one first, then twice as many with each attempt, and in the end
// all of them by turns, since a link may work one way only.
func (u *Unit) recruit(about *slot, attempt int) []uint32 {
	var all []candidate
	hidden := u.hidden()
	for _, p := range u.peers {
		if p.Unit != u.self.Unit && u.neighbour(p) && hidden&crowdOf(p.Number) == 0 {
			all = append(all, candidate{p.Number, u.promise(p, about)})
		}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	if u.direct {
		return u.recruitOne(all, attempt)
	}
	helpers := make([]uint32, min(len(all), 1<<min(attempt, 8), maxHelpers))
	for i := range helpers {
		helpers[i] = all[(attempt+i)%len(all)].number
	}
	return helpers
}

// promise scores a neighbour: first by whether it has the data, then by its link.
func (u *Unit) promise(p *peer, about *slot) float64 {
	score := p.loss.Reception() - float64(u.now-p.heardAt)/float64(8*u.round())
	if p.blocked {
		score -= 2
	}
	if about == nil {
		return score
	}
	site := u.peer(about.site().Number)
	switch {
	case p.mark >= about.n:
		score += 2
	case u.direct: // votes that nobody overhears must meet somewhere
		if p == site {
			score += 1.5
		}
		score += 1 / float64(1+slices.Index(u.peers, p))
	case about.record != nil && u.manyHops() && !about.tally.holder(about.ring.seatNumbered(p.Number)):
		score++
	case about.record != nil: // votes are wanted, and the last to speak knows most
		score -= float64(u.now-p.heardAt) / float64(u.lap())
	case p == site || about.tally.holder(about.ring.seatNumbered(p.Number)):
		score += 2
	case site != nil && site.via == p.Number:
		score++
	}
	return score
}
