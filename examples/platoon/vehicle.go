package platoon

// A vehicle sees its own node and its own sensors, and nothing else.
type vehicle struct {
	name  string
	place int
	body
	radar    radar
	follower follower
	unit     *unit // its node is stopped while the computer is dead
	view     view

	cooperative bool
	leaving     bool
	gone        bool   // it is in another lane
	split       *split // the one that it has yet to carry out
}

// attend renews the view, and keeps the vehicle's own entry in the replica true.
func (v *vehicle) attend() {
	w, current := v.unit.look()
	if !current {
		return
	}
	v.view, v.follower.short = w, shortHeadway(w.tau1)
	switch s := v.split; {
	case v.leaving || s != nil && s.group != "":
	case w.rank < 0:
		v.unit.insist(Command{Op: Declare, Value: v.brakes, Place: v.place})
	case s != nil && s.first == v.place && (w.rank > 0 || w.cars[len(w.cars)-1].Place > s.last):
		v.unit.insist(Command{Op: Lead, Place: s.last})
	default:
		v.split = nil
	}
}

// follow drives a vehicle that has another ahead. If it leads a platoon of its
// own, it has only its radar to go by, and tells its followers what it does.
func (v *vehicle) follow(ahead echo, onBeat bool) float64 {
	plan, trusted := v.unit.currentPlan(v.view.tau1)
	v.cooperative = trusted && v.view.rank >= 0
	trusted = trusted && v.view.rank > 0
	v.unit.willing.Store(trusted && ahead.gap >= restGap+v.view.tau1.Seconds()*v.speed)
	v.follower.adjust(trusted && !v.view.wary)
	demand := v.follower.demand(v.speed, ahead, plan, trusted)
	if onBeat && v.view.rank == 0 {
		v.unit.announce(Command{Op: Cruise, Value: demand}, v.view.tau1)
	}
	return v.quicken(demand)
}

// lead drives the first vehicle. It does not wait for the group before an emergency stop: the gap covers the delay.
func (v *vehicle) lead(l *leader, onBeat bool) float64 {
	_, v.cooperative = v.unit.currentPlan(v.view.tau1)
	demand := l.demand(v.speed, v.view.braking)
	switch {
	case onBeat && l.stop:
		v.unit.announce(Command{Op: Stop}, v.view.tau1)
	case onBeat:
		v.unit.announce(Command{Op: Cruise, Value: demand}, v.view.tau1)
	}
	return demand
}
