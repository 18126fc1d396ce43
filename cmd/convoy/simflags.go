package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/convoy/convoy/cmd/internal/lab/plan"
)

type scenarioFlags struct {
	preset string
	files  fileFlags
	given  plan.Scenario
}

func (sf *scenarioFlags) register(f *pflag.FlagSet) {
	s := &sf.given
	f.StringVar(&sf.preset, "preset", "default", "the timing, radio and traffic: paper, platoon or default")
	f.IntVar(&s.Nodes, "nodes", 0, "how many units, up to 64 (paper 22, platoon 8, default 5)")
	f.IntVar(&s.Sources, "sources", 0, "how many of them propose; 0 for all (paper 4, else all)")
	f.Float64Var(&s.Rate, "rate", 0, "proposals a second from each source (platoon 10, else 2)")
	f.IntVar(&s.Size, "size", 0, "the `bytes` in a command (512)")
	f.DurationVar(&s.Timing.Turn, "turn", 0, "how long a unit holds the token; 0 for the papers' fixed pace (paper 0, platoon 30ms, default 50ms)")
	f.BoolVar(&s.Urgent, "urgent", false, "spend more frames to commit sooner")
	f.BoolVar(&s.Lockstep, "lockstep", false, "apply each command τ1 after it was ordered, on all units at once")
	f.DurationVar(&s.Duration, "duration", 0, "how long the sources run (40s)")
	f.Float64Var(&s.Range, "range", 0, "how many `metres` a radio reaches (375)")
	f.Float64Var(&s.Field, "field", 0, "the side of the square field, in `metres` (all within one hop)")
	f.Float64Var(&s.Speed, "speed", 0, "of random waypoint movement, in `m/s` (30)")
	f.Float64Var(&s.Loss, "loss", 0, "the `share` of frames lost on each link, from 0 to 1")
	f.DurationVar(&s.Burst, "burst", 0, "have the loss come in fades of about this length")
	sf.files.register(f)
}

// resolve lays the flags that were given over the preset.
func (sf *scenarioFlags) resolve(cmd *cobra.Command, seed uint64) (plan.Scenario, error) {
	s, err := plan.Preset(sf.preset)
	if err != nil {
		return s, err
	}
	g, changed := sf.given, cmd.Flags().Changed
	s.Seed, s.Urgent, s.Lockstep, s.Field, s.Loss, s.Burst = seed, g.Urgent, g.Lockstep, g.Field, g.Loss, g.Burst
	override(changed("turn"), &s.Timing.Turn, g.Timing.Turn)
	override(changed("nodes"), &s.Nodes, g.Nodes)
	s.Sources = min(s.Sources, max(s.Nodes, 0))
	override(changed("sources"), &s.Sources, g.Sources)
	override(changed("rate"), &s.Rate, g.Rate)
	override(changed("size"), &s.Size, g.Size)
	override(changed("duration"), &s.Duration, g.Duration)
	override(changed("range"), &s.Range, g.Range)
	override(changed("speed"), &s.Speed, g.Speed)
	if err := s.Validate(); err != nil {
		return s, err
	}
	err = sf.files.apply(cmd, &s)
	return s, err
}

func override[T any](given bool, setting *T, value T) {
	if given {
		*setting = value
	}
}
