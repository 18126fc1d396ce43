// Package plan measures what a group can expect of a radio: it runs real nodes
// on the simulator through a Scenario, and returns delays and frame counts.
package plan

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// A Scenario is a group, its radio and its traffic. Start from a Preset.
type Scenario struct {
	Seed     uint64
	Nodes    int
	Timing   fsm.Timing
	Lockstep bool

	Radio sim.Radio
	Range float64 // in metres
	Field float64 // the side of the square; 0 is the largest in which all are within one hop
	Speed float64 // of the random waypoint model, in metres a second
	// Links, if set, replaces Range, Field and Speed. Its time starts with the traffic.
	Links func(from, to int, at time.Duration) float64
	Loss  float64
	Burst time.Duration // the mean length of a fade; 0 for independent losses
	Hold  time.Duration // see sim.Conditions
	// Margin, if not 0, puts every link's mean signal so many dB above what the Radio's BitRate
	// needs. Otherwise a Radio with Doppler or Capture has signals that fall with distance, and are just enough at Range.
	Margin float64

	Sources  int     // how many units propose; 0 for all
	Rate     float64 // proposals a second from each source
	Size     int     // of a command, in bytes
	Urgent   bool
	Duration time.Duration // of the traffic
}

// Preset returns the scenario called paper, platoon, access-point or default.
func Preset(name string) (Scenario, error) {
	s := Scenario{Seed: 1, Radio: *sim.Radio80211p(), Range: 375, Speed: 30, Rate: 2, Size: 512, Duration: 40 * time.Second}
	switch name {
	case "paper":
		s.Timing, s.Nodes, s.Radio, s.Sources = fsm.PaperTiming(), 22, *sim.Radio80211b(), 4
	case "platoon":
		s.Timing, s.Nodes, s.Rate = fsm.PlatoonTiming(), 8, 10
	case "access-point":
		s.Timing, s.Nodes, s.Radio, s.Hold = fsm.AccessPointTiming(), 5, *sim.Radio80211a(), 204800*time.Microsecond
		s.Radio.AccessPoint = true
	case "default":
		s.Timing, s.Nodes = fsm.DefaultTiming(), 5
	default:
		return Scenario{}, fmt.Errorf("no preset is called %q; choose paper, platoon, access-point or default", name)
	}
	return s, nil
}

const (
	maxNodes    = 64
	maxDuration = 24 * time.Hour
	// maxSamples bounds proposals times units, as each such delay is kept.
	maxSamples = 20_000_000
	// maxBytes bounds what the simulated disks, which are memory, are offered.
	maxBytes = 8 << 30
)

// Validate says what is wrong with s, if anything. It calls settings by their flags' names.
func (s Scenario) Validate() error {
	errs := []error{s.Timing.Validate()}
	within := func(name string, value, low, high float64) {
		if !(value >= low && value <= high) {
			errs = append(errs, fmt.Errorf("%s is %.10g; it must be from %.10g to %.10g", name, value, low, high))
		}
	}
	within("nodes", float64(s.Nodes), 1, maxNodes)
	within("sources", float64(s.Sources), 0, float64(max(s.Nodes, 0)))
	within("range", s.Range, 2, 1e6)
	if s.Field != 0 {
		within("field", s.Field, 1, 1e6)
	}
	within("speed", s.Speed, 0, 1000)
	within("loss", s.Loss, 0, 1)
	within("hold, in seconds,", s.Hold.Seconds(), 0, 10)
	within("margin", s.Margin, 0, 100)
	within("fading", s.Radio.Doppler, 0, 1000)
	within("capture", s.Radio.Capture, 0, 100)
	within("rate", s.Rate, 0.001, 100_000)
	within("size", float64(s.Size), serialSize, fsm.MaxCommand)
	if s.Duration <= 0 || s.Duration > maxDuration {
		errs = append(errs, fmt.Errorf("duration is %v; it must be above 0 and at most %v", s.Duration, maxDuration))
	}
	if s.Links != nil && s.Margin == 0 && (s.Radio.Doppler > 0 || s.Radio.Capture > 0) {
		errs = append(errs, errors.New("fading and capture need a margin here, as a topology from a file gives no signal strengths"))
	}
	if s.Burst < 0 || s.Burst > 0 && s.Loss == 0 {
		errs = append(errs, fmt.Errorf("burst is %v; it is the length of a fade, so it must be positive and needs a loss above 0", s.Burst))
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if samples := s.Load() * s.Duration.Seconds() * float64(s.Nodes); samples > maxSamples || samples*float64(s.Size) > maxBytes {
		return fmt.Errorf("proposals times nodes come to %.0f, of %d bytes each, and the limits are %d and %d GiB; lower the rate or the duration",
			samples, s.Size, maxSamples, maxBytes>>30)
	}
	return nil
}

// Proposers is how many units propose.
func (s Scenario) Proposers() int {
	if s.Sources == 0 {
		return s.Nodes
	}
	return s.Sources
}

// Load is how many proposals the whole group makes in a second.
func (s Scenario) Load() float64 { return s.Rate * float64(s.Proposers()) }

// Side is the side of the field, in metres.
func (s Scenario) Side() float64 {
	if s.Field == 0 {
		return math.Floor(s.Range / math.Sqrt2)
	}
	return s.Field
}

// LowerBound is the extra frames per commit that the token alone costs: one ACK a slot.
func (s Scenario) LowerBound() float64 { return 1 / (s.Timing.Slot.Seconds() * s.Load()) }
