package sim

import (
	"math"
	"slices"
	"time"
)

// Conditions is what the network does to each frame on each link.
type Conditions struct {
	Loss      float64       // the share that is lost
	Burst     time.Duration // if set, losses come in fades of about this length
	Delay     time.Duration // the default is 100 µs
	Jitter    time.Duration // up to this much more, which reorders frames
	Duplicate float64       // the share that arrives twice
}

// SetConditions replaces the conditions that the world was made with.
func (w *World) SetConditions(c Conditions) { w.cfg.Conditions = c }

// SetLinkConditions gives each link its own conditions, in place of the world's. nil undoes it.
func (w *World) SetLinkConditions(of func(from, to string) Conditions) { w.linkConditions = of }

func (w *World) conditions(from, to *Host) Conditions {
	if w.linkConditions != nil {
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
}

// Tap shows f each frame that is about to arrive; it is lost if f returns false. nil removes the tap.
func (w *World) Tap(f func(Frame) bool) { w.tap = f }

type packet struct {
	kind   string
	data   []byte
	socket bool  // it is for sockets, not for nodes
	to     *Host // or nil for all
}

// reach is the share of frames that can get from one host to another now.
func (w *World) reach(from, to *Host) float64 {
	switch {
	case from == to || w.cuts != nil && w.cuts(from, to):
		return 0
	case w.cfg.Links != nil:
		return w.cfg.Links(from.index, to.index, w.now)
	}
	return 1
}

func (h *Host) broadcast(p packet) {
	w := h.world
	if w.cfg.Radio != nil {
		h.enqueue(p)
		return
	}
	if h.uplink.bitRate > 0 {
		h.sendByUplink(p)
		return
	}
	h.spread(p)
}

func (h *Host) spread(p packet) {
	w, hosts := h.world, h.world.hosts
	if p.to != nil {
		hosts = []*Host{p.to}
	}
	for _, to := range hosts {
		if reach := w.reach(h, to); reach > 0 {
			w.carry(h, to, reach, p)
		}
	}
}

func (p packet) concerns(h *Host) bool {
	if p.socket {
		return h.socket != nil && (p.to == nil || p.to == h)
	}
	return h.process != nil
}

// carry takes a frame over a link that is in range.
func (w *World) carry(from, to *Host, reach float64, p packet) {
	c := w.conditions(from, to)
	if !p.concerns(to) || w.chance(1-reach) || w.faded(c, from, to) || w.tap != nil && !w.tap(Frame{from.name, to.name, p.kind, p.data}) {
		return
	}
	delay := c.Delay
	if delay == 0 {
		delay = 100 * time.Microsecond
	}
	arrive := func() { to.receive(p.data) }
	if p.socket {
		arrive = func() { to.socket.arrive(from.name, p.data) }
	}
	w.After(delay+w.upTo(c.Jitter), arrive)
	if w.chance(c.Duplicate) {
		w.After(2*delay+w.upTo(2*c.Jitter), arrive)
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
	if len(from.fades) < len(w.hosts) {
		from.fades = append(from.fades, make([]fade, len(w.hosts)-len(from.fades))...)
	}
	f := &from.fades[to.index]
	// The chain forgets its last state at the sum of its two rates of change.
	if memory := math.Exp(-float64(w.now-f.at) / (float64(c.Burst) * (1 - c.Loss))); f.at == 0 || !w.chance(memory) {
		f.bad = w.chance(c.Loss)
	}
	f.at = w.now
	return f.bad
}
