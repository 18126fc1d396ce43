package mrbp

import "time"

// airtime keeps votes, retries, answers and repeats from choking the channel
// that they are meant to mend.
//
// A frame's age on arrival, by group time, shows how long frames queue. A unit
// speaks out of turn once per that wait times the number of members. On a clear
// channel that is no limit; on a crowded one it leaves room for the token.
type airtime struct {
	age     time.Duration // smoothed
	heardAt time.Duration // when the last frame came
	spent   time.Duration // the local time up to which the budget is used
}

// burst is how many times a unit that has been quiet may speak at once.
const burst = 3

func (u *Unit) noteAge(age time.Duration) {
	u.air.heardAt = u.now
	u.air.age += (min(max(age, 0), u.timing.recovery()/2) - u.air.age) / 16
}

// queueing is the part of a frame's age beyond what a clear channel gives it.
func (u *Unit) queueing() time.Duration { return max(u.air.age-u.timing.Retry/3, 0) }

func (u *Unit) speakingGap() time.Duration {
	if u.direct { // one frame may be many, and an access point gets no more of the channel than each of its stations
		return min(max(u.queueing()-u.copyTime(), 0)*time.Duration(len(u.peers))/2, 6*u.timing.recovery())
	}
	// A busy processor ages frames too. The cap keeps that from slowing a small ring, which cannot choke a channel.
	return min(min(u.queueing()*3/2, u.timing.Retry/2)*time.Duration(len(u.peers)), u.timing.recovery())
}

func (u *Unit) maySpeak() bool { return u.reached(u.air.spent - (burst-1)*u.speakingGap()) }

func (u *Unit) spoke() {
	gap := u.speakingGap()
	u.air.spent = max(u.air.spent, u.now) + gap/2 + u.jitter(gap)
}

// crowded reports whether there is no airtime to spare for guesses.
func (u *Unit) crowded() bool { return u.air.age > u.timing.Retry*2/5 }

// prompt is how long a frame that is sent at once may take, and the one that it calls for.
func (u *Unit) prompt() time.Duration {
	if u.timing.elastic() {
		return min(u.timing.Retry*3/10+2*u.air.age, u.timing.Retry)
	}
	return u.timing.Retry * 7 / 10
}
