package fsm_test

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

func requireTiming(t *testing.T, g *convoy, want fsm.Timing) {
	t.Helper()
	g.Settle()
	g.Run(want.Slot * 6)
	for _, name := range g.Names() {
		require.Equal(t, want, g.Node(name).Status().Timing, name)
	}
}

func TestRetuningUnderLoadBlocksNobodyAndSurvivesAPowerCut(t *testing.T) {
	blocks := 0
	g := startCargo(t, 5, 0, sim.Config{Radio: sim.Radio80211p()}, countBlocks(&blocks))
	tr := startTraffic(t, g, s/10, g.Names()...)
	for _, timing := range []fsm.Timing{fsm.PaperTiming(), fsm.PlatoonTiming(), fsm.AccessPointTiming(), fsm.DefaultTiming(), fsm.AccessPointTiming()} {
		got, err := g.Node("b").Retune(g.Context(10*s), timing)
		require.NoError(t, err)
		require.Equal(t, []fsm.Timing{timing, timing}, []fsm.Timing{got, g.Node("b").Status().Timing})
		g.Run(2 * timing.Tau2(5))
	}
	tr.stop()
	assert.Zero(t, blocks)
	for _, name := range g.Names() {
		g.Restart(name)
	}
	g.Restart("new")
	requireTiming(t, g, fsm.AccessPointTiming())
}

func TestAUnitThatMissedARetuningComesBackAtOnce(t *testing.T) {
	for _, timings := range [][2]fsm.Timing{{fsm.DefaultTiming(), fsm.AccessPointTiming()}, {fsm.PaperTiming(), fsm.DefaultTiming()}} {
		g := startCargo(t, 3, 0, sim.Config{}, func(c *fsm.Config) { c.Timing = timings[0] })
		g.Isolate("c")
		_, err := g.Node("a").Retune(g.Context(time.Minute), timings[1])
		require.NoError(t, err)
		g.Run(5 * time.Minute)
		g.Heal()
		awaitCurrent(t, g, timings[1].Tau2(3)+s, "c")
		requireTiming(t, g, timings[1])
		assert.Less(t, g.Propose("c", nil).Delay, timings[1].Tau1(3))
	}
}

func TestRetuningByMeasurementEndsTheBlocks(t *testing.T) {
	for name, slow := range map[string]func(*convoy){
		"links": func(g *convoy) { g.SetConditions(sim.Conditions{Delay: 150 * ms}) },
		"disks": func(g *convoy) { g.Host("b").SetSync(250 * ms); g.Host("c").SetSync(250 * ms) },
		"one link": func(g *convoy) {
			g.SetLinkConditions(func(from, to string) sim.Conditions {
				return map[string]sim.Conditions{"bc": {Delay: 300 * ms}}[from+to]
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			blocks := 0
			g := startCargo(t, 3, 0, sim.Config{}, countBlocks(&blocks))
			slow(g)
			g.Run(3 * s)
			timing, err := g.Node("a").Retune(g.Context(time.Minute), fsm.Timing{})
			require.NoError(t, err)
			assert.InDelta(t, 4*s, timing.Tau1(3), float64(2*s))
			g.Run(2 * timing.Tau2(3))
			blocks = 0
			startTraffic(t, g, s/2, g.Names()...)
			g.Run(time.Minute)
			assert.Zero(t, blocks)
		})
	}
}

func TestAGroupFromLevel1GetsTheElasticPaceOnceItHasRisen(t *testing.T) {
	level := 1
	g := startCargo(t, 3, 0, sim.Config{}, func(c *fsm.Config) { c.MaxLevel = level })
	for _, timing := range []fsm.Timing{{}, fsm.DefaultTiming()} {
		_, err := g.Node("a").Retune(g.Context(s), timing)
		require.ErrorIs(t, err, fsm.ErrNotApplied)
		require.ErrorContains(t, err, "needs protocol level 2")
	}
	level = 2
	for _, name := range g.Names() {
		g.Restart(name)
	}
	g.Run(5 * s)
	require.Zero(t, g.Node("a").Status().Timing.Turn)
	_, err := g.Node("a").Retune(g.Context(5*s), fsm.Timing{})
	require.NoError(t, err)
	requireTiming(t, g, fsm.DefaultTiming())
}

func TestABadTimingIsRefusedByName(t *testing.T) {
	g := start(t, 1)
	_, err := g.Node("a").Retune(g.Context(s), fsm.Timing{Slot: time.Hour})
	require.ErrorIs(t, err, fsm.ErrNotApplied)
	require.ErrorContains(t, err, "Slot is 1h")
	require.ErrorContains(t, g.Node("a").ReformWith(g.Context(s), "", fsm.Timing{}), "Slot is 0s")
}

func TestReformingCanSetTheTimingAndAnIgnoredOneIsLogged(t *testing.T) {
	var logged strings.Builder
	g := startCargo(t, 3, 0, sim.Config{}, func(c *fsm.Config) {
		if c.Logger = slog.New(slog.NewTextHandler(&logged, nil)); c.Name == "x" {
			c.Timing = fsm.PlatoonTiming()
		}
	})
	g.Crash("b")
	g.Crash("c")
	g.Run(s)
	require.NoError(t, g.Node("a").ReformWith(g.Context(10*s), "", fsm.PaperTiming()))
	assert.NotContains(t, logged.String(), "ignored")
	g.Restart("x")
	g.Settle()
	assert.Equal(t, fsm.PaperTiming(), g.Node("x").Status().Timing)
	assert.Contains(t, logged.String(), "--preset is ignored")
}
