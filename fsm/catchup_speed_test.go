package fsm_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// timeToJoin returns how long a newcomer needs for a state that does not compress, and how often a member is blocked meanwhile.
func timeToJoin(tb testing.TB, size int, timing fsm.Timing, world sim.Config, link sim.Conditions) (took time.Duration, blocks int) {
	g := startCargo(tb, 5, 0, world, func(c *fsm.Config) {
		c.Timing = timing
		countBlocks(&blocks)(c)
	})
	for _, name := range g.Names() {
		g.Machine(name).Size = size
		_, err := g.Node(name).Snapshot(tb.Context())
		require.NoError(tb, err)
	}
	g.SetConditions(link)
	began := g.Now()
	g.Restart("x")
	awaitCurrent(tb, g, 5*time.Minute, "x")
	require.Equal(tb, size, g.Machine("x").Size)
	return g.Now() - began, blocks
}

var joins = []struct {
	name   string
	size   int
	timing fsm.Timing
	radio  *sim.Radio
	link   sim.Conditions
	limit  time.Duration
}{
	{"1MiB/4ms", 1 << 20, fsm.DefaultTiming(), nil, sim.Conditions{Delay: 4 * ms}, s},
	{"1MiB/25ms", 1 << 20, fsm.DefaultTiming(), nil, sim.Conditions{Delay: 25 * ms}, 3 * s},
	{"1MiB/25ms/jitter+loss", 1 << 20, fsm.DefaultTiming(), nil, sim.Conditions{Delay: 25 * ms, Jitter: 10 * ms, Loss: 0.02}, 5 * s},
	{"1MiB/25ms/802.11p", 1 << 20, fsm.DefaultTiming(), sim.Radio80211p(), sim.Conditions{Delay: 25 * ms}, 5 * s},
	{"1MiB/300ms", 1 << 20, fsm.AccessPointTiming(), nil, sim.Conditions{Delay: 300 * ms}, 30 * s},
	{"10MB/802.11p/5%loss", 10_000_000, fsm.DefaultTiming(), sim.Radio80211p(), sim.Conditions{Loss: 0.05}, 40 * s},
}

func TestCatchUpTellsDelayFromABusyChannel(t *testing.T) {
	for _, c := range joins {
		if testing.Short() && c.size > 1<<20 {
			continue
		}
		took, blocks := timeToJoin(t, c.size, c.timing, sim.Config{Radio: c.radio}, c.link)
		assert.Less(t, took, c.limit, c.name)
		assert.Zero(t, blocks, c.name)
	}
}

// BenchmarkJoin reports virtual time.
func BenchmarkJoin(b *testing.B) {
	for _, c := range joins {
		b.Run(c.name, func(b *testing.B) {
			var longest time.Duration
			var blocks int
			for seed := uint64(1); b.Loop(); seed++ {
				took, n := timeToJoin(b, c.size, c.timing, sim.Config{Seed: seed, Radio: c.radio}, c.link)
				longest, blocks = max(longest, took), blocks+n
			}
			b.ReportMetric(longest.Seconds(), "longest-s")
			b.ReportMetric(float64(blocks), "blocks")
		})
	}
}

func TestAUnitWithASmallStateIsBackWithinTheTimeItWasAway(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	t.Parallel()
	for _, perSecond := range []time.Duration{20, 150, 300} {
		for _, away := range []time.Duration{2 * s, 12 * s} {
			blocks := map[string]int{}
			g := startCargo(t, 5, 0, sim.Config{Radio: sim.Radio80211p()}, func(c *fsm.Config) {
				c.Hooks.OnBlocked = func() { blocks[c.Name]++ }
			})
			sent := 0
			g.Every(s/perSecond, func() {
				sent++
				_, err := g.Node("a").Submit(noise(900 + sent%200))
				require.NoError(t, err)
			})
			g.Run(s)
			g.Isolate("e")
			g.Run(away)
			g.Heal()
			awaitCurrent(t, g, away, "e")
			g.Run(s)
			assert.Equal(t, map[string]int{"e": 1}, blocks, "%d a second for %v", perSecond, away)
			assert.Equal(t, perSecond > 20, fetched(g.Node("e")) > 1, "a snapshot hides entries, so it is only for a log that is slow to fetch")
		}
	}
}

func TestALogOfTextTravelsDeflated(t *testing.T) {
	g := start(t, 1)
	written := 0
	for i := range 3000 {
		line := fmt.Sprintf(`{"robot":"amr-%d","pose":{"x":%d.%d,"y":%d.%d},"battery":%d,"state":"driving"}`, i%12, i*7%90, i*13%97, i*3%40, i*29%89, 100-i/40)
		_, err := g.Node("a").Submit(line)
		require.NoError(t, err)
		written += len(line)
	}
	g.Settle()
	sent := g.Node("a").Status().Stats.BytesSent
	g.Restart("x")
	g.Settle()
	require.Equal(t, g.Machine("a").Lines, g.Machine("x").Lines)
	ratio := float64(g.Node("a").Status().Stats.BytesSent-sent) / float64(written)
	t.Logf("%.2f bytes are sent for each byte of a command", ratio)
	assert.Less(t, ratio, 0.4)
}
