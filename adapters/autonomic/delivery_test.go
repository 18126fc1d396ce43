package autonomic_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/sim"
)

func TestMixedAndChangingProfilesDeliverOnceInCausalOrder(t *testing.T) {
	choices := append(autonomic.Profiles(), autonomic.Profile{})
	for seed := range uint64(18) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			layout := [][]string{{"abcdef"}, {"abc", "cdef"}, {"abcd", "cde", "ef"}}[seed%3]
			net := sim.Conditions{Loss: 0.3 * r.Float64(), Delay: 2 * ms, Jitter: 20 * ms, Duplicate: 0.05}
			f := newFleet(t, sim.Config{Seed: seed, Conditions: net}, 6, func(c *autonomic.Config) {
				views(layout...)(c)
				c.Profile, c.Level = choices[r.IntN(len(choices))], autonomic.Level(r.IntN(3))
			})
			for range 150 {
				name := f.names[r.IntN(6)]
				if r.IntN(8) == 0 {
					require.NoError(t, f.agents[name].SetProfile(choices[r.IntN(len(choices))]))
				}
				f.send(name)
				f.Run(time.Duration(r.IntN(40)) * ms)
			}
			f.settle()
		})
	}
}

func TestLifetimeKeepsCausalOrderAndGivesUp(t *testing.T) {
	net := sim.Conditions{Loss: 0.4, Delay: 5 * ms, Jitter: 5 * ms}
	f := newFleet(t, sim.Config{Seed: 1, Conditions: net}, 4, func(c *autonomic.Config) { c.Lifetime = 50 * ms })
	f.Run(time.Second)
	for i := range 400 {
		f.send(f.names[i%4])
		f.Run(5 * ms)
	}
	f.Run(100 * ms)
	retries := f.frames("retransmit")
	f.Run(time.Second)
	assert.Equal(t, retries, f.frames("retransmit"))
	for name, got := range f.got {
		assert.Greater(t, len(got), 200)
		assert.Positive(t, f.agents[name].Status().Drops["given_up"])
		assert.Zero(t, f.agents[name].Status().Buffered)
		for _, delay := range got {
			require.Less(t, delay, 65*ms)
		}
	}
}

func TestUnorderedIsPromptAndCheap(t *testing.T) {
	f := newFleet(t, sim.Config{Conditions: sim.Conditions{Delay: 2 * ms}}, 4, func(c *autonomic.Config) { c.Lifetime, c.Unordered = 100*ms, true })
	f.size = 1000
	f.Run(time.Second)
	f.stream("a", 2*ms, time.Second)
	f.settle()
	assert.Equal(t, 2*ms, f.meanDelay(0, 500))
	assert.Equal(t, []int{1500, 0, 0, 0}, f.frames("data"))
	assert.Equal(t, []int{0, 0, 0, 0}, f.frames("retransmit"))

	f.Isolate("b")
	f.send("a")
	f.Run(3 * ms)
	f.Heal()
	f.send("a")
	f.settle()
	assert.Equal(t, 2*ms, f.got["b"][501], "it did not wait for the one before")
}

func TestEachLevelTakesOneMoreTrip(t *testing.T) {
	for _, level := range []autonomic.Level{autonomic.Accepted, autonomic.PreAcknowledged, autonomic.Acknowledged} {
		f := newFleet(t, sim.Config{Conditions: sim.Conditions{Delay: 10 * ms}}, 4, func(c *autonomic.Config) { c.Level = level })
		f.Run(time.Second + 30*ms)
		f.send("a")
		f.settle()
		assert.InDelta(t, time.Duration(level+1)*10*ms, f.meanDelay(0, 1), float64(3*ms))

		f.Isolate("d")
		f.send("a")
		f.Run(time.Second)
		assert.Equal(t, level == autonomic.Accepted, len(f.got["b"]) == 2)
		f.settle("d")
	}
}

func TestGatewaysJoinViews(t *testing.T) {
	for _, p := range autonomic.Profiles() {
		f := newFleet(t, sim.Config{Conditions: sim.Conditions{Delay: 5 * ms}}, 7, func(c *autonomic.Config) {
			views("abc", "cde", "efg")(c)
			c.Profile = p
		})
		f.Run(time.Second)
		assert.Equal(t, f.names, f.agents["a"].Status().Members)
		assert.Len(t, f.agents["a"].Status().Links, 2)
		f.stream("a", 50*ms, 500*ms)
		f.settle()
		assert.Equal(t, 15*ms, f.got["g"][9], p.String())
	}
}

