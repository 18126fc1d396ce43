package mrbp

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/pack"
)

// A writer builds a frame's body. An item that does not fit is left out whole.
type writer struct {
	b         []byte
	limit     int
	level     int
	committed uint64
	acks      []*ack
	messages  []*message
	to        uuid.UUID // see Frame.To
}

func newWriter(limit, level int, h head) *writer {
	b := pack.Uint(append(make([]byte, 0, 192), h.serial), uint64(h.number))
	b = pack.Time(pack.Time(b, h.ring), h.group)
	return &writer{b: pack.Uint(b, h.committed, h.committed-h.mark), limit: limit, level: level, committed: h.committed}
}

func (w *writer) room() int           { return w.limit - len(w.b) }
func (w *writer) has(m *message) bool { return slices.Contains(w.messages, m) }

// begin starts an item at the end of b.
func (w *writer) begin(b []byte, tag byte) []byte {
	if w.level > 1 {
		tag = byte(pack.Required(tag))
	}
	return append(b, tag)
}

// end completes the item that begins at b[at].
func (w *writer) end(b []byte, at int) []byte {
	if w.level > 1 {
		return pack.Enclose(b, at)
	}
	return b
}

// item accepts b, which is the body and one more item that has been begun, if it fits.
func (w *writer) item(b []byte) bool { return w.keep(w.end(b, len(w.b))) }

// keep accepts b, which extends the body, if it fits.
func (w *writer) keep(b []byte) bool {
	if len(b) > w.limit {
		return false
	}
	w.b = b
	return true
}

func (w *writer) verdicts(slots []*slot) bool {
	for len(slots) > 0 && slots[len(slots)-1].verdict == undecided {
		slots = slots[:len(slots)-1]
	}
	if len(slots) == 0 {
		return true
	}
	b := pack.Uint(pack.Near(w.begin(w.b, tagVerdicts), slots[0].n, w.committed), uint64(len(slots)))
	for i, s := range slots {
		if i%4 == 0 {
			b = append(b, 0)
		}
		b[len(b)-1] |= byte(s.verdict) << (i % 4 * 2)
	}
	return w.item(b)
}

func (p *peer) marked() memberMark { return memberMark{number: p.Number, slot: p.mark} }

func (w *writer) marks(peers []*peer, of func(*peer) memberMark, parts []byte) bool {
	// An unknown mark tells nothing, and in an old group takes five bytes to do so.
	var known uint64
	for _, p := range peers {
		known += min(of(p).slot, 1)
	}
	b := pack.Uint(w.begin(w.b, tagMarks), known)
	var previous uint32
	for _, p := range peers {
		m := of(p)
		if m.slot == 0 {
			continue
		}
		v := pack.Zig(m.slot-w.committed) << 1
		if gap := m.number - previous - 1; gap == 0 {
			b = pack.Uint(b, v)
		} else {
			b = pack.Uint(b, v|1, uint64(gap))
		}
		previous = m.number
	}
	b = append(b, parts...)
	return len(b)-len(w.b) <= w.limit/2 && w.item(b) // the slots' own news must always have room
}

func (w *writer) ack(a *ack) bool {
	if slices.Contains(w.acks, a) {
		return true
	}
	w.acks = append(w.acks, a)
	b := w.aged(a.aged)
	return levelFor(a.parts) <= w.level && w.keep(w.end(a.append(w.begin(b, tagACK), w.committed), len(b)))
}

func (w *writer) tally(n uint64, t tally) bool {
	b := w.b
	var done uint64
	for i, v := range t {
		if v == noVote || done>>i&1 != 0 {
			continue
		}
		var seats uint64
		for j := i; j < len(t); j++ {
			if t[j] == v {
				seats |= 1 << j
			}
		}
		done |= seats
		b = w.end(pack.Uint(pack.Near(w.begin(b, tagVotes), n, w.committed), uint64(v.floor), uint64(v.last+1), seats), len(b))
	}
	return w.keep(b)
}

func (w *writer) message(m *message) bool {
	if len(m.data) > w.room() || m.level() > w.level {
		return false
	}
	if b := w.aged(m.aged); !w.keep(w.end(m.append(w.begin(b, tagMessage)), len(b))) {
		return false
	}
	w.messages = append(w.messages, m)
	return true
}

func (w *writer) helpers(numbers []uint32) {
	b := pack.Uint(w.begin(w.b, tagHelpers), uint64(len(numbers)))
	for _, n := range numbers {
		b = pack.Uint(b, uint64(n))
	}
	w.item(b)
}

func (w *writer) request(r request) {
	if r.none() {
		return
	}
	b, shape := w.begin(w.b, tagRequest), uint64(len(r.wants))<<2
	if r.needACK {
		shape |= 2
	}
	if r.slot == 0 {
		b = pack.Uint(b, shape)
	} else {
		b = pack.Near(pack.Uint(b, shape|1), r.slot, w.committed)
	}
	for _, sp := range r.wants {
		b = sp.append(b)
	}
	w.item(b)
}

func (w *writer) slotLength(d time.Duration) { w.keep(pack.Part(w.b, partSlot, pack.Time(nil, d))) }

func (w *writer) deafTo(c crowd) {
	if c != 0 {
		w.keep(pack.Part(w.b, partDeaf, pack.Uint(nil, uint64(c))))
	}
}

func (w *writer) starting(c coldStart) {
	w.keep(pack.Part(w.b, partStarting, pack.Uint(nil, uint64(c.members), c.until)))
}

func (w *writer) repeat()           { w.item(w.begin(w.b, tagRepeat)) }
func (w *writer) hold(id MessageID) { w.item(id.append(w.begin(w.b, tagHold))) }

func (w *writer) petition(kind Kind, data []byte) {
	w.item(pack.Bytes(append(w.begin(w.b, tagPetition), byte(kind)), data))
}
