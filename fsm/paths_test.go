package fsm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

const beacon = 102400 * time.Microsecond

func accessPoint(seed uint64, hold time.Duration) sim.Config {
	radio := sim.Radio80211a()
	radio.AccessPoint = true
	return sim.Config{Seed: seed, Radio: radio, Conditions: sim.Conditions{Hold: hold}}
}

// pathsOf lists how each running unit sends to each neighbour, as in "a>b unicast".
func pathsOf(g *convoy) (paths []string) {
	for _, name := range g.Names() {
		for _, m := range g.Node(name).Status().Members {
			if m.Neighbour && !g.Host(name).Crashed() {
				paths = append(paths, name+">"+m.Name+" "+m.Path)
			}
		}
	}
	return paths
}

func awaitPaths(t *testing.T, g *convoy, limit time.Duration, path string) {
	t.Helper()
	other := func(p string) bool { return p[4:] != path }
	for end := g.Now() + limit; slices.ContainsFunc(pathsOf(g), other); g.Run(50 * ms) {
		require.Less(t, g.Now(), end, "not all use %s: %q", path, pathsOf(g))
	}
}

func countBlocks(blocks *int) func(*fsm.Config) {
	return func(c *fsm.Config) { c.Hooks.OnBlocked = func() { *blocks++ } }
}

func TestUnitsGoOverToUnicastWhileMulticastIsHeldAndBackAfter(t *testing.T) {
	for seed, hold := range []time.Duration{beacon, 2 * beacon, 3 * beacon} {
		g := startCargo(t, 5, 0, accessPoint(uint64(seed), 0), nil)
		tr := startTraffic(t, g, s/10, g.Names()...)
		g.Run(20 * s)
		awaitPaths(t, g, 0, "multicast")
		assert.Zero(t, g.Node("a").Status().Stats.FramesSent["copy"])

		g.SetConditions(sim.Conditions{Hold: hold})
		awaitPaths(t, g, 8*s, "unicast")
		g.Run(3 * s)
		tr.median()
		g.Run(5 * s)
		assert.Less(t, tr.median(), 12*ms)
		b := g.Node("a").Status().Members[1]
		assert.Positive(t, b.RoundTrip)
		assert.Less(t, b.RoundTrip, 10*ms)

		g.SetConditions(sim.Conditions{})
		awaitPaths(t, g, 30*s, "multicast")
	}
}

func TestOnlyThePeerThatLosesMulticastGetsUnicast(t *testing.T) {
	for _, loss := range []float64{0.7, 1} {
		g := startCargo(t, 4, 0, sim.Config{}, nil)
		startTraffic(t, g, s/10, "a", "b", "c")
		g.SetLinkConditions(func(_, to string) sim.Conditions {
			return map[string]sim.Conditions{"d": {MulticastLoss: loss}}[to]
		})
		g.Run(40 * s)
		for _, path := range pathsOf(g) {
			assert.Equal(t, map[bool]string{true: "unicast", false: "multicast"}[path[2] == 'd'], path[4:], path)
		}
		assert.Len(t, pathsOf(g), 12)
	}
}

func TestUnitsGoBackToMulticastIfUnicastFails(t *testing.T) {
	g := startCargo(t, 3, 0, sim.Config{Conditions: sim.Conditions{Hold: beacon / 2}}, nil)
	awaitPaths(t, g, 20*s, "unicast")
	g.Tap(func(f sim.Frame) bool { return !f.Unicast })
	g.Run(6 * s)
	awaitPaths(t, g, 0, "multicast")
	assert.Less(t, g.Propose("a", nil).Delay, s/2)
}

func TestStatusShowsLossAndRoundTrip(t *testing.T) {
	g := startCargo(t, 3, 0, sim.Config{Conditions: sim.Conditions{Delay: 3 * ms, Loss: 0.1}}, nil)
	g.Run(30 * s)
	var loss float64
	for range 100 {
		g.Run(s)
		loss += g.Node("a").Status().Members[1].Loss / 100
	}
	members := g.Node("a").Status().Members
	assert.InDelta(t, 0.1, loss, 0.03)
	assert.InDelta(t, 6*ms, members[1].RoundTrip, float64(ms)/10)
	assert.Empty(t, members[0].Path, "itself")
}

func TestOneSeedIsEnoughAndMayThenDie(t *testing.T) {
	g := startCargo(t, 1, 0, sim.Config{Conditions: sim.Conditions{MulticastLoss: 1}}, observerO)
	joiners := []string{"b", "c", "d", "e", "o"}
	for _, name := range joiners {
		g.Host(name).SetSeeds("a")
		g.Restart(name)
	}
	awaitCurrent(t, g, 3*s, joiners...)
	g.Run(5 * s)
	g.Crash("a")
	g.Run(time.Minute)
	assert.Less(t, g.Propose("b", nil).Delay, 10*ms)

	g.Restart("c") // the others still call it
	g.Isolate("d")
	g.Run(10 * time.Minute)
	g.Heal()
	awaitCurrent(t, g, 5*s, joiners...)
}

