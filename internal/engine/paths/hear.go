package paths

import (
	"slices"
	"time"

	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/gauge"
	"github.com/convoy/convoy/internal/wire/seal"
)

// Hear takes a report, for whose datagram Heard has just returned true.
func (t *Table) Hear(id seal.Serial, from radio.Source, r *Report) {
	p := t.byRun[id.Run]
	t.reports.spokenTo = true
	i := slices.IndexFunc(r.lines, func(l line) bool { return l.run == t.run })
	switch {
	case p == nil:
	case i >= 0:
		t.hearLine(p, id.Number, from, r.lines[i])
	case from.Direct && t.traits.Direct && !slices.Contains(t.reports.answers, p):
		t.reports.answers = append(t.reports.answers, p)
		t.reports.lookBy(t.now)
	}
	if p == nil || !p.confirmed || !t.traits.Direct {
		return
	}
	for _, addr := range r.introduced {
		if len(t.calls) < maxCalls && !slices.Contains(t.calls, addr) && !t.hears(addr) {
			if t.calls = append(t.calls, addr); !t.standing.Current {
				t.hurry()
			}
		}
	}
}

func (t *Table) hearLine(p *peer, number uint64, from radio.Source, l line) {
	if l.twin {
		t.openTwin(p, number, from.Direct)
	}
	if p.confirmed && int64(number-p.lineNumber) < 0 {
		return
	}
	p.lineNumber = number
	if t.hearEcho(p, l); !p.confirmed {
		return
	}
	if t.hearSizes(p, l); l.eager {
		p.news = max(p.news, 1)
		t.hurry()
	}
	if l.wish == p.asks {
		return
	}
	if l.wish == unicast { // the way back is probably no better
		t.try(p)
	}
	if (l.wish == unicast) != (p.asks == unicast) {
		p.trips = gauge.Trips{}
	}
	p.asks, t.routes.stale = l.wish, true
	t.reports.lookBy(t.now)
}

// hearEcho measures the round trip.
func (t *Table) hearEcho(p *peer, l line) {
	const longest, longestHeld = 10 * time.Second, 2 * time.Second // clocks drift apart while an echo is held
	back := uint64(uint32(t.last) - l.number)
	if back >= uint64(len(t.sentAt)) {
		return
	}
	trip := t.now - t.sentAt[(t.last-back)%uint64(len(t.sentAt))] - l.held
	if trip > longest {
		return
	}
	if !p.confirmed { // its earlier runs are over
		p.confirmed = true
		t.forget(func(other *peer) bool { return other != p && other.unit == p.unit })
	}
	if l.held <= longestHeld {
		p.trips.Add(max(trip, time.Microsecond))
		if t.slowTrips++; trip <= slowTrip {
			t.slowTrips = 0
		} else if t.slowTrips >= min(len(t.peers), 3) {
			t.doubt(p)
		}
	}
}
