package sim

import (
	"slices"
	"time"

	"github.com/convoy/convoy/internal/host/radio"
)

const (
	// macQueue is how many frames of bulk may wait for the channel, and how many others.
	macQueue = 128
	// kernelQueue is how many frames of bulk cannot be overtaken, as with package udp.
	kernelQueue = 8
	// maxWindow ends the doubling of the contention window.
	maxWindow = 1023
	// ackBytes is the size of the MAC's acknowledgement.
	ackBytes = 14
)

type mac struct {
	queue     []packet
	bulk      int // of those
	sending   bool
	onAir     bool          // the first frame is, and the host has not crashed since
	failures  int           // of the first frame
	arrived   bool          // although one of those was only its acknowledgement's
	backoff   int           // slots still to count down
	countFrom time.Duration // when counting starts or started
	busyUntil time.Duration // the end of the last frame that this host senses, or sends
	receiving *reception
}

type reception struct {
	to      *Host
	reach   float64
	signal  float64
	spoiled bool
}

func (h *Host) enqueue(p packet) {
	m, at := &h.mac, len(h.mac.queue)
	switch {
	case p.class == radio.Bulk && m.bulk < macQueue:
		m.bulk++
	case p.class == radio.Bulk || len(m.queue)-m.bulk >= macQueue*max(len(h.world.hosts)/8, 1): // an access point's are for all its stations
		h.world.air.Overflows++
		return
	case !h.relays:
		for behind := m.bulk - kernelQueue; behind > 0 && m.queue[at-1].class == radio.Bulk; behind-- {
			at--
		}
	}
	if m.queue = slices.Insert(m.queue, at, p); !m.sending {
		h.contend()
	}
}

func (m *mac) clear() { m.queue, m.bulk, m.failures, m.arrived, m.onAir = nil, 0, 0, false, false }

func (h *Host) contend() {
	w, m := h.world, &h.mac
	if m.sending = len(m.queue) > 0; m.sending {
		m.backoff = w.random.IntN(min((w.cfg.Radio.Window+1)<<min(m.failures, 10), max(maxWindow, w.cfg.Radio.Window)+1))
		m.countFrom = max(w.now, m.busyUntil) + w.cfg.Radio.Wait
		h.attempt()
	}
}

func (m *mac) turn(r *Radio) time.Duration { return m.countFrom + time.Duration(m.backoff)*r.Slot }

// attempt transmits if the count has run out, and else looks again when it should have.
func (h *Host) attempt() {
	w, m := h.world, &h.mac
	switch at := m.turn(w.cfg.Radio); {
	case len(m.queue) == 0: // the host has crashed
		m.sending = false
	case at > w.now:
		w.queue.push(at, h.attempt)
	default:
		h.transmit(m.queue[0])
	}
}

// nextHop is who must acknowledge a frame, or nil for a broadcast.
func (h *Host) nextHop(p packet) *Host {
	w := h.world
	if !w.cfg.Radio.AccessPoint || h.relays {
		return p.to
	}
	if w.accessPoints[h.cell] == nil {
		w.accessPoints[h.cell] = &Host{world: w, name: "access point", index: -1, cell: h.cell, relays: true}
	}
	return w.accessPoints[h.cell]
}

func (h *Host) transmit(p packet) {
	w, r, hop := h.world, h.world.cfg.Radio, h.nextHop(p)
	rate, ack := r.BitRate, time.Duration(0)
	if hop != nil && r.Attempts > 0 {
		rate = r.rate(w.margin(h, hop), h.mac.failures)
		ack = r.airtime(ackBytes, max(rate/2, r.BitRate))
	}
	length := r.airtime(len(p.data)+r.Overhead, rate)
	end := w.now + length
	if ack > 0 { // those who hear the frame keep still for its acknowledgement
		end += r.Wait/2 + ack
	}
	h.mac.onAir = true
	w.air.Frames++
	w.air.Busy += length
	h.mac.occupy(w.now, end, nil, 0)
	receptions := h.listeners()
	for i := range receptions {
		m := &receptions[i].to.mac
		m.occupy(w.now, end, &receptions[i], r.Capture)
		m.pause(w.now, r)
	}
	w.queue.push(end, func() {
		done := hop == nil || h.mac.failures+1 >= r.Attempts
		for _, in := range receptions {
			if (hop == nil || hop == in.to) && h.gotThrough(p, in, rate) {
				w.air.Busy += ack
				done = done || w.survives(in.to, h, w.airReach(in.to, h))
			}
		}
		h.finish(p, done)
	})
}

// airReach is reach between two radios. Behind an access point all sense each other, and cuts act where a frame ends.
func (w *World) airReach(from, to *Host) float64 {
	switch {
	case from == to || from.cell != to.cell:
		return 0
	case w.cfg.Radio.AccessPoint:
		return 1
	}
	return w.reach(from, to)
}

// listeners returns the radios that sense a frame which h begins now.
func (h *Host) listeners() []reception {
	w := h.world
	all := make([]reception, 0, len(w.hosts)+1)
	add := func(to *Host) {
		if reach := w.airReach(h, to); reach > 0 {
			if signal := w.signal(h, to); signal > -senseBelow || w.cfg.Radio.AccessPoint {
				all = append(all, reception{to: to, reach: reach, signal: signal})
			}
		}
	}
	for _, to := range w.hosts {
		add(to)
	}
	if ap := w.accessPoints[h.cell]; ap != nil {
		add(ap)
	}
	return all
}

// gotThrough reports whether a radio has read a frame that is for it, and passes the frame on the first time.
func (h *Host) gotThrough(p packet, in reception, rate int) bool {
	w, to := h.world, in.to
	switch {
	case in.spoiled:
		w.air.Collisions++
		return false
	case in.signal < w.cfg.Radio.needs(rate) || !to.relays && !p.concerns(to) || !w.survives(h, to, in.reach):
		return false
	case h.mac.arrived:
	case to.relays:
		p.class = radio.Control
		to.enqueue(p)
	case !h.relays || to != p.from && !w.cut(p.from, to):
		w.deliver(p, to)
	}
	h.mac.arrived = h.nextHop(p) != nil
	return true
}

// finish ends a try at the first frame.
func (h *Host) finish(p packet, done bool) {
	m := &h.mac
	switch {
	case !m.onAir:
		m.arrived = false
	case !done:
		m.failures++
	default:
		if m.queue, m.failures, m.arrived = m.queue[1:], 0, false; p.class == radio.Bulk {
			m.bulk--
		}
	}
	h.contend()
}

// occupy puts a frame on the air at this host; in is nil for its own. If another is there, both are
// spoiled, unless the first is the stronger by capture. A radio does not change over to a later frame.
func (m *mac) occupy(now, end time.Duration, in *reception, capture float64) {
	first := m.receiving
	if m.busyUntil <= now {
		m.receiving = in
	} else {
		if first != nil && (in == nil || capture == 0 || first.signal-in.signal < capture) {
			first.spoiled = true
		}
		if in != nil {
			in.spoiled = true
		}
	}
	m.busyUntil = max(m.busyUntil, end)
}

// pause stops the countdown for a frame that has just begun, unless this
// host's turn falls within the same back-off slot, too soon to sense it.
func (m *mac) pause(now time.Duration, r *Radio) {
	if m.sending && m.turn(r)-now >= r.Slot {
		m.backoff -= int(max(now-m.countFrom, 0) / r.Slot)
		m.countFrom = m.busyUntil + r.Wait
	}
}
