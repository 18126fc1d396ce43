package platoon

import "time"

// A headway is a gap in seconds of travel, on top of restGap.
const (
	restGap       = 4.0 // m
	headwayMargin = 0.3 // beyond τ1, for unequal lags and control error
	sensorExtra   = 0.8 // more, with the radar alone
	opening       = 0.1 // headway gained per second
	closing       = 0.04

	gapGain   = 0.3
	speedGain = 1.1
	planGain  = 0.5

	alarm    = 3.5 // m/s²: a need to brake harder than this overrides the rest
	reaction = 0.4 // s: about the radar's delay and the brakes' lag
)

// A follower works the pedals of a vehicle that has another ahead.
type follower struct {
	short   float64 // the cooperative headway
	headway float64 // the one in force
	latched float64 // the acceleration of a stop under way, or 0
}

func newFollower(tau1 time.Duration) follower {
	short := tau1.Seconds() + headwayMargin
	return follower{short: short, headway: short}
}

func (f *follower) wantedGap(speed float64) float64 { return restGap + f.headway*speed }

// demand returns the acceleration to ask for. The plan counts only if it is trusted.
func (f *follower) demand(speed float64, ahead echo, plan Plan, trusted bool) float64 {
	before, demand := f.headway, 0.0
	if trusted {
		f.headway = max(f.headway-closing*dt, f.short)
		demand = planGain * plan.Accel
		if f.latched = 0; plan.Stop {
			f.latched = plan.Accel
		}
	} else {
		f.headway = min(f.headway+opening*dt, f.short+sensorExtra)
	}
	fallingBack := (f.headway - before) / dt * speed
	demand += gapGain*(ahead.gap-f.wantedGap(speed)) + speedGain*(ahead.speed-speed-fallingBack)
	if ahead.speed == 0 && ahead.gap < 3*restGap && speed < 2 { // park, rather than creep for ever
		demand = min(demand, -1.5)
	}
	if f.latched < 0 { // losing the radio does not call off a stop
		demand = f.latched
		if speed == 0 {
			f.latched = 0
		}
	}
	if need := brakingNeeded(speed, ahead); need > alarm {
		demand = min(demand, -1.1*need)
	}
	return demand
}

// brakingNeeded is the deceleration that just avoids the vehicle ahead, if that goes on as it does.
func brakingNeeded(speed float64, ahead echo) float64 {
	approach := max(speed-ahead.speed, 0)
	room := ahead.gap - restGap/2
	need := approach * approach / (2 * max(room-reaction*approach, 0.01))
	if ahead.accel < -1 {
		room += ahead.speed * ahead.speed / (2 * -ahead.accel)
		need = max(need, speed*speed/(2*max(room-reaction*speed, 0.01)))
	}
	return need
}

// A leader works the pedals of the first vehicle.
type leader struct {
	speed, accel float64 // what its driver wants
	stop         bool
}

func (l *leader) demand(speed, braking float64) float64 {
	if l.stop {
		return -braking
	}
	return min(max(l.accel+1.5*(l.speed-speed), -braking), maxAccel)
}
