package platoon

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestVehiclesJoinAndLeave(t *testing.T) {
	f := cruising(t, 1, 0.1)
	i, err := f.Join()
	require.NoError(t, err)
	require.Greater(t, f.gap(i), 40.0)
	for _, leaver := range []int{3, 0} {
		require.NoError(t, f.Leave(leaver))
		require.True(t, f.after(2 * time.Second).Vehicles[leaver].Gone)
		require.ErrorContains(t, f.Leave(leaver), "has left")
	}
	s := f.after(40 * time.Second)
	for _, follower := range []int{2, 4, i} {
		v := s.Vehicles[follower]
		require.Equal(t, "v1", v.Leader)
		require.InDelta(t, 19.4, v.Gap, 2, v.Name)
	}
	require.Len(t, f.stop().Decision.Committed, 7)
	f.requireIdenticalLogs()
}

func TestASplitOutlastsARestart(t *testing.T) {
	f := cruising(t, 1, 0)
	require.NoError(t, f.Split(4))
	f.Kill(4)
	f.after(2 * time.Second)
	require.NoError(t, f.Restart(4))
	require.Equal(t, "v4", f.after(5 * time.Second).Vehicles[7].Leader)
	require.False(t, f.splitting())
}

func TestASplitPlatoonReformsAsTwo(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	for _, at := range []int{1, 3, 4, 5, 7} {
		t.Run(fmt.Sprint(at), func(t *testing.T) {
			f := cruising(t, uint64(at), 0.1)
			require.ErrorContains(t, f.Split(0), "follows no leader")
			require.NoError(t, f.Split(at))
			require.ErrorIs(t, f.Split(2), errSplitting)
			f.Heal()
			f.after(8 * time.Second)
			require.False(t, f.splitting())
			f.Heal()
			joiner, err := f.Join()
			require.NoError(t, err)
			s := f.after(8 * time.Second)
			for i, v := range s.Vehicles {
				leader := "v0"
				if i >= at {
					leader = s.Vehicles[at].Name
				}
				require.Equal(t, leader, v.Leader, v.Name)
				require.True(t, v.Cooperative, v.Name)
			}
			require.Greater(t, s.Vehicles[at].Gap, 35.0)
			require.NotEqual(t, f.vehicles[0].unit.node.Status().GroupID, f.vehicles[joiner].unit.node.Status().GroupID)
			require.Len(t, f.stop().Decision.Committed, at)
			f.requireIdenticalLogs()
		})
	}
}
