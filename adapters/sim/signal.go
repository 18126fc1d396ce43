package sim

import "math"

const (
	// senseBelow is how many dB below what can be read a signal still makes the channel busy.
	senseBelow = 3
	// perDoubling is how many dB more twice the bit rate needs.
	perDoubling = 6
	// rateReserve is how many dB of its mean signal rate control keeps against fades.
	rateReserve = 6
	// strong is the margin of a link in a world without Config.Margin, and of one to an access point.
	strong = 40
)

// margin is a link's mean signal, in dB above what the radio's BitRate needs.
func (w *World) margin(from, to *Host) float64 {
	if w.cfg.Margin == nil || from.relays || to.relays {
		return strong
	}
	return w.cfg.Margin(from.index, to.index, w.now)
}

// signal is the same at this moment.
func (w *World) signal(from, to *Host) float64 {
	margin, doppler := w.margin(from, to), w.cfg.Radio.Doppler
	if doppler == 0 || w.cfg.Margin == nil {
		return margin
	}
	pair := [2]int{min(from.index, to.index), max(from.index, to.index)} // a fade hits both ways
	if w.fading[pair] == nil {
		w.fading[pair] = w.newRayleigh()
	}
	return margin + w.fading[pair].gain(w.now.Seconds()*doppler)
}

// needs is the margin for a bit rate.
func (r *Radio) needs(rate int) float64 {
	return perDoubling * math.Log2(float64(rate)/float64(r.BitRate))
}

// rate is the bit rate for a try at a unicast frame: what the mean signal allows, halved at every second failure.
func (r *Radio) rate(margin float64, failures int) int {
	best := min(float64(r.BitRate)*math.Exp2((margin-rateReserve)/perDoubling), float64(r.UnicastRate))
	return max(int(best)>>(failures/2), r.BitRate)
}

// A rayleigh is a link's fading, as the sum of echoes from random directions (Clarke's model).
type rayleigh [12]struct{ shift, phase float64 }

func (w *World) newRayleigh() *rayleigh {
	var r rayleigh
	for i := range r {
		r[i].shift, r[i].phase = math.Cos(2*math.Pi*w.random.Float64()), w.random.Float64()
	}
	return &r
}

// gain is in dB, after so many cycles of the highest Doppler shift.
func (r *rayleigh) gain(cycles float64) float64 {
	var x, y float64
	for _, echo := range r {
		sin, cos := math.Sincos(2 * math.Pi * (cycles*echo.shift + echo.phase))
		x, y = x+cos, y+sin
	}
	return 10 * math.Log10((x*x+y*y)/float64(len(r)))
}
