package mrbp

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/pack"
)

// At the elastic pace each frame says whom its sender cannot hear. A unit that
// learns something from such a member passes it on, and does not wait to be asked.

// partDeaf is the part of a frame that holds the members that are hidden from its sender.
var partDeaf = pack.Optional(1)

const (
	// hiddenAfter is how many of a member's frames in a row must be missed.
	hiddenAfter = 3
	// maxRelays bounds the messages that wait to be passed on. Others are left to retries.
	maxRelays = 64
	// A unit sends news up to maxSends times until it hears it passed on, if it has no more
	// than fewNeighbours. Where it has more, there are other ways round.
	maxSends, fewNeighbours = 3, 4
)

// A crowd is a set of member numbers, modulo 64. Two that share a bit cost a needless relay or a retry.
type crowd uint64

func crowdOf(number uint32) crowd { return crowd(min(number, 1)) << (number % 64) }

// hidden returns the live members of which this unit hears only through others.
func (u *Unit) hidden() crowd { return u.missedFor(hiddenAfter) }

// allInEarshot reports whether no member is known to be hidden from any other.
func (u *Unit) allInEarshot() bool {
	return u.timing.elastic() && u.current && u.hidden() == 0 && !slices.ContainsFunc(u.peers, func(p *peer) bool { return p.deafTo != 0 && u.neighbour(p) })
}

// farAway returns those that are hidden for longer than loss would explain.
func (u *Unit) farAway() crowd { return u.missedFor(2 * hiddenAfter) }
func (u *Unit) manyHops() bool { return u.farAway() != 0 }

func (u *Unit) missedFor(frames int) (c crowd) {
	if !u.timing.elastic() || u.direct { // a frame that did not come may then have been for another
		return 0
	}
	for _, p := range u.peers {
		if p.overheard >= frames && !p.blocked {
			c |= crowdOf(p.Number)
		}
	}
	return c
}

// A spread is what a unit has seen of a message, an ACK or a verdict on the air.
type spread struct {
	from   crowd         // who has sent it
	since  time.Duration // when the first did
	sentAt time.Duration // when this unit last did, or 0
	sends  int
}

func (s *spread) heard(from uint32, now time.Duration) {
	s.from, s.since = s.from|crowdOf(from), cmp.Or(s.since, now)
}

func (s *spread) sent(self uint32, now time.Duration) {
	s.heard(self, now)
	s.sentAt, s.sends = now, s.sends+1
}

func (u *Unit) offerRelay(m *message) {
	if _, needed := u.relayAt(&m.spread); needed && len(u.relays) < maxRelays {
		u.relays = append(u.relays, m)
	}
}

// addRelays fills a frame with messages that wait to be passed on.
func (u *Unit) addRelays(w *writer) {
	for _, m := range u.relays {
		if _, needed := u.relayAt(&m.spread); needed && !w.has(m) {
			w.message(m)
		}
	}
}

func (u *Unit) near(p *peer) bool { return p.overheard < hiddenAfter && u.neighbour(p) }

// relayAt reports whether this unit should send something that is spreading, and when.
func (u *Unit) relayAt(s *spread) (at time.Duration, needed bool) {
	switch t := u.timing; {
	case !t.elastic() || u.self.Number == 0 || s.from == 0 || u.now-s.since >= u.strained(t.recovery()/2):
		return 0, false
	case s.sends == 0:
		rank, needed := u.relayRank(s.from)
		if u.moments.on {
			rank = 0
		}
		return s.since + time.Duration(rank)*t.stagger(), needed
	}
	if s.sends >= maxSends || u.moments.on || !u.stopped(s.from) {
		return 0, false
	}
	// Two units whose frames have collided must not wait equally long.
	spin := u.timing.stagger() * ((s.sentAt/time.Microsecond + time.Duration(u.self.Number)) % 8) / 4
	return s.sentAt + u.strained(2*u.timing.stagger()+u.disk.took) + spin, true
}

// stopped reports whether a neighbour should have passed something on, and has not been heard to.
func (u *Unit) stopped(senders crowd) bool {
	beyond := u.farAway() &^ senders
	if beyond == 0 {
		return false
	}
	near := 0
	for _, p := range u.peers {
		if u.near(p) {
			if near++; senders&crowdOf(p.Number) != 0 {
				beyond &= p.deafTo
			}
		}
	}
	return near <= fewNeighbours && slices.ContainsFunc(u.peers, func(p *peer) bool { return beyond&^p.deafTo != 0 && u.near(p) })
}

// relayRank reports whether a neighbour can hear this unit and none of those
// who have sent something. The rank counts the others who should try first.
func (u *Unit) relayRank(senders crowd) (rank int, needed bool) {
	for _, p := range u.peers {
		if senders&^p.deafTo != 0 || p.deafTo&crowdOf(u.self.Number) != 0 || !u.near(p) {
			continue
		}
		ahead := 0
		for _, q := range u.peers {
			if q.Number < u.self.Number && senders&^q.deafTo != 0 && crowdOf(q.Number)&p.deafTo == 0 && u.near(q) {
				ahead++
			}
		}
		if !needed || ahead < rank {
			rank, needed = ahead, true
		}
	}
	return rank, needed
}

// relay sends the messages, ACKs and verdicts whose time has come.
func (u *Unit) relay() {
	if !u.timing.elastic() || u.direct || u.allInEarshot() {
		u.relays = nil
		return
	}
	var messages []*message
	u.relays = slices.DeleteFunc(u.relays, func(m *message) bool {
		at, needed := u.relayAt(&m.spread)
		if needed && u.reached(at) {
			messages = append(messages, m)
		}
		return !needed
	})
	due := func(s *spread) bool {
		at, needed := u.relayAt(s)
		return needed && u.reached(at)
	}
	after, news := u.committed(), []*spread(nil)
	for _, s := range u.recent(after - min(after, u.lately())) {
		if s.verdict == undecided && s.mine.last != never && !s.tally.holder(s.seat) && !u.reached(s.heardAt+2*u.timing.stagger()) {
			continue // its vote is being synced, and can go in the same frame
		}
		if s.verdict == undecided && s.public() != nil && due(&s.ackSpread) {
			after, news = min(after, s.n-1), append(news, &s.ackSpread)
		} else if s.newsworthy() && due(&s.verdictSpread) {
			after, news = min(after, s.n-1), append(news, &s.verdictSpread)
		}
	}
	if len(news)+len(messages) == 0 || !u.maySpeak() {
		return
	}
	u.spoke()
	u.sendMessages(kindRelay, uuid.Nil, after, messages, true)
	for _, s := range news {
		if s.sentAt != u.now { // it did not fit, and is left to retries, or every step would send this frame again
			s.sent(u.self.Number, u.now)
		}
	}
}
