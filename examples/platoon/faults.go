package platoon

import "fmt"

// CutOff parts the radios of some vehicles from the rest, until Heal.
func (f *Fleet) CutOff(vehicles ...int) {
	var names []string
	for _, i := range vehicles {
		names = append(names, f.vehicles[i].name)
	}
	f.group.CutOff(names...)
}

// Heal undoes all cuts, but for that of a split that is still under way.
func (f *Fleet) Heal() {
	if f.group.Heal(); f.splitting() {
		f.group.CutOff(f.rift...)
	}
}

// Kill stops a vehicle's node. The vehicle drives on by its radar.
func (f *Fleet) Kill(i int) { f.group.Kill(f.vehicles[i].name) }

// Restart starts a killed node from its disk.
func (f *Fleet) Restart(i int) error {
	if v := f.vehicles[i]; v.gone {
		return fmt.Errorf("%s has left", v.name)
	}
	return f.boot(i, "")
}

// SetLoss replaces Config.Loss.
func (f *Fleet) SetLoss(share float64) error {
	err := f.group.SetLoss(share)
	if err == nil && f.roadside != nil {
		f.roadside.setLoss(share)
	}
	return err
}
