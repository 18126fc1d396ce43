package plan

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A seed fixes the sources' phases, and close ones cost more, so each target is held by the median of five seeds.
func TestDelayAndFrameTargets(t *testing.T) {
	p50, p99 := func(r Result) float64 { return r.P50 }, func(r Result) float64 { return r.P99 }
	for name, c := range map[string]struct {
		preset      string
		field, loss float64
		urgent      bool
		delay       func(Result) float64
		ms, frames  float64
	}{
		"one hop":  {preset: "paper", delay: p50, ms: 350, frames: 4.6},
		"field":    {preset: "paper", field: 750, delay: p50, ms: 350, frames: 10},
		"30% loss": {preset: "paper", loss: 0.3, delay: p99, ms: 500, frames: 10},
		"urgent":   {preset: "paper", urgent: true, delay: p50, ms: 30},
		"platoon":  {preset: "platoon", loss: 0.1, urgent: true, delay: p99, ms: 25},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() {
				t.Skip("it runs on one goroutine, and is slow under -race")
			}
			t.Parallel()
			s, err := Preset(c.preset)
			require.NoError(t, err)
			s.Field, s.Loss, s.Urgent, s.Duration = c.field, c.loss, c.urgent, 20*time.Second
			var delays, frames []float64
			for s.Seed = 1; s.Seed <= 5; s.Seed++ {
				r, err := Run(t.Context(), s)
				require.NoError(t, err)
				require.True(t, r.Consistent)
				require.Equal(t, r.Proposed, r.Everywhere)
				delays, frames = append(delays, c.delay(r)), append(frames, r.ExtraFrames)
			}
			slices.Sort(delays)
			slices.Sort(frames)
			require.LessOrEqual(t, delays[2], c.ms, "%v", delays)
			if c.frames > 0 {
				require.LessOrEqual(t, frames[2], c.frames, "%v", frames)
			}
		})
	}
}

func runFor(t *testing.T, preset string, length time.Duration, change func(*Scenario)) Result {
	if testing.Short() {
		t.Skip("it runs on one goroutine, and is slow under -race")
	}
	s, err := Preset(preset)
	require.NoError(t, err)
	s.Duration = length
	change(&s)
	r, err := Run(t.Context(), s)
	require.NoError(t, err)
	require.True(t, r.Consistent)
	require.Equal(t, r.Proposed-r.Refused, r.Everywhere)
	require.Zero(t, r.Blocked)
	return r
}

func TestALargeRingStaysClearOfTheChannelsLimit(t *testing.T) {
	t.Parallel()
	r := runFor(t, "default", 4*time.Second, func(s *Scenario) { s.Nodes, s.Rate = 64, 1 })
	require.Less(t, r.P99, 250.0)
	require.Less(t, r.Airtime, 0.35)
}

func TestUrgentIsFasterThanPlainUnderLoad(t *testing.T) {
	t.Parallel()
	median := func(urgent bool) float64 {
		return runFor(t, "default", 3*time.Second, func(s *Scenario) { s.Nodes, s.Rate, s.Urgent = 22, 5, urgent }).P50
	}
	require.Less(t, median(true), median(false))
}

func TestAnOverloadIsRefusedEarlyAndBlocksNobody(t *testing.T) {
	t.Parallel()
	for _, nodes := range []int{5, 22} {
		r := runFor(t, "default", 5*time.Second, func(s *Scenario) { s.Nodes, s.Rate = nodes, 880/float64(nodes) })
		require.Positive(t, r.Seconds[3].Refused)
		require.Less(t, r.P99, 2000.0)
		require.Greater(t, r.Seconds[3].Committed*512*8, 6_000_000/3)
	}
}

func TestHiddenSendersTakeTurns(t *testing.T) {
	t.Parallel()
	r := runFor(t, "platoon", 10*time.Second, func(s *Scenario) { s.Field = 750 })
	require.Positive(t, r.MultiHop)
	require.Less(t, r.Airtime, 0.35)
}
