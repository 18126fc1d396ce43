package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/cmd/internal/lab/plan"
)

var radios = map[string]func() *sim.Radio{"a": sim.Radio80211a, "b": sim.Radio80211b, "p": sim.Radio80211p}

type scenarioFlags struct {
	preset, radio string
	files         fileFlags
	given         plan.Scenario
}

func (sf *scenarioFlags) register(f *pflag.FlagSet) {
	s := &sf.given
	f.StringVar(&sf.preset, "preset", "default", "the timing, radio and traffic: "+presetNames)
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
	f.StringVar(&sf.radio, "radio", "", "802.11a, b or p (paper b, access-point a, else p)")
	f.BoolVar(&s.Radio.AccessPoint, "access-point", false, "send every frame through an access point, which all units reach")
	f.DurationVar(&s.Hold, "hold", 0, "release multicast only this often, as an access point does for stations that save power (access-point 204.8ms)")
	f.Float64Var(&s.Radio.Doppler, "fading", 0, "have signals fall with distance and fade this many times a second (`Hz`), in place of a sharp range")
	f.Float64Var(&s.Radio.Capture, "capture", 0, "have signals fall with distance, and a frame survive a later one that is so many `dB` weaker")
	f.Float64Var(&s.Margin, "margin", 0, "put every link's mean signal so many `dB` above what multicast needs, whatever the distance")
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
	if changed("radio") {
		radio, known := radios[strings.TrimPrefix(strings.ToLower(sf.radio), "802.11")]
		if !known {
			return s, fmt.Errorf("--radio is %q; choose 802.11a, 802.11b or 802.11p", sf.radio)
		}
		behind := s.Radio.AccessPoint
		s.Radio = *radio()
		s.Radio.AccessPoint = behind
	}
	s.Radio.Doppler, s.Radio.Capture, s.Margin = g.Radio.Doppler, g.Radio.Capture, g.Margin
	override(changed("access-point"), &s.Radio.AccessPoint, g.Radio.AccessPoint)
	override(changed("hold"), &s.Hold, g.Hold)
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
