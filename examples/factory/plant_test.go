package factory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/examples/testbed"
)

func TestMonitorFollowsBothCellsThoughAReporterDies(t *testing.T) {
	var cells []Config
	for seed := range uint64(2) {
		cells = append(cells, Config{Config: testbed.Config{Sim: true, Seed: seed, Loss: 0.05}, Floor: Warehouse(), Tasks: Warehouse().RandomTasks(4, seed)})
	}
	plant, err := StartPlant(t.Context(), cells...)
	require.NoError(t, err)
	defer plant.Close()
	for step := range 12 {
		if step == 3 {
			plant.Fleets[1].Kill(0)
		}
		require.NoError(t, plant.Step())
	}
	for i, fleet := range plant.Fleets {
		entries, _, err := fleet.Settle(t.Context())
		require.NoError(t, err)
		view, err := plant.AwaitMonitor(t.Context(), i, entries)
		require.NoError(t, err)
		moves := 0
		fleet.robots[1].read(func(m *Machine) {
			for _, r := range m.Robots {
				moves += r.Moves
			}
		})
		require.Greater(t, moves, 10)
		require.Equal(t, moves, view.Moves)
		require.Equal(t, entries, view.Index)
		require.Zero(t, view.Missed)
		require.Positive(t, view.Repeats)
	}
}
