package paths

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/gauge"
	"github.com/convoy/convoy/internal/wire/seal"
)

const (
	// newsRepeats is how many reports in quick succession carry a change.
	newsRepeats = 3
	// maxTwins bounds the copies of a report, as all units' together grow with the square of the group.
	maxTwins = 4
	// firstWithin is how soon a unit reports once it has a neighbour. One with seeds does at once.
	firstWithin = 200 * time.Millisecond
	// maxCalls bounds the addresses that wait to be called.
	maxCalls = 64
	// datagramGap bounds the rate of a whole group's reports, twins and calls. On a full channel all units have doubts at once.
	datagramGap = 6 * time.Millisecond
)

// reports is when a unit speaks.
type reports struct {
	spokenTo bool
	count    int
	lastAt   time.Duration
	dueAt    time.Duration // or 0 before the first
	restTo   time.Duration // none is due before
	lookAt   time.Duration // Step has nothing to do before
	gap      time.Duration // between reports that hurry
	answers  []*peer       // that have called
}

func (r *reports) lookBy(at time.Duration) { r.lookAt = min(r.lookAt, at) }

func (r *reports) sendBy(at time.Duration) {
	at = max(at, r.restTo)
	r.dueAt = min(cmp.Or(r.dueAt, at), at)
	r.lookBy(at)
}

// The intervals grow with the group, so that all its reports together come at a fixed rate.
// Members that are not heard count too, as the cause may be a full channel.
func (t *Table) interval(each time.Duration) time.Duration {
	return each * time.Duration(max(len(t.routes.copies)+t.routes.multicast+1, t.standing.Seats, 5))
}
func (t *Table) quickInterval() time.Duration { return t.interval(20 * time.Millisecond) }
func (t *Table) watchInterval() time.Duration { return t.interval(200 * time.Millisecond) }
func (t *Table) calmInterval() time.Duration  { return t.interval(2 * time.Second) }

// Remeasure forgets the round trips, and has reports sent from which neighbours measure theirs.
func (t *Table) Remeasure() {
	for _, p := range t.peers {
		p.trips = gauge.Trips{}
		t.tell(p)
	}
}

func (t *Table) hurry() {
	t.reports.gap = t.quickInterval()
	t.reports.sendBy(max(t.reports.lastAt+t.reports.gap, t.now+t.jitter(t.reports.gap)/2))
}

// tell has p hear of a change soon.
func (t *Table) tell(p *peer) {
	p.news = newsRepeats
	t.hurry()
}

func (t *Table) jitter(d time.Duration) time.Duration {
	return time.Duration(t.random.Int64N(int64(d) + 1))
}

// An Outgoing is a body for the paths' channel. It must be sealed at once, and its number given to [Table.Sent].
type Outgoing struct {
	Body    []byte
	Ways    []netip.AddrPort // as from Route
	Padding bool
}

// Step returns what is due to be sent, and when to step again.
func (t *Table) Step(now time.Duration, traits radio.Traits, s Standing) (out []Outgoing, next time.Duration) {
	r := &t.reports
	if traits.Room != t.traits.Room || len(traits.Seeds) != len(t.traits.Seeds) || s.Speak != t.standing.Speak || s.Current != t.standing.Current {
		t.routes.stale, r.lookAt = true, now
	}
	if t.traits, t.standing = traits, s; now < r.lookAt {
		return nil, r.lookAt
	}
	t.refresh(now)
	r.lookAt = now + time.Second
	if !s.Speak && !r.spokenTo && len(traits.Seeds) == 0 {
		return nil, r.lookAt
	}
	t.forget(func(p *peer) bool {
		return p.asks != unicast && p.wish != unicast && now-p.heardAt > 10*t.calmInterval()
	})
	deaf := !s.Current && now-t.heardGroup > s.Round
	for _, p := range t.peers {
		if t.closeTwins(p); deaf {
			t.try(p)
		}
	}
	for _, p := range r.answers {
		out = append(out, t.reportTo(p, t.introductions(p, maxCalls)))
	}
	if r.answers = nil; len(t.peers)+len(traits.Seeds) > 0 {
		if r.dueAt == 0 { // units that start together must not speak together
			r.dueAt = now + t.jitter(firstWithin)*time.Duration(1-min(len(traits.Seeds), 1))
		}
		if now >= r.dueAt {
			out = append(out, t.report()...)
		}
		r.sendBy(cmp.Or(r.lastAt, now) + t.longestInterval()*3/2)
		r.lookBy(r.dueAt)
	}
	if size := t.padding(); size > 0 {
		out = append(out, Outgoing{padded(size - seal.Overhead), append([]netip.AddrPort{{}}, t.routes.copies...), true})
	}
	return out, r.lookAt
}

// longestInterval is short while unicast is in use, which needs watching, or while the unit looks for its group.
func (t *Table) longestInterval() time.Duration {
	direct := slices.ContainsFunc(t.peers, func(p *peer) bool { return p.asks == unicast || p.wish == unicast })
	switch {
	case !direct && (t.standing.Current || len(t.traits.Seeds) == 0):
		return t.calmInterval()
	case t.standing.Current || 2*(len(t.routes.copies)+t.routes.multicast) > len(t.peers):
		return t.watchInterval()
	}
	return 2 * t.quickInterval()
}

