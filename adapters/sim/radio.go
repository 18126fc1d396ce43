package sim

import "time"

// A Radio is a shared channel with 802.11's carrier sense and back-off. A
// broadcast goes once. A unicast frame is acknowledged, and is tried again with a doubled
// contention window. Two frames that overlap at a receiver are both lost there, unless one captures it.
type Radio struct {
	BitRate    int           // in bits per second
	Slot, Wait time.Duration // a back-off slot, and the idle time before counting down
	Window     int           // the back-off is 0 to Window slots
	Preamble   time.Duration
	Overhead   int // bytes of MAC, IP and UDP in each frame

	// Attempts is how often a unicast frame is tried. At 0 it goes once, and is not acknowledged.
	Attempts int
	// UnicastRate, if above BitRate, is what unicast frames go at on a strong link.
	UnicastRate int
	// AccessPoint sends every frame by unicast to an access point, which all hosts reach, and which sends it on.
	AccessPoint bool
	// Doppler, if set, has each link's signal fade this many times a second, by Rayleigh's model. It needs Config.Margin.
	Doppler float64
	// Capture, if set, is by how many dB a frame must be the stronger to survive a later one. It needs Config.Margin.
	Capture float64
}

// Radio80211a is 802.11a, with broadcast at 6 Mb/s and unicast at up to 54.
func Radio80211a() *Radio {
	return &Radio{
		BitRate: 6_000_000, Slot: 9 * time.Microsecond, Wait: 34 * time.Microsecond, Window: 15, Preamble: 20 * time.Microsecond, Overhead: 66,
		Attempts: 7, UnicastRate: 54_000_000,
	}
}

// Radio80211b is 802.11b at 2 Mb/s with the long preamble.
func Radio80211b() *Radio {
	return &Radio{BitRate: 2_000_000, Slot: 20 * time.Microsecond, Wait: 50 * time.Microsecond, Window: 31, Preamble: 192 * time.Microsecond, Overhead: 64, Attempts: 7}
}

// Radio80211p is 802.11p at 6 Mb/s, in the best-effort class.
func Radio80211p() *Radio {
	return &Radio{BitRate: 6_000_000, Slot: 13 * time.Microsecond, Wait: 110 * time.Microsecond, Window: 15, Preamble: 40 * time.Microsecond, Overhead: 66, Attempts: 7}
}

func (r *Radio) airtime(bytes, rate int) time.Duration {
	return r.Preamble + time.Duration(bytes)*8*time.Second/time.Duration(rate)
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
