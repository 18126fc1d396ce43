package platoon

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

type testFleet struct {
	*Fleet
	t *testing.T
}

func cruising(t *testing.T, seed uint64, loss float64) testFleet {
	fleet, err := Start(t.Context(), Config{Config: testbed.Config{Sim: true, Seed: seed, Loss: loss}, Vehicles: 8, Speed: 30})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, fleet.Close()) })
	f := testFleet{fleet, t}
	f.after(time.Second)
	return f
}

func (f testFleet) after(d time.Duration) Scene {
	require.NoError(f.t, f.Step(d))
	return f.Scene()
}

func (f testFleet) stop() Scene {
	require.NoError(f.t, f.Brake())
	for end := f.now + 30*time.Second; !f.after(100 * time.Millisecond).Stopped(); {
		require.Less(f.t, f.now, end, "still moving")
	}
	require.Zero(f.t, f.collisions)
	return f.Scene()
}

func (f testFleet) requireIdenticalLogs() {
	_, identical, err := f.Settle(f.t.Context())
	require.NoError(f.t, err)
	require.True(f.t, identical)
}

func TestAStopIsCommittedByAllAtARateThatAllCanDo(t *testing.T) {
	f := cruising(t, 1, 0)
	s := f.stop()
	require.Less(t, s.Decision.Delay, s.Tau1)
	require.Len(t, s.Decision.OnTime, 8)
	for _, v := range f.vehicles {
		require.Less(t, s.Decision.Braking, v.brakes)
	}
	f.requireIdenticalLogs()
}

func TestACutOffVehicleOpensItsGapAndClosesItOnReturn(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	f := cruising(t, 2, 0)
	short := f.gap(4)
	f.CutOff(4)
	require.Equal(t, fsm.Blocked, f.after(f.Scene().Tau1 + 2*tick).Vehicles[4].Mode)
	s := f.after(15 * time.Second)
	require.Equal(t, fsm.Autonomous, s.Vehicles[4].Mode)
	require.Greater(t, s.Vehicles[4].Gap, 2*short)
	require.Len(t, f.vehicles[0].unit.node.Status().Members, 7, "it is evicted, and still on the road")
	for _, i := range []int{3, 5} {
		require.True(t, s.Vehicles[i].Wary)
		require.Greater(t, s.Vehicles[i].Gap, 1.8*short)
	}
	require.InDelta(t, short, s.Vehicles[2].Gap, 0.5)
	f.Heal()
	s = f.after(45 * time.Second)
	require.InDelta(t, short, s.Vehicles[4].Gap, 0.5)
	require.Zero(t, s.Collisions)
	f.requireIdenticalLogs()
}

func TestActiveFollowersDistrustASilentLeader(t *testing.T) {
	f := cruising(t, 3, 0)
	require.True(t, f.Scene().Vehicles[1].Cooperative)
	f.CutOff(0)
	v := f.after(time.Second).Vehicles[1]
	require.Equal(t, fsm.Active, v.Mode)
	require.False(t, v.Cooperative)
}

func TestALateStopIsLoggedButNotActedOn(t *testing.T) {
	f := cruising(t, 4, 0)
	f.CutOff(7)
	require.NoError(t, f.Brake())
	f.after(2 * tick)
	f.Kill(0) // the stop stays the last word
	f.after(time.Second)
	f.Heal()
	require.Equal(t, fsm.Active, f.after(time.Second).Vehicles[7].Mode)
	last := f.vehicles[7].unit
	require.True(t, last.machine.Plan.Stop)
	require.False(t, last.plan.Stop)
}

func TestAKilledVehicleResumesFromItsDisk(t *testing.T) {
	f := cruising(t, 5, 0.1)
	f.Kill(2)
	require.False(t, f.after(time.Second).Vehicles[2].Cooperative)
	require.NoError(t, f.Restart(2))
	require.True(t, f.after(2 * time.Second).Vehicles[2].Cooperative)
	f.stop()
	f.requireIdenticalLogs()
}

func TestACollisionIsCountedOnce(t *testing.T) {
	f := cruising(t, 6, 0)
	f.vehicles[7].brakes = 1 // less than it declared
	require.NoError(t, f.Brake())
	s := f.after(8 * time.Second)
	require.Equal(t, 1, s.Collisions)
	require.Negative(t, s.MinGap)
}
