package factory

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

func apply(m *Machine, robot int, c Command) bool {
	return m.Apply(fsm.Entry[Command]{Source: strconv.Itoa(robot), Command: c})
}

func offer(m *Machine, routes ...[]Step) bool {
	return apply(m, 0, Command{Op: Reserve, Routes: routes})
}

// crossing has a on cell 3, bound for 5, and b on 1, bound for 7. Both need cell 4.
func crossing() *Machine { return enrolled(sketch(".b.", "a.A", ".B.")) }

func TestTheFirstInTheLogWins(t *testing.T) {
	m := crossing()
	require.True(t, offer(m, []Step{{4, 1}, {5, 2}}, nil))
	require.False(t, offer(m, nil, []Step{{4, 1}, {7, 2}}))
	require.True(t, offer(m, nil, []Step{{4, 3}, {7, 4}}))
}

func TestARobotWaitsForThoseBeforeIt(t *testing.T) {
	m := crossing()
	require.True(t, offer(m, []Step{{4, 1}, {5, 2}}, []Step{{4, 3}, {7, 4}}))
	for moves := 1; moves <= 2; moves++ {
		require.Equal(t, Cell(1), m.Robots[1].Next)
		require.True(t, apply(m, 0, Command{Op: Moved, Moves: moves}))
		require.False(t, apply(m, 0, Command{Op: Moved, Moves: moves}), "a repeated report")
	}
	require.Equal(t, Cell(4), m.Robots[1].Next)
}

func TestBadRoutesAreRefused(t *testing.T) {
	for name, routes := range map[string][][]Step{
		"too few":        {{{4, 1}}},
		"a jump":         {{{5, 1}}, nil},
		"round the edge": {{{2, 1}}, nil},
		"off the floor":  {nil, {{-2, 1}}},
		"back in time":   {{{4, 2}, {5, 2}}, nil},
		"into the idle":  {{{0, 1}, {1, 2}}, nil},
		"a swap":         {{{0, 1}, {1, 2}}, {{0, 2}}},
		"one end":        {{{4, 1}}, {{4, 9}}},
	} {
		m := crossing()
		require.False(t, offer(m, routes...), name)
		require.Equal(t, crossing(), m, name)
	}
	require.False(t, apply(crossing(), 2, Command{Op: Enrol, Cell: 3}))
	require.False(t, apply(crossing(), 2, Command{Op: Halt}))
}

func TestAnEvictedRobotKeepsBothItsCells(t *testing.T) {
	m := crossing()
	require.True(t, offer(m, []Step{{4, 1}, {5, 2}}, nil))
	m.ApplyChange(fsm.Change{Kind: fsm.Evicted, Member: "0"})
	require.False(t, offer(m, []Step{{5, 9}}, nil))
	require.False(t, offer(m, nil, []Step{{4, 8}, {7, 9}}))
	require.False(t, offer(m, nil, []Step{{0, 6}, {3, 7}, {6, 8}, {7, 9}}))
	require.True(t, offer(m, planAll(m)...))
	require.Len(t, m.Robots[1].Route, 3)
}

// Whatever the machine accepts must be safe, and must run to its end.
func TestRandomRoutesNeitherCollideNorDeadlock(t *testing.T) {
	dice, accepted := rand.New(rand.NewPCG(1, 1)), 0
	floor, _ := sketch("....", ".#..", "....")
	for seed := range uint64(300) {
		tasks := floor.RandomTasks(4, seed)
		m := enrolled(floor, tasks)
		for range 40 {
			routes, i := make([][]Step, 4), dice.IntN(4)
			at, p := Step{m.Robots[i].Next, dice.IntN(6)}, planner{floor: floor, dice: dice}
			for range 1 + dice.IntN(5) {
				at = Step{p.choices(at.Cell)[1], at.Time + 1 + dice.IntN(2)}
				routes[i] = append(routes[i], at)
			}
			if offer(m, routes...) {
				accepted++
			}
		}
		v := Audit(floor, tasks, play(m, func() bool { return dice.IntN(2) == 0 }))
		require.Zero(t, v.Collisions+v.Illegal)
		for _, r := range m.Robots {
			require.Empty(t, r.Route)
		}
	}
	require.Greater(t, accepted, 600)
}

func TestAuditSeesFaults(t *testing.T) {
	floor, tasks := sketch("ab.", "BA#")
	require.Equal(t, Verdict{Collisions: 1, SumOfCosts: 2}, Audit(floor, tasks, [][]Point{{{0, 0}, {1, 0}}, {{1, 0}, {0, 0}}}))
	require.Equal(t, Verdict{Collisions: 1, SumOfCosts: 2}, Audit(floor, tasks, [][]Point{{{0, 0}, {1, 0}}, {{1, 0}, {1, 0}}}))
	require.Equal(t, Verdict{Arrived: 1, Illegal: 2, SumOfCosts: 6}, Audit(floor, tasks, [][]Point{
		{{0, 0}, {1, 1}, {0, 1}, {1, 1}}, {{1, 0}, {2, 0}, {2, 1}, {2, 0}},
	}))
}
