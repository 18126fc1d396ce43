package fsm_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

func fetched[C, R any](n *fsm.Node[C, R]) int { return int(n.Status().Stats.SnapshotsFetched) }

func TestAUnitCatchesUpOverALossyLink(t *testing.T) {
	for name, c := range map[string]struct {
		unit      string
		away      time.Duration
		interval  int
		snapshots int
	}{
		"a member by entries":          {"d", 2 * s, 1000, 0},
		"a member by snapshot":         {"d", 2 * s, 20, 1},
		"an evicted unit by entries":   {"d", 12 * s, 1000, 0},
		"an evicted unit by snapshot":  {"d", 12 * s, 20, 1},
		"an observer by entries":       {"o", 2 * s, 1000, 0},
		"an observer by snapshot":      {"o", 2 * s, 20, 1},
		"a joiner by snapshot and log": {"new", 0, 20, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := startCargo(t, 4, 50_000, sim.Config{}, func(cfg *fsm.Config) { observerO(cfg); cfg.SnapshotEntries = c.interval })
			g.Restart("o")
			g.Settle()
			g.Run(6 * s) // until no log is held back for the first joins
			g.World.Isolate(c.unit)
			for range 70 {
				g.Propose("a", make([]byte, 2000))
			}
			g.Run(c.away)
			assert.Equal(t, c.away > 10*s, len(g.Node("a").Status().Members) == 3, "evicted")
			g.Heal()
			g.SetConditions(sim.Conditions{Loss: 0.2, Jitter: ms, Duplicate: 0.1})
			n := g.Restart(c.unit)
			g.Settle()
			assert.Equal(t, 70, g.Machine(c.unit).Count)
			assert.Equal(t, c.snapshots, fetched(n))
			assert.NotZero(t, n.Status().Stats.FramesSent["catchup_request"])
			g.Restart(c.unit)
			g.Settle()
			assert.Equal(t, 70, g.Machine(c.unit).Count)
		})
	}
}

func TestATransferGoesOnAfterAnOutageOrTheDeathOfItsServer(t *testing.T) {
	for name, upset := range map[string]func(g *convoy, server string){
		"outage": func(g *convoy, _ string) { g.Isolate("x"); g.Run(2 * s); g.Heal() },
		"death":  func(g *convoy, server string) { g.Crash(server) },
	} {
		t.Run(name, func(t *testing.T) {
			const size = 1_000_000
			g := startCargo(t, 3, size, sim.Config{}, func(c *fsm.Config) { c.SnapshotEntries = 10 })
			for range 12 {
				g.Propose("a", nil)
			}
			g.Run(s)
			var server string
			var bytes int
			g.Tap(func(f sim.Frame) bool {
				if f.Kind == "catchup_chunk" && f.To == "x" {
					server, bytes = f.From, bytes+len(f.Data)
				}
				return true
			})
			x := g.Restart("x")
			require.True(t, g.RunUntil(time.Minute, func() bool { return bytes > size/2 }))
			require.Zero(t, fetched(x))
			first := server
			upset(g, first)
			g.Settle()
			assert.Equal(t, 12, g.Machine("x").Count)
			assert.Less(t, bytes, size*13/10, "it started over")
			assert.True(t, name != "death" || server != first)
		})
	}
}

func TestCatchUpEndsThoughTheLogIsCompactedFasterThanASnapshotTravels(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		g := startCargo(t, 3, 400_000, sim.Config{Seed: seed, Radio: sim.Radio80211b()}, compactOften)
		startTraffic(t, g, s/20, "a", "b", "c")
		g.Run(s)
		before := g.Node("a").Status().Stats.Snapshots
		x := g.Restart("x")
		awaitCurrent(t, g, time.Minute, "x")
		assert.Greater(t, g.Node("a").Status().Stats.Snapshots-before, uint64(12))
		assert.Equal(t, 1, fetched(x))
	}
}

func TestAUnitWithOneSecondSyncsFallsBehindAndTheOthersGoOn(t *testing.T) {
	blocks := map[string]int{}
	g := startCargo(t, 5, 0, sim.Config{}, func(c *fsm.Config) { c.Hooks.OnBlocked = func() { blocks[c.Name]++ } })
	tr := startTraffic(t, g, s/20, "a", "b", "c", "d")
	g.Run(2 * s)
	before := tr.median()
	g.Host("e").SetSync(s)
	g.Run(6 * s)
	assert.Greater(t, len(tr.delays), 110)
	assert.LessOrEqual(t, tr.median(), 2*before)
	who, err := g.Node("a").CommittedBy(g.Node("a").Applied() - 5)
	require.NoError(t, err)
	assert.Equal(t, []string{"e"}, who.Missing)
	delete(blocks, "e")
	assert.Empty(t, blocks)
	tr.stop()
	g.Host("e").SetSync(ms)
	g.Settle()
	assert.Equal(t, g.Machine("a").Count, g.Machine("e").Count)
}