func TestSecondGatewayTakesOver(t *testing.T) {
	for _, dead := range []string{"c", "d"} {
		f := newFleet(t, sim.Config{}, 6, views("abcd", "cdef"))
		f.stream("a", 50*ms, time.Second)
		f.Host(dead).Crash()
		f.stream("a", 50*ms, 3*time.Second)
		f.settle(dead)
		for _, delay := range f.got["f"] {
			require.Less(t, delay, 600*ms)
		}
	}
}

func TestDeadPeerHoldsNobodyUpAndComesBack(t *testing.T) {
	for _, p := range autonomic.Profiles() {
		f := newFleet(t, sim.Config{}, 4, fixed(p))
		f.stream("b", 100*ms, time.Second)
		f.send("a")
		f.Run(10 * ms)
		f.Host("a").Crash() // the controller, where there is one
		f.stream("b", 50*ms, 3*time.Second)
		assert.Equal(t, []string{"b", "c", "d"}, f.agents["b"].Status().Members)
		assert.Less(t, f.meanDelay(11, 12), 500*ms, p.String())
		assert.Less(t, f.meanDelay(20, 70), ms, p.String())

		f.clocks["a"] = map[string]int{}
		f.start("a")
		f.Run(time.Second)
		f.send("a")
		f.send("b")
		f.settle("a")
		assert.Contains(t, f.got["a"], len(f.sent)-1)
	}
}

func TestMessageOutlivesItsSender(t *testing.T) {
	f := newFleet(t, sim.Config{}, 4, fixed(profile("DDDirS")))
	f.Run(time.Second)
	f.CutLinks(func(from, to string) bool { return from == "a" && to != "b" })
	f.send("a")
	f.Run(ms)
	f.Host("a").Crash()
	f.send("b")
	f.settle("a")
}

func TestPartitionHealsAndMemoryIsFreed(t *testing.T) {
	f := newFleet(t, sim.Config{}, 3, nil)
	f.Run(time.Second)
	f.Isolate("c")
	f.stream("a", 20*ms, 6*time.Second)
	f.send("c")
	f.Heal()
	f.settle()
	f.Run(time.Second)
	for _, a := range f.agents {
		assert.Zero(t, a.Status().Buffered)
	}

	f.Isolate("c")
	f.stream("a", time.Second, 40*time.Second)
	f.Heal()
	f.Run(time.Second)
	status := f.agents["c"].Status()
	assert.Len(t, status.Members, 3)
	assert.Equal(t, 340, len(f.got["c"])+int(status.Drops["given_up"]), "what is not delivered is counted")
}

func TestSendIsBounded(t *testing.T) {
	f := newFleet(t, sim.Config{}, 2, nil)
	f.Run(time.Second)
	a := f.agents["a"]
	require.ErrorIs(t, a.Send(make([]byte, autonomic.MaxMessage+1)), autonomic.ErrTooLarge)
	f.Host("b").Crash()
	for range 1024 {
		require.NoError(t, a.Send(nil))
	}
	require.ErrorIs(t, a.Send(nil), autonomic.ErrBusy)
	f.Run(3 * time.Second)
	for range 10_000 {
		require.NoError(t, a.Send(nil))
	}
	assert.LessOrEqual(t, a.Status().Buffered, 4096)
	require.NoError(t, a.Close())
	require.ErrorIs(t, a.Send(nil), autonomic.ErrClosed)
}

func TestLargestGroupWithLargestMessages(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	f := newFleet(t, sim.Config{}, 64, nil)
	f.size = autonomic.MaxMessage
	f.Run(250 * ms)
	for _, name := range f.names[:16] { // more causes than fit beside a message
		f.send(name)
		f.Run(ms)
	}
	f.settle()
	assert.Len(t, f.agents["n0"].Status().Members, 64)
}

// Frames for an agent's last run reach the new one, whose own are numbered after them.
func TestARestartedAgentIsNotDeafAfterFramesForItsLastRun(t *testing.T) {
	f := newFleet(t, sim.Config{Conditions: sim.Conditions{Delay: 5 * ms}}, 2, func(c *autonomic.Config) { c.Lifetime, c.Unordered = 200*ms, true })
	f.stream("a", 2*ms, 2*time.Second)
	require.NoError(t, f.agents["b"].Close())
	f.start("b")
	f.stream("a", 2*ms, 500*ms)
	first := len(f.sent)
	f.stream("a", 100*ms, 5*time.Second)
	for i := first; i < len(f.sent); i++ {
		require.Contains(t, f.got["b"], i)
	}
}
