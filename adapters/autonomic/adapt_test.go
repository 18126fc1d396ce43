package autonomic_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/sim"
)

func TestLinksAreMeasured(t *testing.T) {
	f := newFleet(t, sim.Config{Seed: 1}, 3, nil)
	f.SetLinkConditions(farLink("a", "c", sim.Conditions{Delay: 40 * ms, Loss: 0.25}))
	f.Host("a").SetUplink(2_000_000)
	f.Run(10 * time.Second)
	links := f.agents["a"].Status().Links
	assert.InDelta(t, 5*ms, links[0].Delay, float64(ms))
	assert.InDelta(t, 40*ms, links[1].Delay, float64(ms))
	assert.Zero(t, links[0].Loss)
	assert.InDelta(t, 0.25, links[1].Loss, 0.12)
	assert.InEpsilon(t, 2e6, links[0].Bandwidth, 0.15)
}

// phases has b send through a clean network, a lossy far link, a narrow uplink, and the death of a forwarder.
func phases(t *testing.T, p autonomic.Profile) (f *fleet, delays []time.Duration) {
	f = newFleet(t, sim.Config{Seed: 3, Conditions: sim.Conditions{Delay: 5 * ms}}, 6, fixed(p))
	f.size = 1000
	f.Run(time.Second)
	dead := ""
	for _, change := range []func(){
		func() {},
		func() { f.SetLinkConditions(farLink("b", "f", sim.Conditions{Delay: 40 * ms, Loss: 0.3})) },
		func() { f.SetLinkConditions(nil); f.Host("b").SetUplink(1_000_000) },
		func() {
			before := f.frames("forward")
			f.Run(time.Second)
			f.send("b")
			f.Run(100 * ms)
			dead = "a"
			for i, n := range f.frames("forward") {
				if n > before[i] {
					dead = f.names[i]
				}
			}
			f.Host(dead).Crash()
		},
	} {
		change()
		f.stream("b", 50*ms, 8*time.Second)
	}
	f.settle(dead)
	for i := range 4 {
		delays = append(delays, f.meanDelay(160*i, 160*i+160))
	}
	t.Log(p, f.meanDelay(0, len(f.sent)), delays, f.agents["b"].Status().Switches)
	return f, delays
}

// A fixed indirect profile still re-plans its tree, so only chance parts it from an adaptive agent here.
func TestAdaptingBeatsFixedRoutesAndKeepsUpWithTrees(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	adaptive, delays := phases(t, autonomic.Profile{})
	assert.Equal(t, 5*ms, delays[0])
	assert.Less(t, delays[1], 10*ms, "round the far link")
	assert.Less(t, adaptive.meanDelay(360, 480), 20*ms, "through a relay, within two seconds")
	assert.Less(t, delays[3], 25*ms, "soon away from the dead forwarder")
	assert.LessOrEqual(t, adaptive.agents["b"].Status().Switches, 8)
	for _, p := range autonomic.Profiles() {
		f, _ := phases(t, p)
		ratio := float64(adaptive.meanDelay(0, 641)) / float64(f.meanDelay(0, 641))
		if p.Transmission == autonomic.Indirect {
			assert.Less(t, ratio, 1.1, p.String())
		} else {
			assert.Less(t, ratio, 0.6, p.String())
		}
	}
}

func TestNoFlappingInASteadyNetwork(t *testing.T) {
	for seed := range uint64(3) {
		f := newFleet(t, sim.Config{Seed: seed, Conditions: sim.Conditions{Delay: 10 * ms, Jitter: 3 * ms, Loss: 0.1}}, 5, nil)
		f.Run(3 * time.Second)
		f.stream("a", 100*ms, 40*time.Second)
		t.Log(f.agents["a"].Status().Switches, f.agents["a"].Status().Profile, f.meanDelay(0, 400))
		assert.LessOrEqual(t, f.agents["a"].Status().Switches, 3)
	}
}

func TestThriftSavesFrames(t *testing.T) {
	run := func(thrift float64) (confirms int, delay time.Duration) {
		f := newFleet(t, sim.Config{Conditions: sim.Conditions{Delay: 5 * ms}}, 6, func(c *autonomic.Config) {
			c.Thrift, c.Level = thrift, autonomic.PreAcknowledged
		})
		f.Run(time.Second)
		f.stream("a", 30*ms, time.Second)
		f.settle()
		return f.frames("confirm")[1], f.meanDelay(0, 33)
	}
	many, quick := run(0)
	few, slow := run(1)
	assert.Less(t, 3*few, many)
	assert.Less(t, quick, slow)
}
