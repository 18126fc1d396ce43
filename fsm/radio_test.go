package fsm_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

// A cargo counts its commands, and pads its snapshots to a size.
type cargo struct{ Count, Size int }

func (c *cargo) Apply(fsm.Entry[[]byte]) int {
	c.Count++
	return c.Count
}

func (c *cargo) Snapshot(w io.Writer) error {
	_, err := fmt.Fprintf(w, "%d %d\n%s", c.Count, c.Size, noise(c.Size))
	return err
}

// noise is bytes that do not compress.
func noise(size int) []byte {
	b, seed := make([]byte, size), [32]byte{}
	binary.BigEndian.PutUint64(seed[:], uint64(size))
	_, _ = rand.NewChaCha8(seed).Read(b)
	return b
}

func (c *cargo) Restore(r io.Reader) error {
	_, err := fmt.Fscanln(r, &c.Count, &c.Size)
	return err
}

type convoy = fsmtest.Group[*cargo, []byte, int]

func startCargo(tb testing.TB, n, size int, world sim.Config, configure func(*fsm.Config)) *convoy {
	tb.Helper()
	return fsmtest.Start(tb, n, func() *cargo { return &cargo{Size: size} }, fsmtest.Options{World: world, Configure: configure})
}

// traffic has the named units take turns to propose 512 bytes, and collects the commit delays.
type traffic struct {
	delays []time.Duration
	stop   func()
}

func startTraffic(tb testing.TB, g *convoy, every time.Duration, names ...string) *traffic {
	type proposal struct {
		*fsm.Pending[fsm.Receipt[int]]
		at time.Duration
	}
	var open []proposal
	tr, turn := &traffic{}, 0
	stopSending := g.Every(every, func() {
		turn++
		p, err := g.Node(names[turn%len(names)]).Submit(make([]byte, 512))
		require.NoError(tb, err)
		open = append(open, proposal{p, g.Now()})
	})
	stopTiming := g.Every(ms, func() {
		open = slices.DeleteFunc(open, func(p proposal) bool {
			if p.Ready() {
				_, err := p.Wait(tb.Context())
				require.NoError(tb, err)
				tr.delays = append(tr.delays, g.Now()-p.at)
			}
			return p.Ready()
		})
	})
	tr.stop = func() { stopSending(); stopTiming() }
	return tr
}

// median is of the delays since the last call.
func (tr *traffic) median() time.Duration {
	delays := slices.Sorted(slices.Values(tr.delays))
	tr.delays = nil
	return delays[len(delays)/2]
}

func awaitCurrent(tb testing.TB, g *convoy, limit time.Duration, names ...string) {
	tb.Helper()
	behind := func(name string) bool { m := g.Node(name).Mode(); return m != fsm.Active && m != fsm.Observing }
	for end := g.Now() + limit; slices.ContainsFunc(names, behind); g.Run(50 * ms) {
		require.Less(tb, g.Now(), end, "%q have not all caught up", names)
	}
}

type radioRun struct {
	before, during, took time.Duration
	blocks               int
}

// catchUpByRadio has three new units fetch 5 MB at 2 Mb/s with 10% loss, beside eight proposals a second.
func catchUpByRadio(tb testing.TB, timing fsm.Timing, members int, seed uint64) (r radioRun) {
	joiners := []string{"x", "y", "z"}
	g := startCargo(tb, members, 0, sim.Config{Seed: seed, Radio: sim.Radio80211b()}, func(c *fsm.Config) {
		if c.Timing = timing; !slices.Contains(joiners, c.Name) {
			c.Hooks.OnBlocked = func() { r.blocks++ }
		}
	})
	for _, name := range g.Names() {
		g.Machine(name).Size = 5_000_000
	}
	for _, name := range g.Names() {
		_, err := g.Node(name).Snapshot(tb.Context())
		require.NoError(tb, err)
	}
	g.SetConditions(sim.Conditions{Loss: 0.1})
	tr := startTraffic(tb, g, s/8, g.Names()...)
	r.blocks = 0
	g.Run(20 * s)
	r.before = tr.median()
	began := g.Now()
	for _, name := range joiners {
		g.Restart(name)
	}
	awaitCurrent(tb, g, 15*time.Minute, joiners...)
	r.during, r.took = tr.median(), g.Now()-began
	for _, name := range joiners {
		require.Equal(tb, 5_000_000, g.Machine(name).Size)
	}
	return r
}

func TestThreeUnitsCatchUpByRadioWithoutHoldingUpTheRing(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	t.Parallel()
	r := catchUpByRadio(t, fsm.PaperTiming(), 8, 1)
	assert.Zero(t, r.blocks)
	assert.LessOrEqual(t, r.during, 2*r.before)
	assert.Less(t, r.took, 3*time.Minute)
}

// The figures are in virtual time, and are means over the seeds 1 to b.N.
func BenchmarkCatchUpByRadio(b *testing.B) {
	for _, preset := range []string{"paper", "default"} {
		for _, members := range []int{8, 22} {
			b.Run(fmt.Sprint(preset, "/", members), func(b *testing.B) {
				timing, err := fsm.TimingNamed(preset)
				require.NoError(b, err)
				var sum radioRun
				var seed uint64
				for b.Loop() {
					seed++
					r := catchUpByRadio(b, timing, members, seed)
					sum = radioRun{sum.before + r.before, sum.during + r.during, sum.took + r.took, sum.blocks + r.blocks}
				}
				b.ReportMetric(sum.before.Seconds()*1000/float64(seed), "ms-before")
				b.ReportMetric(sum.during.Seconds()*1000/float64(seed), "ms-during")
				b.ReportMetric(sum.took.Seconds()/float64(seed), "s-catch-up")
				b.ReportMetric(float64(sum.blocks), "blocks")
			})
		}
	}
}
