package mrbp_test

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

// The scenarios drive the protocol through the whole engine. "Design" is the
// first M-RBP paper and "Evaluation" the second.

var quiet = slog.New(slog.DiscardHandler)

type notes struct{ Said []string }

func (n *notes) Apply(e fsm.Entry[string]) int {
	n.Said = append(n.Said, e.Command[:min(len(e.Command), 12)])
	return len(n.Said)
}

type ring struct {
	*fsmtest.Group[*notes, string, int]
	t       *testing.T
	blocked map[string][]time.Duration
}

func start(t *testing.T, n int, timing fsm.Timing, world sim.Config) *ring {
	r := &ring{t: t, blocked: map[string][]time.Duration{}}
	r.Group = fsmtest.Start(t, n, func() *notes { return &notes{} }, fsmtest.Options{World: world, Configure: func(c *fsm.Config) {
		name := c.Name
		c.Timing = timing
		c.Hooks.OnBlocked = func() {
			if r.Group != nil {
				r.blocked[name] = append(r.blocked[name], r.Now())
			}
		}
	}})
	return r
}

func (r *ring) submit(name, command string, options ...fsm.Option) *fsm.Pending[fsm.Receipt[int]] {
	p, err := r.Node(name).Submit(command, options...)
	require.NoError(r.t, err)
	return p
}

func (r *ring) sent(name, kind string) uint64 { return r.Node(name).Status().Stats.FramesSent[kind] }

// awaitSite returns just after a unit has been given the token.
func (r *ring) awaitSite(name string) {
	holds := func() bool { return r.Node(name).Status().Site == name }
	require.True(r.t, r.RunUntil(time.Minute, func() bool { return !holds() }))
	require.True(r.t, r.RunUntil(time.Minute, holds))
	r.Run(time.Millisecond)
}

func (r *ring) members(name string) (names []string) {
	for _, m := range r.Node(name).Status().Members {
		names = append(names, m.Name)
	}
	return names
}

func (r *ring) requireAllSaid(names []string, want ...string) {
	r.t.Helper()
	for _, name := range names {
		require.Equal(r.t, want, r.Machine(name).Said, "on %s", name)
	}
}

// Unit a hears only b, so neither the source d nor the site c.
func TestDesign3_5_Figure8_HiddenUnitRecoversTheACKAndTheMessage(t *testing.T) {
	r := start(t, 4, fsm.PaperTiming(), sim.Config{})
	r.CutLinks(func(from, to string) bool { return from == "a" && to != "b" || to == "a" && from != "b" })
	// With b's scheduled frames lost, nothing reaches a unasked.
	r.Tap(func(f sim.Frame) bool { return f.To != "a" || f.Kind != "ack" })
	r.awaitSite("c")
	r.submit("d", "M1")
	r.Run(fsm.PaperTiming().Tau1(4))

	r.requireAllSaid(r.Names(), "M1")
	require.NotZero(t, r.sent("a", "retry"))
	require.NotZero(t, r.sent("b", "answer"))
	require.Empty(t, r.blocked)
}

func TestDesign3_5_UnscheduledACKStopsTheRepeats(t *testing.T) {
	r := start(t, 12, fsm.PaperTiming(), sim.Config{})
	source := r.members("a")[11]
	for _, confirmed := range []bool{true, false} {
		// The first copy is lost, and for a while so is every sign that the message has been ordered.
		r.awaitSite("a")
		before := r.sent(source, "repeat")
		r.Tap(func(f sim.Frame) bool {
			return f.Kind != "message" && (f.To != source || confirmed && f.Kind == "unscheduled_ack")
		})
		r.submit(source, "M")
		r.Run(10 * fsm.PaperTiming().Slot)
		if repeats := r.sent(source, "repeat") - before; confirmed {
			require.EqualValues(t, 1, repeats)
		} else {
			require.Greater(t, repeats, uint64(1))
		}
		r.Tap(nil)
		r.Settle()
	}
	r.requireAllSaid(r.Names(), "M", "M")
}

