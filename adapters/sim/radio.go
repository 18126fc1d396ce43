package sim

import "time"

// A Radio is a shared channel with 802.11's carrier sense and back-off.
// Broadcasts are not acknowledged, so the contention window never grows. A
// host senses exactly those that it can hear, and two frames that overlap at a
// receiver are both lost there.
type Radio struct {
	BitRate    int           // in bits per second
	Slot, Wait time.Duration // a back-off slot, and the idle time before counting down
	Window     int           // the back-off is 0 to Window slots
	Preamble   time.Duration
	Overhead   int // bytes of MAC, IP and UDP in each frame
}

// Radio80211b is 802.11b at 2 Mb/s with the long preamble.
func Radio80211b() *Radio {
	return &Radio{2_000_000, 20 * time.Microsecond, 50 * time.Microsecond, 31, 192 * time.Microsecond, 64}
}

// Radio80211p is 802.11p at 6 Mb/s, in the best-effort class.
func Radio80211p() *Radio {
	return &Radio{6_000_000, 13 * time.Microsecond, 110 * time.Microsecond, 15, 40 * time.Microsecond, 66}
}

func (r *Radio) airtime(bytes int) time.Duration {
	return r.Preamble + time.Duration(bytes+r.Overhead)*8*time.Second/time.Duration(r.BitRate)
}

// Airtime is what has gone over a world's radio.
type Airtime struct {
	Frames     uint64
	Busy       time.Duration // summed over all senders
	Collisions uint64        // receptions lost to an overlap
	Overflows  uint64        // frames dropped by a full transmit queue
}

// Airtime returns the totals so far. They are zero without a Radio.
func (w *World) Airtime() Airtime { return w.air }

// macQueue is how many frames may wait for the channel, first in, first out.
const macQueue = 128

type mac struct {
	queue     []packet
	sending   bool
	backoff   int           // slots still to count down
	countFrom time.Duration // when counting starts or started
	busyUntil time.Duration // the end of the last frame that this host senses, or sends
	spoiled   *bool         // of the frame that it is receiving
}

func (h *Host) enqueue(p packet) {
	m := &h.mac
	if len(m.queue) >= macQueue {
		h.world.air.Overflows++
		return
	}
	if m.queue = append(m.queue, p); !m.sending {
		h.contend()
	}
}

func (h *Host) contend() {
	w, m := h.world, &h.mac
	if m.sending = len(m.queue) > 0; m.sending {
		m.backoff = w.random.IntN(w.cfg.Radio.Window + 1)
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
		p := m.queue[0]
		m.queue = m.queue[1:]
		h.transmit(p)
	}
}

func (h *Host) transmit(p packet) {
	type reception struct {
		to      *Host
		reach   float64
		spoiled bool
	}
	w := h.world
	length := w.cfg.Radio.airtime(len(p.data))
	end := w.now + length
	w.air.Frames++
	w.air.Busy += length
	h.mac.occupy(w.now, end, nil)
	receptions := make([]reception, 0, len(w.hosts))
	for _, to := range w.hosts {
		if reach := w.reach(h, to); reach > 0 {
			receptions = append(receptions, reception{to: to, reach: reach})
			to.mac.occupy(w.now, end, &receptions[len(receptions)-1].spoiled)
			to.mac.pause(w.now, w.cfg.Radio)
		}
	}
	w.queue.push(end, func() {
		for _, r := range receptions {
			if r.spoiled {
				w.air.Collisions++
			} else {
				w.carry(h, r.to, r.reach, p)
			}
		}
		h.contend()
	})
}

// occupy puts a frame on the air at this host. If another is there, both are spoiled.
func (m *mac) occupy(now, end time.Duration, spoiled *bool) {
	if m.busyUntil > now {
		for _, s := range [...]*bool{m.spoiled, spoiled} {
			if s != nil {
				*s = true
			}
		}
	}
	m.spoiled, m.busyUntil = spoiled, max(m.busyUntil, end)
}

// pause stops the countdown for a frame that has just begun, unless this
// host's turn falls within the same back-off slot, too soon to sense it.
func (m *mac) pause(now time.Duration, r *Radio) {
	if m.sending && m.turn(r)-now >= r.Slot {
		m.backoff -= int(max(now-m.countFrom, 0) / r.Slot)
		m.countFrom = m.busyUntil + r.Wait
	}
}
