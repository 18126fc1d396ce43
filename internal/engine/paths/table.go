// Package paths finds the best way to each neighbour: multicast or unicast, and
// how large a datagram may be. It has no clock and does no I/O.
//
// Only a receiver can tell how frames arrive. So now and then each unit sends a
// *report*, with a line for each neighbour: which of its frames came last, which
// gives the round trip, and how the next ones should come. Where multicast works,
// that is one small frame in two seconds for the whole group.
package paths

import (
	"cmp"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/gauge"
	"github.com/convoy/convoy/internal/wire/seal"
)

// maxPeers bounds the runs that a table knows. The one that has been silent for longest makes room.
const maxPeers = 512

// A peer is one run of a neighbour.
type peer struct {
	unit        uuid.UUID
	run         uint32
	addr        netip.AddrPort
	heardAt     time.Duration // its latest datagram
	multicastAt time.Duration // and the latest that came to the whole group, or 0
	seen        window
	confirmed   bool // it has echoed a recent frame, so it is no recording
	trips       gauge.Trips

	asks       wish   // how it wants this unit's frames
	lineNumber uint64 // of the report that said so
	trial
	fit

	toldAt time.Duration // when a report last had its line
	twinAt time.Duration // and last went to it both ways
	news   int           // how many more reports should hurry to bring it
}

// A Table is one run's knowledge of its neighbours.
type Table struct {
	log    *slog.Logger
	run    uint32
	random *rand.Rand
	traits radio.Traits
	now    time.Duration

	peers []*peer
	byRun map[uint32]*peer
	calls []netip.AddrPort // addresses that a neighbour has introduced

	last        uint64              // the number of this unit's latest datagram
	sentAt      [1024]time.Duration // by number
	multicastAt time.Duration       // when it last sent to the whole group
	copiedAt    time.Duration       // and to all that are on unicast
	heardGroup  time.Duration       // when it last heard a datagram to the whole group

	slowTrips int           // in a row
	heldTwins int           // less the good ones since
	goodTwins int           // in a row
	presumeAt time.Duration // before then, they say nothing of other neighbours
	restTo    time.Duration // no doubt counts before then

	standing Standing
	routes   routes
	reports  reports
	sizing   sizing
}

// Standing is what a table must know of its unit.
type Standing struct {
	// Speak says that all who may hear the unit can read reports. One that has seeds, or has had a report, speaks anyway.
	Speak   bool
	Current bool // its view is
	Clear   bool // no neighbour is hidden from another, and the channel has room
	// Dense says that its group sends too many frames to copy them, unless multicast brings nothing at all.
	Dense     bool
	Seats     int           // of its ring, or 0
	Round     time.Duration // how often it sends when idle
	FrameSize int           // its group's, or 0
}

// New returns the table of a run, which knows nobody yet.
func New(log *slog.Logger, run uint32) *Table {
	return &Table{log: log, run: run, random: rand.New(rand.NewPCG(uint64(run), 0)), byRun: map[uint32]*peer{}}
}

// Heard notes an authentic datagram, and reports false if a copy of it has come before.
func (t *Table) Heard(now time.Duration, unit uuid.UUID, id seal.Serial, from radio.Source, size int) (first bool) {
	t.now = now
	p := t.byRun[id.Run]
	if p == nil {
		p = t.meet(unit, id, from)
	}
	if p.unit != unit { // two have drawn the same run, and this one stays on multicast
		return true
	}
	first, latest := p.seen.add(id.Number)
	if latest {
		t.routes.stale = t.routes.stale || !t.live(p)
		if p.heardAt = now; size <= radio.Small && p.addr != from.Addr {
			p.addr, t.routes.stale = from.Addr, true
		}
	}
	if !from.Direct {
		t.heardGroup, p.multicastAt, p.missedInARow = now, now, 0
	}
	if from.Direct == (p.wish == unicast) {
		t.heardSize(p, size)
	}
	if !first {
		t.heardTwin(p, id.Number, from.Direct)
	}
	return first
}

func (t *Table) meet(unit uuid.UUID, id seal.Serial, from radio.Source) *peer {
	if len(t.peers) == maxPeers {
		oldest := slices.MinFunc(t.peers, func(a, b *peer) int { return cmp.Compare(a.heardAt, b.heardAt) })
		t.forget(func(p *peer) bool { return p == oldest })
	}
	p := &peer{unit: unit, run: id.Run, seen: window{top: id.Number - 1}}
	t.peers, t.byRun[id.Run], t.routes.stale = append(t.peers, p), p, true
	if t.reports.lookBy(t.now); from.Direct || len(t.routes.copies) > t.routes.multicast || t.now < t.presumeAt { // multicast would have come first, or is no good for the others
		t.weigh(p, maxScore)
	}
	return p
}

func (t *Table) forget(such func(*peer) bool) {
	t.peers = slices.DeleteFunc(t.peers, func(p *peer) bool {
		if such(p) {
			delete(t.byRun, p.run)
			t.routes.stale = true
			return true
		}
		return false
	})
}

// live reports whether p has been heard within three of its reports.
func (t *Table) live(p *peer) bool {
	if p.asks == unicast {
		return t.now-p.heardAt < 3*t.watchInterval()
	}
	return t.now-p.heardAt < 3*t.calmInterval()
}

// find returns a unit's latest run, or nil.
func (t *Table) find(unit uuid.UUID) (found *peer) {
	for _, p := range t.peers {
		if p.unit == unit && (found == nil || p.heardAt > found.heardAt) {
			found = p
		}
	}
	return found
}

// A Path is how frames go to a neighbour.
type Path struct {
	Unicast   bool
	RoundTrip time.Duration // 0 until it has been measured
}

// To returns the path to a unit.
func (t *Table) To(unit uuid.UUID) Path {
	if p := t.find(unit); p != nil {
		return Path{t.direct(p), p.trips.Usual()}
	}
	return Path{}
}

// A window remembers which of a sender's last datagrams have come.
type window struct {
	top  uint64
	bits [4]uint64
}

// add reports whether a number is new, as far as the window can tell, and whether it is the highest so far.
func (w *window) add(number uint64) (first, latest bool) {
	const size = 64 * uint64(len(w.bits))
	ahead := number - w.top
	if latest = int64(ahead) > 0; latest {
		for i := range min(ahead, size) {
			n := (number - i) % size
			w.bits[n/64] &^= 1 << (n % 64)
		}
		w.top = number
	} else if -ahead >= size {
		return true, false
	}
	word, bit := &w.bits[number%size/64], uint64(1)<<(number%64)
	first = *word&bit == 0
	*word |= bit
	return first, latest
}
