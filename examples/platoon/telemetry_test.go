package platoon

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/examples/testbed"
)

func TestFollowersUseSamplesWhileTheyAreFresh(t *testing.T) {
	f, err := Start(t.Context(), Config{Config: testbed.Config{Sim: true, Seed: 1, Loss: 0.1}, Vehicles: 3, Speed: 30, Telemetry: true})
	require.NoError(t, err)
	defer f.Close()
	require.NoError(t, f.Step(8*time.Second))
	counts := f.Scene().Telemetry
	require.GreaterOrEqual(t, counts.HandOvers, 2)
	require.Greater(t, counts.Used, 2*400*9/10, "two followers, 400 ticks")

	stale := echo{gap: 20, speed: 99}
	require.InDelta(t, 30, f.roadside.sharpen(stale, f.vehicles[2], f.vehicles[1]).speed, 1)
	f.Kill(1)
	require.NoError(t, f.Brake())
	require.NoError(t, f.Step(10*time.Second))
	require.Equal(t, stale, f.roadside.sharpen(stale, f.vehicles[2], f.vehicles[1]))
	require.Zero(t, f.Scene().Collisions)
}
