package factory

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func planAndPlay(t *testing.T, floor Floor, tasks []Task) Verdict {
	t.Helper()
	m := enrolled(floor, tasks)
	require.True(t, offer(m, planAll(m)...))
	v := Audit(floor, tasks, play(m, never))
	require.Zero(t, v.Collisions+v.Illegal)
	return v
}

func TestTightPlaces(t *testing.T) {
	for name, rows := range map[string][]string{
		"parked in a corridor": {"a..b..A", "#####.#"},
		"head on":              {"Ba...bA", "###.###"},
		"a dead end reversed":  {"...######", "...ABCabc", "...######"},
		"behind the parked":    {"a..####", "...bcdA", "...####"},
		"nearly full":          {"abc", "d.A"},
	} {
		t.Run(name, func(t *testing.T) {
			floor, tasks := sketch(rows...)
			require.Equal(t, len(tasks), planAndPlay(t, floor, tasks).Arrived)
		})
	}
}

func TestTheJointSearchAloneGivesValidRoutes(t *testing.T) {
	floor := chambers(3, 2, 1, 0.5, 1)
	for seed := range uint64(20) {
		tasks := floor.RandomTasks(8, seed)
		m := enrolled(floor, tasks)
		p := newPlanner(m, []int{0, 1, 2, 3, 4, 5, 6, 7})
		require.True(t, p.squeeze())
		require.True(t, offer(m, p.routes...))
		require.Equal(t, 8, Audit(floor, tasks, play(m, never)).Arrived)
	}
}

func TestWithNoPlanForAllTheRestStillGo(t *testing.T) {
	floor, tasks := sketch("Ba.bA", "#####", "c...C")
	require.Equal(t, 1, planAndPlay(t, floor, tasks).Arrived)
}
