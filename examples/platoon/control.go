package platoon

import "time"

// A headway is a gap in seconds of travel, on top of restGap.
const (
	restGap       = 4.0 // m
	headwayMargin = 0.3 // beyond τ1, for unequal lags and control error
	sensorExtra   = 0.8 // more, with the radar alone
	opening       = 0.1 // headway gained per second
	closing       = 0.04

	// With these gains no swing grows from one vehicle to the next, at the short headway of eight or more.
	gapGain   = 0.25
	speedGain = 1.1
	accelGain = 0.72
	maxSlack  = 15.0 // m: a gap that is longer by more than this is closed no faster

	usable   = 0.9 // the share of the weakest brakes that a plan may ask for
	alarm    = 3.5 // m/s²: a need to brake harder than this overrides the rest
	reaction = 0.4 // s: about the radar's delay and the brakes' lag
)

// A follower works the pedals of a vehicle that has another ahead.
type follower struct {
	short   float64 // the cooperative headway
	headway float64 // the one in force
	drift   float64 // its change per second
	latched float64 // the acceleration of a stop under way, or 0
}

func shortHeadway(tau1 time.Duration) float64 { return tau1.Seconds() + headwayMargin }

func newFollower(tau1 time.Duration) follower {
	short := shortHeadway(tau1)
	return follower{short: short, headway: short}
}

func (f *follower) wantedGap(speed float64) float64 { return restGap + f.headway*speed }

// adjust moves the headway a tick's worth towards the short one or the long one.
func (f *follower) adjust(short bool) {
	wanted := f.short
	if !short {
		wanted += sensorExtra
	}
	f.drift = min(max((wanted-f.headway)/dt, -closing), opening)
	f.headway += f.drift * dt
}

// demand returns the acceleration to ask for. The plan counts only if it is trusted.
func (f *follower) demand(speed float64, ahead echo, plan Plan, trusted bool) float64 {
	slack := min(ahead.gap-f.wantedGap(speed), maxSlack)
	demand := gapGain*slack + speedGain*(ahead.speed-speed-f.drift*speed) + accelGain*ahead.accel
	if trusted {
		if f.latched = 0; plan.Stop {
			f.latched = plan.Accel
		}
		// Gentle changes pass down the line by radar, and fade. Hard braking cannot wait for that.
		if plan.Accel < -alarm {
			demand = min(demand, plan.Accel)
		}
	}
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
	slowing      float64 // the rate at which to come down to that speed, or 0
	stop         bool
}

func (l *leader) demand(speed, braking float64) float64 {
	if l.stop {
		return -braking
	}
	if l.slowing > 0 {
		return min(max(2*(l.speed-speed), -l.slowing), 1)
	}
	return min(max(l.accel+1.5*(l.speed-speed), -braking), maxAccel)
}
