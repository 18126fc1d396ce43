package main

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/examples/platoon"
	"github.com/convoy/convoy/fsm"
)

func storyCommand() *cobra.Command {
	o := options{Config: platoon.Config{Vehicles: 8, Speed: 25}}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Eight vehicles brake together, while one of them is cut off",
		Example: `  demo
  demo --sim --loss 0.3 --seed 7`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := o.Check(); err != nil {
				return err
			}
			return o.perform(cmd, report{}, nil, story)
		},
	}
	o.register(cmd)
	return cmd
}

func story(d *drive) {
	const victim = 4
	name := d.scene.Vehicles[victim].Name
	d.wait(2 * time.Second)
	d.tell("Cruising at %.0f m/s. Gaps: %s.", d.scene.Vehicles[0].Speed, gaps(d.scene))

	d.tell("Cutting off the radio of %s.", name)
	d.cut = name
	d.fleet.CutOff(victim)
	d.wait(3500 * time.Millisecond)
	d.tell("Gaps: %s.", gaps(d.scene))

	d.emergencyStop()

	d.tell("Giving %s its radio back.", name)
	d.fleet.Heal()
	d.expect(name+" to return", 30*time.Second, func() bool {
		v, stop := d.scene.Vehicles[victim], d.scene.Decision
		return v.Mode == fsm.Active && v.Cooperative && stop != nil && !slices.Contains(stop.Missing, name)
	})
	d.tell("%s has caught up, and follows the leader's plan again. It logged what it missed, but did not act on it as news.", name)
}
