package mrbp

import "time"

// airtime keeps votes, retries, answers and repeats from choking the channel
// that they are meant to mend.
//
// A frame's age on arrival, by group time, shows how long frames queue. A unit
// speaks out of turn once per that age times the number of members. On a clear
// channel that is no limit; on a crowded one it leaves room for the token.
type airtime struct {
	age   time.Duration // smoothed
	spent time.Duration // the local time up to which the budget is used
}

// burst is how many times a unit that has been quiet may speak at once.
const burst = 3

func (u *Unit) noteAge(age time.Duration) {
	u.air.age += (min(max(age, 0), u.timing.recovery()/2) - u.air.age) / 16
}

func (u *Unit) speakingGap() time.Duration {
	return min(u.air.age*time.Duration(len(u.peers)), u.timing.recovery())
}

func (u *Unit) maySpeak() bool { return u.reached(u.air.spent - (burst-1)*u.speakingGap()) }

func (u *Unit) spoke() {
	gap := u.speakingGap()
	u.air.spent = max(u.air.spent, u.now) + gap/2 + u.jitter(gap)
}

// crowded reports whether there is no airtime to spare for guesses.
func (u *Unit) crowded() bool { return u.air.age > u.timing.Retry/3 }
