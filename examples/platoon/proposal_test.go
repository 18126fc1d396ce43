package platoon

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestHardBrakingNeedsEveryFollower(t *testing.T) {
	for name, c := range map[string]struct {
		harm            func(testFleet)
		hard            bool
		refused, silent []string
		failure         string
	}{
		"all accept":  {harm: func(testFleet) {}, hard: true},
		"one cut off": {harm: func(f testFleet) { f.CutOff(4) }, silent: []string{"v4"}},
		"one evicted": {harm: func(f testFleet) { f.CutOff(4); f.after(7 * time.Second) }, failure: "v4"},
		"one too close": {
			harm:    func(f testFleet) { f.vehicles[7].position += 12; f.after(300 * time.Millisecond) },
			refused: []string{"v7"},
		},
		"the leader cut off": {harm: func(f testFleet) { f.CutOff(0) }, failure: "no decision in time"},
	} {
		t.Run(name, func(t *testing.T) {
			f := cruising(t, 1, 0)
			c.harm(f)
			require.ErrorContains(t, f.ProposeHardBraking(40), "below the present")
			require.NoError(t, f.ProposeHardBraking(10))
			p := f.after(3*f.Scene().Tau1 + tick).Proposal
			require.True(t, p.Settled)
			require.Equal(t, c.hard, p.Hard)
			require.Contains(t, p.Failure, c.failure)
			require.ElementsMatch(t, c.refused, p.Refused)
			if c.refused == nil { // a refusal decides before all have answered
				require.ElementsMatch(t, c.silent, p.Silent)
			}
			f.after(time.Second)
			if c.hard {
				require.InDelta(t, -p.Braking, f.vehicles[0].accel, 0.1)
				require.InDelta(t, -p.Braking, f.vehicles[7].accel, 0.5)
			} else {
				require.InDelta(t, -CautiousBraking, f.vehicles[0].accel, 0.1)
			}
			s := f.after(10 * time.Second)
			require.InDelta(t, 10, s.Vehicles[0].Speed, 0.5)
			require.Zero(t, s.Collisions)
		})
	}
}