func TestDesign5_Figure9_WorstCaseChainOfNine(t *testing.T) {
	for _, against := range []bool{false, true} {
		r := start(t, 9, fsm.PaperTiming(), sim.Config{Radio: sim.Radio80211b()})
		chain := r.members("a")
		if against { // news from the far end must then travel against the token
			slices.Reverse(chain)
		}
		r.Chain(chain...)
		r.Run(2 * time.Second)
		var want []string
		for i := range 10 {
			want = append(want, fmt.Sprint(i))
			r.Propose(chain[8], want[i])
		}
		r.Run(fsm.PaperTiming().Tau1(9))
		r.requireAllSaid(chain, want...)
		require.Empty(t, r.blocked)
	}
}

// Two keep, two drop and the fifth voter is dead: the papers' single round never ends.
func TestEvaluation4_1_SplitVoteWithADeadVoter(t *testing.T) {
	timing := fsm.DefaultTiming()
	r := start(t, 5, timing, sim.Config{})
	order := r.members("a")
	keepers, live := order[:2], order[:4]
	r.awaitSite(keepers[0])
	r.Crash(order[4])
	r.Isolate(keepers...)
	r.submit(keepers[0], "split")
	r.Run(2 * timing.Tau1(5))
	r.requireAllSaid(live)

	r.Heal()
	r.Settle()
	r.requireAllSaid(live, "split")
}

func TestEvaluation3_EvenSplitCommitsOnNeitherSide(t *testing.T) {
	timing := fsm.DefaultTiming()
	r := start(t, 6, timing, sim.Config{})
	r.Isolate("a", "b", "c")
	cut := r.Now()
	r.submit("a", "left")
	r.submit("f", "right")
	r.Run(2 * timing.EvictAfter)
	for _, name := range r.Names() {
		require.Empty(t, r.Machine(name).Said)
		require.Len(t, r.members(name), 6, "a half may evict nobody")
		require.Equal(t, fsm.Autonomous, r.Node(name).Mode())
		require.LessOrEqual(t, r.blocked[name][0]-cut, timing.Tau1(6)+3*timing.Slot)
	}
	r.Heal()
	r.Settle()
	require.ElementsMatch(t, []string{"left", "right"}, r.Machine("a").Said)
	r.Check()
}

func TestEvaluation4_2_OutageOfTheWholeGroupHeals(t *testing.T) {
	timing := fsm.DefaultTiming()
	r := start(t, 5, timing, sim.Config{})
	r.Propose("a", "before")
	r.SetConditions(sim.Conditions{Loss: 1})
	r.submit("b", "during")
	r.Run(time.Hour)

	r.SetConditions(sim.Conditions{})
	r.Run(2 * timing.Tau1(5)) // one window to settle, not an hour of slots
	r.requireAllSaid(r.Names(), "before", "during")
	for _, name := range r.Names() {
		require.Equal(t, fsm.Active, r.Node(name).Mode())
		require.Len(t, r.members(name), 5)
	}
}

func TestDesign3_4_JoinAndLeaveDuringTraffic(t *testing.T) {
	r := start(t, 4, fsm.DefaultTiming(), sim.Config{Conditions: sim.Conditions{Loss: 0.1}})
	var want []string
	stop := r.Every(7*time.Millisecond, func() {
		want = append(want, fmt.Sprint(len(want)))
		r.submit("b", want[len(want)-1])
	})
	r.Run(time.Second)
	require.NoError(t, r.Restart("e").WaitActive(r.Context(5*time.Second)))
	require.NoError(t, r.Node("a").Leave(r.Context(5*time.Second)))
	r.Run(time.Second)
	stop()
	r.Settle()

	require.Equal(t, fsm.Stopped, r.Node("a").Mode())
	require.ElementsMatch(t, []string{"b", "c", "d", "e"}, r.members("e"))
	r.requireAllSaid(r.members("e"), want...)
	require.Empty(t, r.blocked)
}

