package factory

import (
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

var full = flag.Bool("full", false, "run the hard floors with all their robots, which takes minutes")

func start(t *testing.T, floor Floor, tasks []Task, seed uint64, endless bool) *Fleet {
	t.Helper()
	f, err := Start(t.Context(), Config{testbed.Config{Sim: true, Seed: seed, Loss: 0.1}, floor, tasks, endless, true})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, f.Close()) })
	return f
}

func await(t *testing.T, f *Fleet, arrived int) {
	t.Helper()
	for f.Scene().Arrived < arrived {
		require.Less(t, f.Scene().Step, 1000)
		require.NoError(t, f.Step(StepTime))
	}
}

func audit(t *testing.T, f *Fleet) Verdict {
	t.Helper()
	v := Audit(f.cfg.Floor, f.cfg.Tasks, f.Paths())
	require.Zero(t, v.Collisions+v.Illegal+f.Scene().Collisions)
	_, identical, err := f.Settle(t.Context())
	require.NoError(t, err)
	require.True(t, identical)
	return v
}

func TestHardFloors(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	for _, c := range hardFloors {
		t.Run(c.name, func(t *testing.T) {
			if !*full {
				c.robots = 6
			}
			tasks := c.floor.RandomTasks(c.robots, 1)
			bound, err := c.floor.LowerBound(tasks)
			require.NoError(t, err)
			f := start(t, c.floor, tasks, 1, false)
			await(t, f, c.robots)
			ratio := float64(audit(t, f).SumOfCosts) / float64(bound)
			t.Logf("%d robots: %.3f times the bound of %d", c.robots, ratio, bound)
			require.LessOrEqual(t, ratio, 1.5)
		})
	}
}

func TestOthersGoRoundALostRobotUntilItIsBack(t *testing.T) {
	for _, killed := range []bool{false, true} {
		floor, tasks := sketch(
			"c.........C",
			"b..a.....BA",
			"d.........D",
		)
		f := start(t, floor, tasks, 1, false)
		require.NoError(t, f.Step(2*StepTime))
		if killed {
			f.Kill(0)
		} else {
			f.CutOff(0)
		}
		require.NoError(t, f.Step(StepTime))
		held := f.Scene().Robots[0].Held
		await(t, f, 3)
		require.Contains(t, held, f.Scene().Robots[0].Cell)
		require.NotEqual(t, fsm.Active, f.Scene().Robots[0].Mode)
		require.Len(t, f.Node(1).Status().Members, 3)

		if f.Heal(); killed {
			require.NoError(t, f.Restart(0))
		}
		await(t, f, 4)
		require.Equal(t, 4, audit(t, f).Arrived)
	}
}

func TestJobsGoOnThroughFaults(t *testing.T) {
	floor := chambers(3, 2, 1, 0.5, 1)
	for seed := range uint64(3) {
		f, dice := start(t, floor, floor.RandomTasks(6, seed), seed, true), rand.New(rand.NewPCG(seed, 9))
		for range 4 {
			f.CutOff(dice.Perm(6)[:dice.IntN(4)]...)
			victim := dice.IntN(6)
			f.Kill(victim)
			require.NoError(t, f.Step(time.Duration(dice.IntN(12_000))*time.Millisecond))
			f.Heal()
			require.NoError(t, f.Restart(victim))
			require.NoError(t, f.Step(time.Duration(dice.IntN(5_000))*time.Millisecond))
		}
		served, before := map[string]bool{}, f.Scene()
		for len(served) < 6 {
			require.NoError(t, f.Step(StepTime))
			require.Less(t, f.Scene().Step, before.Step+100, "a robot starves")
			for i, r := range f.Scene().Robots {
				if r.Goal != before.Robots[i].Goal {
					served[r.Name] = true
				}
			}
		}
		audit(t, f)
	}
}

func TestImpossibleTasksAreRefused(t *testing.T) {
	floor, _ := sketch("..#.")
	for cause, tasks := range map[string][]Task{
		"1 to 64":            nil,
		"obstacle":           {{Point{2, 0}, Point{0, 0}}},
		"no way":             {{Point{3, 0}, Point{0, 0}}},
		"both start":         {{Point{0, 0}, Point{0, 0}}, {Point{0, 0}, Point{1, 0}}},
		"both have the goal": {{Point{0, 0}, Point{0, 0}}, {Point{1, 0}, Point{0, 0}}},
	} {
		require.ErrorContains(t, Config{Floor: floor, Tasks: tasks}.Check(), cause)
	}
}
