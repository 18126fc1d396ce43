package mrbp_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

var elastic = fsm.DefaultTiming

func fixed() fsm.Timing {
	t := fsm.DefaultTiming()
	t.Turn = 0
	return t
}

// startElastic returns a ring in which all members have their turns.
func startElastic(t *testing.T, n int) *ring {
	r := start(t, n, elastic(), sim.Config{Radio: sim.Radio80211p()})
	r.Run(2 * elastic().Tau2(n))
	return r
}

func (r *ring) framesSent() (n uint64) {
	for _, name := range r.Names() {
		for _, count := range r.Node(name).Status().Stats.FramesSent {
			n += count
		}
	}
	return n
}

// timeToAll proposes a command, and returns how long it takes to reach some units.
func (r *ring) timeToAll(source string, names []string) time.Duration {
	r.t.Helper()
	from, want := r.Now(), len(r.Machine(source).Said)+1
	r.submit(source, "M")
	for _, name := range names {
		require.True(r.t, r.RunUntil(time.Minute, func() bool { return len(r.Machine(name).Said) >= want }), "it never reached %s", name)
	}
	return r.Now() - from
}

func TestElastic_IdleRingSendsAFrameForEachTurn(t *testing.T) {
	r := startElastic(t, 5)
	before := r.framesSent()
	r.Run(5 * time.Second)
	require.InDelta(t, 100, r.framesSent()-before, 1)
	require.Empty(t, r.blocked)
}

func TestElastic_CommandDoesNotWaitForTheToken(t *testing.T) {
	r := start(t, 5, elastic(), sim.Config{}) // without collisions
	r.Run(time.Second)
	for range 50 { // at every phase of a turn
		require.Less(t, r.timeToAll("c", r.Names()), elastic().Slot)
		r.Run(31 * time.Millisecond)
	}
}

func TestElastic_AllMarksArriveByTau2AlthoughARoundIsLonger(t *testing.T) {
	r := startElastic(t, 22)
	require.Greater(t, 22*elastic().Turn, elastic().Tau2(22))
	for range 5 {
		index := r.Propose("a", "M").Index
		r.Run(elastic().Tau2(22))
		c, err := r.Node("a").CommittedBy(index)
		require.NoError(t, err)
		require.Len(t, c.OnTime, 22)
	}
}

func TestElastic_ChainRelaysUnasked(t *testing.T) {
	r := startElastic(t, 5)
	r.Chain(r.Names()...)
	r.Run(3 * time.Second)
	var total time.Duration
	for range 20 {
		total += r.timeToAll("e", r.Names())
		r.Run(131 * time.Millisecond)
	}
	require.Less(t, total/20, 2*elastic().Slot)
	require.NotZero(t, r.sent("c", "relay"))
	require.Zero(t, r.sent("a", "relay"), "the end of the chain has nobody to pass anything to")
}

func TestElastic_SilentSiteIsPassedWellBeforeR(t *testing.T) {
	r := startElastic(t, 5)
	r.awaitSite("c")
	r.Crash("c")
	require.Less(t, r.timeToAll("a", []string{"a", "b", "d", "e"}), elastic().Turn)
}

func TestElastic_CrashAtAnyPointOfATurnPausesAStreamForAboutATurn(t *testing.T) {
	for phase := range 12 {
		r := start(t, 5, elastic(), sim.Config{})
		r.Run(time.Second)
		r.Every(elastic().Slot, func() { r.submit("b", "M") })
		r.awaitSite("a")
		r.Run(time.Duration(phase) * elastic().Slot / 2)
		r.Crash("a")
		for range 40 {
			before := len(r.Machine("c").Said)
			require.True(t, r.RunUntil(elastic().Turn*3/2, func() bool { return len(r.Machine("c").Said) > before }), phase)
		}
	}
}

func TestElastic_SlowDisksCommitSlowlyAndSaySo(t *testing.T) {
	for _, sync := range []time.Duration{200 * time.Millisecond, time.Second} {
		r := startElastic(t, 5)
		for _, name := range r.Names() {
			r.Host(name).SetSync(sync)
		}
		var want []string
		for i := range 5 {
			want = append(want, fmt.Sprint(i))
			r.submit("b", want[i])
			require.True(t, r.RunUntil(30*sync, func() bool { return len(r.Machine("d").Said) > i }), "command %d, with syncs of %v", i, sync)
		}
		r.requireAllSaid([]string{"d"}, want...)
		require.NotEmpty(t, r.blocked, "τ1 must not stretch")
	}
}