func TestThirtyUnitsBehindAnAccessPointThatHoldsMulticast(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	t.Parallel()
	blocks := 0
	g := startCargo(t, 26, 0, accessPoint(1, beacon), countBlocks(&blocks))
	for _, name := range []string{"1", "2", "3", "4"} {
		g.Restart(name)
	}
	g.Run(8 * s)
	blocks = 0
	tr := startTraffic(t, g, s/5, "a", "b", "c")
	g.Run(6 * s)
	assert.Less(t, tr.median(), 100*ms)
	assert.Zero(t, blocks)
}

func TestALargeCommandAndAJoinerGetThroughANarrowPath(t *testing.T) {
	link := func(size int, narrow func(from, to string) bool) func(*convoy) {
		return func(g *convoy) {
			g.SetLinkConditions(func(from, to string) sim.Conditions {
				return map[bool]sim.Conditions{true: {MaxSize: size}}[narrow(from, to)]
			})
		}
	}
	for name, c := range map[string]struct {
		narrow func(*convoy)
		size   int
		limit  time.Duration
	}{
		"its interface":     {func(g *convoy) { g.Host("b").SetMTU(1280) }, 1252, 50 * ms},
		"a peer's":          {func(g *convoy) { g.Host("a").SetMTU(576); g.Host("c").SetMTU(1000) }, 548, 2 * s},
		"silently, all":     {link(1252, func(_, _ string) bool { return true }), 1252, 2 * s},
		"silently, sending": {link(900, func(from, _ string) bool { return from == "b" }), 900, 2 * s},
		"silently, hearing": {link(600, func(_, to string) bool { return to != "b" }), 600, 2 * s},
	} {
		t.Run(name, func(t *testing.T) {
			g := startCargo(t, 3, 50_000, sim.Config{}, nil)
			c.narrow(g)
			assert.Less(t, g.Propose("b", noise(2000)).Delay, c.limit)
			g.Restart("x")
			awaitCurrent(t, g, 5*s, "x")
			g.Run(time.Minute)
			assert.Less(t, g.Propose("b", noise(2000)).Delay, 50*ms)
			assert.InDelta(t, c.size-50, g.Node("b").Status().PathSize, 50)

			g.SetLinkConditions(nil)
			for _, name := range g.Names() {
				g.Host(name).SetMTU(0)
			}
			g.Run(2 * time.Minute)
			assert.Equal(t, 1400, g.Node("b").Status().PathSize)
		})
	}
}

func TestAFounderFitsItsInterfaceAndAUnitAtLevel1StillCuts(t *testing.T) {
	g := startCargo(t, 2, 0, sim.Config{}, func(c *fsm.Config) { c.MaxLevel = 1 })
	g.Host("a").SetMTU(1280)
	g.Host("b").SetMTU(1280)
	assert.Less(t, g.Propose("b", noise(2000)).Delay, 100*ms)
	assert.Zero(t, g.Node("b").Status().Stats.FramesSent["report"], "the first release could not read one")

	world := sim.New(sim.Config{})
	world.Host("a").SetMTU(1280)
	n, err := fsm.Open(&cargo{}, fsm.Config{Name: "a", Insecure: true, Bootstrap: true, Transport: world.Host("a").Transport()})
	require.NoError(t, err)
	world.Run(s)
	assert.Equal(t, "1252 1252", fmt.Sprint(n.Status().FrameSize, n.Status().PathSize))
}

func TestASeedThatHeardTheOldGroupJoinsTheReformedOne(t *testing.T) {
	g := startCargo(t, 2, 1<<20, sim.Config{Conditions: sim.Conditions{Delay: 20 * ms}}, observerO)
	g.SetConditions(sim.Conditions{MulticastLoss: 1, Delay: 20 * ms})
	g.Host("a").SetSeeds("c")
	g.Crash("b")
	g.Restart("c")
	for !strings.Contains(g.Node("c").Status().Why, "catching up") {
		require.Less(t, g.Now(), time.Minute)
		g.Run(10 * ms)
	}
	g.Isolate("c")
	g.Run(3 * s)
	require.NoError(t, g.Node("a").Reform(g.Context(5*s), ""))
	g.Heal()
	awaitCurrent(t, g, 20*s, "c")
}

func TestReportsDoNotFillTheChannelWhenNobodyIsHeard(t *testing.T) {
	g := startCargo(t, 22, 0, sim.Config{Conditions: sim.Conditions{Hold: beacon}}, observerO)
	g.Run(10 * s)
	g.SetConditions(sim.Conditions{Loss: 1})
	g.Run(20 * s)
	sent := func() (n uint64) {
		for _, name := range g.Names() {
			frames := g.Node(name).Status().Stats.FramesSent
			n += frames["report"] + frames["copy"]
		}
		return n
	}
	before := sent()
	g.Run(10 * s)
	assert.Less(t, sent()-before, uint64(10*200))
}
