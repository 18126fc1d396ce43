package paths

import (
	"net/netip"
	"time"

	"github.com/google/uuid"
)

// routesLife is how long the routes hold while nothing is heard that changes them.
const routesLife = 100 * time.Millisecond

// routes sums the peers up, so that sending a frame need not look at each.
type routes struct {
	stale bool
	at    time.Duration

	copies    []netip.AddrPort
	multicast int // live peers that need it
	room      int // see Room
	ways      []netip.AddrPort
}

func (t *Table) direct(p *peer) bool { return p.asks == unicast && t.traits.Direct && p.addr.IsValid() }

func (t *Table) refresh(now time.Duration) {
	r := &t.routes
	if t.now = now; !r.stale && now-r.at < routesLife {
		return
	}
	before, room := len(r.copies), t.traits.Room
	r.stale, r.at, r.copies, r.multicast = false, now, r.copies[:0], 0
	for _, p := range t.peers {
		if !t.live(p) {
			continue
		}
		if room = narrower(room, p.room); t.direct(p) {
			r.copies = append(r.copies, p.addr)
		} else {
			r.multicast++
		}
	}
	if room != 0 {
		room = max(room, minRoom)
	}
	if narrow := func(room int) bool { return room != 0 && room < t.standing.FrameSize }; narrow(room) && !narrow(r.room) {
		t.log.Info("cutting large frames into pieces, as a path is too narrow for them", "frame", t.standing.FrameSize, "path", room)
	}
	if r.room = room; before == 0 && len(r.copies) > 0 {
		t.log.Info("using unicast, as multicast reaches a neighbour late or not at all")
	}
}

// Direct reports whether a frame for all is mostly copies.
func (t *Table) Direct() bool { return len(t.routes.copies) > min(t.routes.multicast, 2) }

// Room is the largest datagram that reaches all neighbours; 0 for no known limit.
func (t *Table) Room(now time.Duration) int {
	t.refresh(now)
	return t.routes.room
}

// A Sending is a datagram that has been sealed.
type Sending struct {
	Number uint64
	Size   int
	To     uuid.UUID // the only unit that needs it, or zero
	Repair bool      // what it carries may have been sent in vain before
}

// Route returns where a datagram goes, with the zero address for the whole group. The next call reuses the list.
func (t *Table) Route(now time.Duration, s Sending) []netip.AddrPort {
	t.refresh(now)
	t.Sent(s.Number)
	r := &t.routes
	var only *peer
	if s.To != uuid.Nil {
		if only = t.find(s.To); only != nil && !t.live(only) { // others may do in its place
			only = nil
		}
	}
	if t.sentSize(s, only); only != nil && t.direct(only) {
		r.ways = append(r.ways[:0], only.addr)
		return r.ways
	}
	// A frame in each round goes by multicast in any case, for units that look for the group.
	if r.ways = r.ways[:0]; only != nil || r.multicast > 0 || len(r.copies) == 0 || now-t.multicastAt >= t.standing.Round*3/4 {
		r.ways, t.multicastAt = append(r.ways, netip.AddrPort{}), now
	}
	if only == nil {
		r.ways, t.copiedAt = append(r.ways, r.copies...), now
	}
	return r.ways
}

// Sent takes the number of a datagram that is leaving now. Route calls it.
func (t *Table) Sent(number uint64) {
	t.last, t.sentAt[number%uint64(len(t.sentAt))] = number, t.now
}
