package sim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/host/radio"
)

// Conditions is what the network does to each frame on each link.
type Conditions struct {
	Loss      float64       // the share that is lost
	Burst     time.Duration // if set, losses come in fades of about this length
	Delay     time.Duration // the default is 100 µs
	Jitter    time.Duration // up to this much more, which reorders frames
	Duplicate float64       // the share that arrives twice

	// Hold delays what is sent to all until the next multiple of this time, as an access point does for stations that save power.
	Hold          time.Duration
	MulticastLoss float64 // a further share of what is sent to all is lost; 1 filters multicast
	MaxSize       int     // if set, larger datagrams are lost without a word
}

// SetConditions replaces the conditions that the world was made with.
func (w *World) SetConditions(c Conditions) { w.cfg.Conditions = c }

// SetLinkConditions gives each link its own conditions, in place of the world's. nil undoes it.
func (w *World) SetLinkConditions(of func(from, to string) Conditions) { w.linkConditions = of }

func (w *World) conditions(from, to *Host) Conditions {
	if w.linkConditions != nil && !from.relays && !to.relays {
		return w.linkConditions(from.name, to.name)
	}
	return w.cfg.Conditions
}

// CutLinks silences every link for which cut is true, beside those that are cut already.
func (w *World) CutLinks(cut func(from, to string) bool) {
	before := w.cuts
	w.cuts = func(from, to *Host) bool { return cut(from.name, to.name) || before != nil && before(from, to) }
}

// Isolate cuts the named hosts off from the rest. They still hear each other.
func (w *World) Isolate(names ...string) {
	w.CutLinks(func(from, to string) bool { return slices.Contains(names, from) != slices.Contains(names, to) })
}

// Chain lets each of the named hosts hear, of those named, only the one before and the one after it.
func (w *World) Chain(names ...string) {
	w.CutLinks(func(from, to string) bool {
		i, j := slices.Index(names, from), slices.Index(names, to)
		return i >= 0 && j >= 0 && i != j+1 && j != i+1
	})
}

// Heal undoes all cuts.
func (w *World) Heal() { w.cuts = nil }

// A Frame is one datagram on its way over one link.
type Frame struct {
	From, To string
	Kind     string // as in fsm.Stats; "" for an injected one
	Data     []byte // must not be changed
	Unicast  bool   // it was sent to this host alone
}

// Tap shows f each frame that is about to arrive; it is lost if f returns false. nil removes the tap.
func (w *World) Tap(f func(Frame) bool) { w.tap = f }

type packet struct {
	kind   string
	data   []byte
	class  radio.Class
	socket bool // it is for sockets, not for nodes
	from   *Host
	to     *Host // or nil for all
}

// reach is the share of frames that can get from one host to another now.
func (w *World) reach(from, to *Host) float64 {
	switch {
	case from == to || w.cut(from, to):
		return 0
	case w.cfg.Links != nil:
		return w.cfg.Links(from.index, to.index, w.now)
	}
	return 1
}

func (w *World) cut(from, to *Host) bool { return w.cuts != nil && w.cuts(from, to) }

// SetCell puts the host's radio in a cell. Radios hear only their own cell, and sockets reach other cells by wire. All begin in cell 0.
func (h *Host) SetCell(cell int) { h.cell = cell }

func (h *Host) send(p packet) {
	p.from = h
	switch wired := p.socket && p.to != nil && p.to.cell != h.cell; {
	case h.world.cfg.Radio != nil && !wired:
		h.enqueue(p)
	case h.uplink.bitRate > 0:
		h.sendByUplink(p)
	default:
		h.spread(p)
	}
}

func (h *Host) spread(p packet) {
	w, hosts := h.world, h.world.hosts
	if p.to != nil {
		hosts = []*Host{p.to}
	}
	for _, to := range hosts {
		if (to.cell == h.cell || p.socket && p.to != nil) && p.concerns(to) && w.survives(h, to, w.reach(h, to)) {
			w.deliver(p, to)
		}
	}
}

func (p packet) concerns(h *Host) bool {
	if p.socket {
		return h.socket != nil
	}
	return h.process != nil
}

// survives tosses for one transmission over a link.
func (w *World) survives(from, to *Host, reach float64) bool {
	return reach > 0 && !w.chance(1-reach) && !w.faded(w.conditions(from, to), from, to)
}

// deliver takes a frame that has come through to a host.
func (w *World) deliver(p packet, to *Host) {
	from, c := p.from, w.conditions(p.from, to)
	if !p.concerns(to) || c.MaxSize > 0 && len(p.data) > c.MaxSize || p.to == nil && w.chance(c.MulticastLoss) ||
		w.tap != nil && !w.tap(Frame{from.name, to.name, p.kind, p.data, p.to != nil}) {
		return
	}
	delay, hold := cmp.Or(c.Delay, 100*time.Microsecond), time.Duration(0)
	if p.to == nil && c.Hold > 0 {
		hold = c.Hold - w.now%c.Hold
	}
	arrive := func() { to.receive(p.data, radio.Source{Addr: from.addr(), Direct: p.to != nil}) }
	if p.socket {
		arrive = func() { to.socket.arrive(from.name, p.data) }
	}
	w.After(hold+delay+w.upTo(c.Jitter), arrive)
	if w.chance(c.Duplicate) {
		w.After(hold+2*delay+w.upTo(2*c.Jitter), arrive)
	}
}

// A fade is the state of a link that is either clear or loses everything (Gilbert's model).
type fade struct {
	at  time.Duration
	bad bool
}

func (w *World) faded(c Conditions, from, to *Host) bool {
	if c.Burst == 0 || c.Loss <= 0 || c.Loss >= 1 {
		return w.chance(c.Loss)
	}
	if len(from.fades) <= len(w.hosts) {
		from.fades = append(from.fades, make([]fade, len(w.hosts)+1-len(from.fades))...)
	}
	f := &from.fades[to.index+1] // an access point's index is -1
	// The chain forgets its last state at the sum of its two rates of change.
	if memory := math.Exp(-float64(w.now-f.at) / (float64(c.Burst) * (1 - c.Loss))); f.at == 0 || !w.chance(memory) {
		f.bad = w.chance(c.Loss)
	}
	f.at = w.now
	return f.bad
}
