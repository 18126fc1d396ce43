package platoon

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/convoy/convoy/fsm"
)

// Join adds a vehicle at the rear, at the long gap, and returns its number. It
// closes up once it is in the platoon. Numbers are not reused, and there are 24.
func (f *Fleet) Join() (int, error) {
	lane := f.lane()
	last, i := lane[len(lane)-1], len(f.vehicles)
	if i >= maxVehicles {
		return 0, fmt.Errorf("a fleet has at most %d vehicles, counting those that have left", maxVehicles)
	}
	if f.splitting() {
		return 0, errSplitting
	}
	pedals := newFollower(last.view.tau1)
	pedals.headway += sensorExtra
	f.add(last.position-vehicleLength-pedals.wantedGap(last.speed), last.speed, pedals, last.view.tau1)
	if err := f.boot(i, last.unit.node.Status().Group); err != nil {
		f.vehicles, f.touching = f.vehicles[:i], f.touching[:i]
		return 0, err
	}
	return i, nil
}

// Leave has a vehicle leave the ring, as soon as it is active, and then the lane. If it led, the next one does.
func (f *Fleet) Leave(i int) error {
	v := f.vehicles[i]
	stays := func(car Car) bool { return car.Place != i && !f.vehicles[car.Place].leaving }
	switch {
	case v.leaving:
		return fmt.Errorf("%s is leaving, or has left", v.name)
	case f.splitting():
		return errSplitting
	case v.unit.node.Mode() != fsm.Active:
		return fmt.Errorf("%s cannot tell the others that it leaves, since its node is not active", v.name)
	case !slices.ContainsFunc(v.view.cars, stays):
		return fmt.Errorf("%s is the last of its platoon", v.name)
	}
	v.leaving = true
	return nil
}

// A split is what the drivers of one half have settled on.
type split struct {
	first, last int    // places
	group       string // the group to found or to find; "" once in it, or if the half keeps the old one
}

var errSplitting = errors.New("a split is still under way")

// Split parts a platoon's radios ahead of a vehicle, which will lead the rear
// half. A half with a majority of the ring keeps the group, and any other forms
// a new one. The two stay apart after Heal.
func (f *Fleet) Split(i int) error {
	v := f.vehicles[i]
	switch {
	case f.splitting():
		return errSplitting
	case slices.ContainsFunc(f.lane(), func(v *vehicle) bool { return v.leaving || v.view.rank < 0 }):
		return errors.New("a vehicle is still joining or leaving")
	case v.gone || v.view.rank < 1:
		return fmt.Errorf("%s follows no leader, so there is nothing to split ahead of it", v.name)
	}
	ring, rear := v.unit.node.Status().Members, v.view.cars[v.view.rank:]
	f.splits++
	for _, half := range [][]Car{v.view.cars[:v.view.rank], rear} {
		s, votes := split{first: half[0].Place, last: half[len(half)-1].Place}, 0
		for _, car := range half {
			if slices.ContainsFunc(ring, func(m fsm.Member) bool { return m.Name == car.Name }) {
				votes++
			}
		}
		if 2*votes <= len(ring) {
			s.group = fmt.Sprintf("platoon-%d-%s", f.splits, half[0].Name)
		}
		for _, car := range half {
			own := s
			f.vehicles[car.Place].split = &own
		}
	}
	f.rift = nil
	for _, car := range rear {
		f.rift = append(f.rift, car.Name)
	}
	f.group.CutOff(f.rift...)
	return nil
}

func (f *Fleet) splitting() bool {
	return slices.ContainsFunc(f.lane(), func(v *vehicle) bool { return v.split != nil })
}

// errand returns a call that the vehicle has to make and that waits, or nil.
// It gets one tick, and is made again until the node shows that it has worked.
func (v *vehicle) errand() func(context.Context) {
	node := v.unit.node
	switch mode := node.Mode(); {
	case v.leaving && mode == fsm.Active:
		return func(ctx context.Context) { _ = node.Leave(ctx) }
	case v.split != nil && v.split.group != "" && (mode == fsm.Autonomous || mode == fsm.Joining):
		return v.regroup
	}
	return nil
}

func (v *vehicle) regroup(ctx context.Context) {
	node := v.unit.node
	change := node.DiscardAndJoin
	if v.place == v.split.first {
		change = node.Reform
	}
	// The tick usually ends first, and the node goes on by itself.
	if _ = change(ctx, v.split.group); node.Status().Group == v.split.group {
		v.split.group, v.unit.plan = "", Plan{}
		v.unit.onTime.Store(0)
	}
}