func TestElastic_SlowLinksCommitSlowlyAndSaySo(t *testing.T) {
	for _, delay := range []time.Duration{50 * time.Millisecond, 150 * time.Millisecond, 400 * time.Millisecond, 2 * time.Second} {
		r := startElastic(t, 5)
		r.SetConditions(sim.Conditions{Delay: delay, Jitter: delay / 4})
		r.Run(5 * delay)
		var want []string
		for i := range 5 {
			want = append(want, fmt.Sprint(i))
			r.submit("b", want[i])
			require.True(t, r.RunUntil(50*delay, func() bool { return len(r.Machine("d").Said) > i }), "command %d, with a delay of %v", i, delay)
		}
		r.requireAllSaid([]string{"d"}, want...)
		require.True(t, delay < elastic().Tau1(5)/2 || len(r.blocked) > 0, "τ1 must not stretch")
	}
}

func TestElastic_AbsentMembersHoldNobodyUpAndGetTheirTurnsBack(t *testing.T) {
	timing := elastic()
	timing.EvictAfter = time.Hour
	r := start(t, 7, timing, sim.Config{Radio: sim.Radio80211p()})
	live, gone := []string{"a", "e", "f", "g"}, []string{"b", "c", "d"}
	for _, name := range gone {
		r.Crash(name)
	}
	r.Run(3 * time.Second)
	votes := r.sent("a", "vote")
	r.Run(3 * time.Second)
	require.Equal(t, votes, r.sent("a", "vote"), "no turn is left to drop")
	for range 50 {
		require.Less(t, r.timeToAll("a", live), 2*timing.Retry, "which is the least wait for a silent site")
		r.Run(31 * time.Millisecond)
	}
	for _, name := range gone {
		r.Restart(name)
	}
	r.Settle()
	for _, name := range gone {
		r.awaitSite(name)
	}
}

func TestElastic_CutOffUnitIsToldWithinTau1AtAnyPointOfItsTurn(t *testing.T) {
	r := startElastic(t, 3)
	for i := range 15 {
		r.awaitSite("c")
		r.Run(time.Duration(i) * elastic().Slot)
		r.Propose("a", "M")
		r.Isolate("c")
		require.True(t, r.RunUntil(elastic().Tau1(3)+time.Millisecond, func() bool { return r.Node("c").Mode() == fsm.Blocked }), i)
		r.Heal()
		r.Settle()
	}
}

func TestElastic_PlatoonIsNotBlockedByALaptopsDisk(t *testing.T) {
	r := start(t, 8, fsm.PlatoonTiming(), sim.Config{Sync: 19 * time.Millisecond})
	r.Run(time.Second)
	clear(r.blocked)
	for i := range 100 {
		r.submit(r.Names()[i%8], "M")
		r.Run(37 * time.Millisecond)
	}
	r.Settle()
	require.Len(t, r.Machine("a").Said, 100)
	require.Empty(t, r.blocked)
}

func TestElastic_ColdStartSkipsTheReservationsAndEvictsNobodyEarly(t *testing.T) {
	for _, n := range []int{1, 3, 5} {
		timing := elastic()
		timing.EvictAfter = 3 * time.Second
		r := start(t, n, timing, sim.Config{})
		r.Run(2 * time.Second) // each unit has just reserved five
		for _, name := range r.Names() {
			r.Crash(name)
		}
		first := r.Names()[:max(n-1, 1)]
		for _, name := range first {
			r.Restart(name)
		}
		require.Less(t, r.timeToAll("a", first), 2*time.Second, "%d units", n)
		r.Run(timing.EvictAfter / 2)
		require.Len(t, r.members("a"), n)
	}
}

func TestElastic_GroupAtLevel1KeepsTheFixedPace(t *testing.T) {
	g := fsmtest.Start(t, 3, func() *notes { return &notes{} }, fsmtest.Options{Configure: func(c *fsm.Config) {
		c.Timing, c.MaxLevel = elastic(), 1
	}})
	g.Propose("b", "M")
	require.Equal(t, fixed(), g.Node("b").Status().Timing)
}
