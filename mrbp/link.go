package mrbp

import (
	"time"

	"github.com/convoy/convoy/internal/wire/gauge"
)

// A link is what a unit has measured of the frames that come straight from a peer.
type link struct {
	heardAt   time.Duration // or 0
	serial    uint8         // of its latest frame
	loss      gauge.Loss
	overheard int   // how often since then others have brought newer word of it
	deafTo    crowd // those whom it says that it cannot hear
	deafFor   int   // for how many frames it has said so of one member
}

// neighbour reports whether p was heard directly within its last few turns.
func (u *Unit) neighbour(p *peer) bool {
	return p.heardAt != 0 && u.now-p.heardAt < 2*u.round()+u.timing.recovery()
}

// measure counts a frame from p, and by its serial number those lost before it.
func (u *Unit) measure(p *peer, serial uint8) {
	const memory, longestGap = 16, 16 // a longer gap is an outage, a restart or a straggler
	switch gap := serial - p.serial; {
	case !u.neighbour(p) || gap == 0:
	case u.timing.elastic() && -gap < longestGap:
		p.loss.Overtaken(memory)
		serial = p.serial
	case gap <= longestGap:
		p.loss.Heard(uint64(gap-1), memory)
	}
	p.heardAt, p.serial, p.overheard = u.now, serial, 0
}

// unheard is the share of live members' frames that do not reach this unit,
// by loss or by distance. It stands in for what its neighbours miss.
func (u *Unit) unheard() float64 {
	var live, heard float64
	for _, p := range u.peers {
		if p.Unit == u.self.Unit || p.blocked || p.from > u.committed() {
			continue
		}
		if live++; u.neighbour(p) {
			heard += p.loss.Reception()
		}
	}
	return (live - heard) / max(live, 1)
}