// report has lines for as many neighbours as fit. It goes to the whole group, and as a twin to a few.
func (t *Table) report() []Outgoing {
	peers := slices.Clone(t.peers)
	slices.SortStableFunc(peers, func(a, b *peer) int {
		return cmp.Or(min(b.left, 1)-min(a.left, 1), b.news-a.news, cmp.Compare(a.twinAt, b.twinAt), cmp.Compare(a.toldAt, b.toldAt))
	})
	var w reportWriter
	out, spare := []Outgoing{{Ways: []netip.AddrPort{{}}}}, maxTwins
	if len(t.routes.copies) == 0 && t.standing.Current { // a copy may well be in vain
		spare = 1
	}
	for _, p := range peers {
		l := t.lineFor(p)
		l.twin = spare > 0 && t.traits.Direct && p.addr.IsValid() && (p.asks != multicast || l.wish != multicast)
		switch {
		case !l.twin && t.needsOwnReport(p):
			out = append(out, t.reportTo(p, nil))
		case !l.twin && !t.live(p) || !w.add(l):
			continue
		case l.twin:
			out[0].Ways, p.twinAt, spare = append(out[0].Ways, p.addr), t.now, spare-1
		}
		t.told(p)
	}
	calls := min(len(t.calls), 2*maxTwins)
	for _, addr := range slices.Concat(t.traits.Seeds, t.calls[:calls]) {
		if !slices.Contains(out[0].Ways, addr) && !t.hears(addr) {
			out = append(out, Outgoing{Ways: []netip.AddrPort{addr}}) // an empty report is a call
		}
	}
	w.introduce(t.introductions(nil, maxCalls/4))
	out[0].Body, t.calls = w.b, t.calls[calls:]
	t.schedule(len(out[0].Ways) + len(out) - 1)
	return out
}

// needsOwnReport reports whether multicast would not bring p a change, or show it that this unit is still there.
func (t *Table) needsOwnReport(p *peer) bool {
	silent := t.now-max(t.copiedAt, p.toldAt) > t.watchInterval()/2
	return p.wish == unicast && t.live(p) && t.filtered(p) && (p.news == newsRepeats || silent || t.sizing.repairs >= 3 && p.sent[0] > 0)
}

func (t *Table) filtered(p *peer) bool {
	return p.multicastAt == 0 || t.now-p.multicastAt > 2*t.watchInterval()
}

func (t *Table) reportTo(p *peer, introduced []netip.AddrPort) Outgoing {
	var w reportWriter
	w.add(t.lineFor(p))
	w.introduce(introduced)
	return Outgoing{Body: w.b, Ways: []netip.AddrPort{p.addr}}
}

// schedule sets the time of the next report, from how many datagrams the last one took.
func (t *Table) schedule(datagrams int) {
	r, next := &t.reports, t.longestInterval()
	r.restTo = t.now + time.Duration(datagrams)*t.interval(datagramGap)
	next = next/2 + t.jitter(next)
	pending := func(p *peer) bool { return t.live(p) && p.news+p.left > 0 || !t.standing.Current && p.left > 0 }
	if r.count++; slices.ContainsFunc(t.peers, pending) || len(t.calls) > 0 && !t.standing.Current {
		r.gap = max(r.gap*5/4, t.quickInterval())
		next = min(next, r.gap)
	} else if r.count == 1 { // the first may have come before all neighbours were heard
		next = min(next, 500*time.Millisecond)
	}
	r.lastAt, r.dueAt, t.sizing.repairs = t.now, max(t.now+next, r.restTo), 0
}

func (t *Table) hears(addr netip.AddrPort) bool {
	return slices.ContainsFunc(t.peers, func(p *peer) bool { return p.addr == addr && t.live(p) })
}

func (t *Table) lineFor(p *peer) line {
	return line{
		run: p.run, wish: t.wishFor(p), eager: p.left > 0, number: uint32(p.seen.top), held: t.now - p.heardAt,
		sent: p.sent[0], room: narrower(p.guess, t.traits.Room), guessed: p.guess != 0,
	}
}

func (t *Table) told(p *peer) {
	p.toldAt, p.news, p.left, p.sent = t.now, max(p.news-1, 0), max(p.left-1, 0), [3]int{}
}

// introductions returns the addresses of some neighbours that multicast does not bring.
func (t *Table) introductions(but *peer, most int) (addrs []netip.AddrPort) {
	for _, p := range t.peers {
		if p != but && p.confirmed && p.wish == unicast && t.filtered(p) && t.live(p) {
			addrs = append(addrs, p.addr)
		}
	}
	t.random.Shuffle(len(addrs), func(i, j int) { addrs[i], addrs[j] = addrs[j], addrs[i] })
	return addrs[:min(len(addrs), most)]
}
