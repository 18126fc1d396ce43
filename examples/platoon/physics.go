package platoon

import (
	"math/rand/v2"
	"time"
)

// vehicleLength is that of every vehicle, in metres.
const vehicleLength = 5.0

const (
	tick       = 20 * time.Millisecond // of physics and of control
	dt         = float64(tick) / float64(time.Second)
	maxAccel   = 4.0 // m/s²
	radarTicks = 10  // the age of what a radar reports
)

// A body is a vehicle's motion, in metres and seconds.
type body struct {
	position, speed, accel float64 // of the front bumper
	brakes                 float64 // the hardest deceleration
	lag                    float64 // the actuators' time constant
}

func newBody(dice *rand.Rand, position, speed float64) body {
	return body{position: position, speed: speed, brakes: 6 + 3*dice.Float64(), lag: 0.15 + 0.15*dice.Float64()}
}

// move advances by a tick, with the pedals asking for an acceleration.
func (b *body) move(demand float64) {
	b.accel += (min(max(demand, -b.brakes), maxAccel) - b.accel) * dt / b.lag
	speed := max(b.speed+b.accel*dt, 0)
	b.position += (b.speed + speed) / 2 * dt
	if b.speed = speed; speed == 0 {
		b.accel = 0
	}
}

// quicken overdrives the pedals by what the body has yet to deliver, which halves its lag.
func (b *body) quicken(demand float64) float64 { return 2*demand - b.accel }

func (b *body) gapTo(ahead *body) float64 { return ahead.position - vehicleLength - b.position }

// An echo is what a radar knows of the vehicle ahead.
type echo struct{ gap, speed, accel float64 }

// A radar is a delay line.
type radar struct{ echoes []echo }

func (r *radar) sense(own, ahead *body) echo {
	r.echoes = append(r.echoes, echo{own.gapTo(ahead), ahead.speed, ahead.accel})
	if len(r.echoes) > radarTicks+1 {
		r.echoes = r.echoes[1:]
	}
	return r.echoes[0]
}