func TestUnitsThatNeedOneSnapshotShareItsChunks(t *testing.T) {
	const size = 500_000
	g := startCargo(t, 1, size, sim.Config{Radio: sim.Radio80211b(), Conditions: sim.Conditions{Loss: 0.1}}, nil)
	joiners := []string{"x", "y", "z"}
	for _, name := range joiners {
		g.Restart(name)
	}
	awaitCurrent(t, g, time.Minute, joiners...)
	// Three separate transfers would take 3.3 times the snapshot.
	assert.Less(t, g.Node("a").Status().Stats.FramesSent["catchup_chunk"], uint64(size/1300*17/10))
}

func TestAFreezeDuringATransferDoesNotLengthenTheRestAfterIt(t *testing.T) {
	g := startCargo(t, 1, 200_000, sim.Config{}, nil)
	x, frozen := g.Restart("x"), false
	g.Tap(func(f sim.Frame) bool {
		if f.Kind == "catchup_chunk" && !frozen && x.Status().Fetched > 50_000 {
			frozen = true
			g.Host("x").Freeze(20 * s)
		}
		return true
	})
	require.True(t, g.RunUntil(s, func() bool { return frozen }))
	g.Run(20 * s)
	awaitCurrent(t, g, 3*s, "x")
}

func TestCatchUpEndsThoughEveryRequestIsRepeatedBeforeItsAnswerComes(t *testing.T) {
	g := startCargo(t, 3, 0, sim.Config{}, observerO)
	g.Restart("o")
	g.Settle()
	g.Isolate("o")
	for range 10 {
		g.Propose("a", make([]byte, 2000))
	}
	g.Run(2 * s)
	g.SetConditions(sim.Conditions{Delay: 2 * fsm.DefaultTiming().Retry})
	g.Heal()
	require.True(t, g.RunUntil(20*s, func() bool { return g.Machine("o").Count == 10 }))
}

// A joiner does not know the group's timing yet, so it cannot tell how seldom a member speaks.
func TestAJoinerKeepsAServerThatAnswersThoughItsTurnComesSeldom(t *testing.T) {
	const size = 300_000
	g := startCargo(t, 4, 0, sim.Config{}, func(c *fsm.Config) {
		if c.Name == "a" {
			c.Timing = fsm.Timing{Slot: 200 * ms, Retry: 200 * ms, Retries: 3, EvictAfter: time.Minute}
		}
	})
	for _, name := range g.Names() { // so that no two have the same snapshot
		g.Propose(name, nil)
		g.Machine(name).Size = size
		_, err := g.Node(name).Snapshot(g.Context(s))
		require.NoError(t, err)
		g.Host(name).SetUplink(2_000_000)
	}
	x := g.Restart("x")
	require.True(t, g.RunUntil(time.Minute, func() bool { return fetched(x) == 1 }))
}

func TestAnObserverStopsAskingForABarrierThatASnapshotMadeNeedless(t *testing.T) {
	g := start(t, 3, compactOften, observerO)
	o := g.Restart("o")
	g.Run(7 * s) // until no log is held back for the first joins
	cutOff(t, g, "o")
	require.Error(t, o.Read(g.Context(s), func() {}))
	fill(g, "a", 12)
	g.Heal()
	g.Settle()
	require.Equal(t, 2, fetched(o))
	g.Run(s)
	before := o.Status().Stats.FramesSent["petition"]
	g.Run(3 * s)
	assert.Equal(t, before, o.Status().Stats.FramesSent["petition"])
}

func TestAUnitWhoseDiskHangsStopsTakingEntries(t *testing.T) {
	t.Parallel()
	g := startCargo(t, 1, 0, sim.Config{}, func(c *fsm.Config) { observerO(c); c.FrameSize, c.SnapshotBytes = 9000, 1<<30 })
	g.Restart("o")
	g.Settle()
	g.Host("o").SetSync(30 * s)
	for range 35 {
		g.Propose("a", make([]byte, 1<<20))
	}
	g.Run(2 * s)
	assert.InDelta(t, 32, g.Machine("o").Count, 1, "MiB held for the disk")
	assert.NotEqual(t, fsm.Observing, g.Node("o").Mode())
	g.Host("o").SetSync(ms)
	g.Settle()
	assert.Equal(t, 35, g.Machine("o").Count)
}