func TestEvaluation4_1_EvictionStopsAtThreeAndTheEvictedRejoin(t *testing.T) {
	timing := fsm.DefaultTiming()
	r := start(t, 5, timing, sim.Config{})
	r.Isolate("d")
	r.Isolate("e")
	r.Run(timing.EvictAfter + time.Second)
	require.ElementsMatch(t, []string{"a", "b", "c"}, r.members("a"))
	r.Isolate("c")
	r.Run(2 * timing.EvictAfter)
	require.Len(t, r.members("a"), 3)
	r.Propose("a", "two of three")

	r.Heal()
	r.Settle()
	require.Len(t, r.members("e"), 5)
	r.requireAllSaid(r.Names(), "two of three")
}

func TestDesign3_2_ACrashCostsOnePause(t *testing.T) {
	timing := fixed()
	for _, n := range []int{3, 5, 22} {
		r := start(t, n, timing, sim.Config{})
		r.Crash("b")
		r.Run(timing.Tau1(n))
		for range 100 {
			require.LessOrEqual(t, r.Propose("a", "x").Delay, time.Duration(n/2+4)*timing.Slot, "%d units", n)
		}
		require.Empty(t, r.blocked)
	}
}

func TestDesign3_4_NamesAreUnique(t *testing.T) {
	r := start(t, 3, fsm.DefaultTiming(), sim.Config{})
	r.Propose("c", "old")
	r.Host("c").Wipe()
	require.NoError(t, r.Restart("c").WaitActive(r.Context(3*time.Second)), "a new unit takes over a name whose mark has stopped")
	r.Propose("c", "new")
	require.Len(t, r.members("a"), 3)

	key := slices.Repeat([]byte{7}, 32)
	rival, err := fsm.Open(&notes{}, fsm.Config{Name: "b", Key: key, Transport: r.Host("rival").Transport(), Logger: quiet})
	require.NoError(t, err)
	require.ErrorIs(t, rival.WaitActive(r.Context(5*time.Second)), fsm.ErrNameTaken)
	r.Check()
}

func TestEvaluation6_PaperSetUpInOneHop(t *testing.T) {
	timing := fsm.PaperTiming()
	r := start(t, 22, timing, sim.Config{Seed: 1, Radio: sim.Radio80211b()})
	require.Equal(t, 1740*time.Millisecond, timing.Tau1(22))
	require.Equal(t, 2760*time.Millisecond, timing.Tau2(22))
	proposed := map[string]time.Duration{}
	var delays []time.Duration
	for _, name := range r.Names() {
		r.Node(name).OnEntry(func(e fsm.Event[string, int]) {
			if e.Kind == fsm.Command {
				require.False(t, e.Late)
				delays = append(delays, r.Now()-proposed[e.Command])
			}
		})
	}
	for i := range 160 {
		command := fmt.Sprintf("%512d", i)
		proposed[command] = r.Now()
		r.submit(r.Names()[i%4*5], command)
		r.Run(125 * time.Millisecond)
	}
	r.Settle()
	require.Len(t, delays, 160*22)
	slices.Sort(delays)
	t.Log("median", delays[len(delays)/2], "longest", delays[len(delays)-1])
	require.LessOrEqual(t, delays[len(delays)/2], 350*time.Millisecond)
	require.Empty(t, r.blocked)
}

func TestReplayedFramesChangeNothing(t *testing.T) {
	r := start(t, 3, fsm.DefaultTiming(), sim.Config{})
	var recording [][]byte
	r.Tap(func(f sim.Frame) bool {
		if f.To == "a" || f.From == "a" && f.To == "b" {
			recording = append(recording, f.Data)
		}
		return true
	})
	require.NoError(t, r.Restart("d").WaitActive(r.Context(time.Minute)))
	r.Propose("d", "once")
	require.NoError(t, r.Node("d").Leave(r.Context(time.Minute)))
	r.Tap(nil)
	r.Run(time.Second)
	before := r.Node("a").Status().Index

	for _, frame := range recording {
		r.Host("stranger").Inject(frame)
		r.Run(time.Millisecond)
	}
	r.Run(time.Second)
	require.Equal(t, before, r.Node("a").Status().Index)
	require.Empty(t, r.blocked)
}
