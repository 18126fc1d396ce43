package fsm_test

import (
	"bytes"
	"context"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// A watchedRing is five units under steady traffic, and what the healthy ones saw of it.
type watchedRing struct {
	*convoy
	*traffic
	blocks int             // how often a healthy unit was blocked
	gaps   []time.Duration // between the entries that "a" applied
}

func watchRing(t *testing.T, world sim.Config, timing fsm.Timing, every time.Duration, healthy ...string) *watchedRing {
	r := &watchedRing{}
	r.convoy = startCargo(t, 5, 0, world, func(c *fsm.Config) {
		if c.Timing = timing; slices.Contains(healthy, c.Name) {
			c.Hooks.OnBlocked = func() { r.blocks++ }
		}
	})
	last := r.Now()
	r.Node("a").OnEntry(func(fsm.Event[[]byte, int]) { r.gaps, last = append(r.gaps, r.Now()-last), r.Now() })
	r.traffic = startTraffic(t, r.convoy, every, healthy...)
	return r
}

// finish requires that no healthy unit was blocked, and that all five agree once the links are mended.
func (r *watchedRing) finish(t *testing.T) {
	t.Helper()
	assert.Zero(t, r.blocks, "healthy units were blocked")
	r.stop()
	r.Heal()
	r.Tap(nil)
	r.Settle()
	require.GreaterOrEqual(t, r.Machine("e").Count, len(r.delays))
	r.Check()
}

func deafenE(_, to string) bool { return to == "e" }
func muteE(from, _ string) bool { return from == "e" }

func TestOneFaultyUnitPausesTheOthersOnceForUnder300ms(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	t.Parallel()
	timing := fsm.DefaultTiming()
	outage := timing.EvictAfter + 2*s
	for name, fail := range map[string]func(*watchedRing){
		"deaf":      func(r *watchedRing) { r.CutLinks(deafenE) },
		"mute":      func(r *watchedRing) { r.CutLinks(muteE) },
		"frozen":    func(r *watchedRing) { r.Host("e").Freeze(outage) },
		"unplugged": func(r *watchedRing) { r.Isolate("e") },
	} {
		t.Run(name, func(t *testing.T) {
			var longest time.Duration
			for turn := range 5 { // the fault strikes in each member's slot
				r := watchRing(t, sim.Config{Seed: uint64(turn)}, timing, 20*ms, "a", "b", "c", "d")
				r.Run(200*ms + time.Duration(turn)*timing.Slot)
				fail(r)
				if turn == 0 {
					r.Run(outage) // through the eviction
				} else {
					r.Run(1500 * ms)
				}
				longest = max(longest, slices.Max(r.gaps))
				pauses := slices.DeleteFunc(r.gaps, func(gap time.Duration) bool { return gap < 100*ms })
				assert.LessOrEqual(t, len(pauses), 1, "pauses: %v", pauses)
				r.finish(t)
			}
			t.Logf("the longest pause is %v", longest)
			assert.Less(t, longest, 300*ms)
		})
	}
}

func TestAHalfConnectedUnitDoesNotStallTheOthers(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	t.Parallel()
	flap := func(period time.Duration) func(*watchedRing) {
		return func(r *watchedRing) {
			r.CutLinks(func(from, to string) bool { return (from == "e" || to == "e") && r.Now()/period%2 == 0 })
		}
	}
	onlySmall := func(on func(from, to string) bool) func(*watchedRing) {
		return func(r *watchedRing) {
			r.Tap(func(f sim.Frame) bool { return len(f.Data) < 500 || !on(f.From, f.To) })
		}
	}
	for name, spoil := range map[string]func(*watchedRing){
		"chain":             func(r *watchedRing) { r.Chain("a", "b", "e", "c", "d") },
		"one neighbour":     func(r *watchedRing) { r.CutLinks(func(from, to string) bool { return to == "e" && from != "d" }) },
		"flaps quickly":     flap(70 * ms),
		"flaps at about τ1": flap(400 * ms),
		"flaps slowly":      flap(1500 * ms),
		"small frames in":   onlySmall(deafenE),
		"small frames out":  onlySmall(muteE),
		"small frames only": onlySmall(func(from, to string) bool { return from == "e" || to == "e" }),
	} {
		t.Run(name, func(t *testing.T) {
			timing := fsm.DefaultTiming()
			r := watchRing(t, sim.Config{Seed: 1}, timing, 20*ms, "a", "b", "c", "d")
			spoil(r)
			// What the faulty unit orders but cannot deliver is what holds a ring up.
			stop := r.Every(200*ms, func() {
				_, err := r.Node("e").Submit(make([]byte, 1000))
				require.NoError(t, err)
			})
			r.Run(6 * s)
			stop()
			require.Greater(t, len(r.delays), 270, "of 300 proposals")
			pause, worst, median := slices.Max(r.gaps), slices.Max(r.delays), r.median()
			t.Logf("longest pause %v; commit delay: median %v, worst %v", pause, median, worst)
			assert.Less(t, pause, 300*ms)
			assert.Less(t, median, 10*timing.Slot)
			r.finish(t)
		})
	}
}

func TestLateTimersCostOnlyLatency(t *testing.T) {
	t.Parallel()
	all := []string{"a", "b", "c", "d", "e"}
	r := watchRing(t, sim.Config{Seed: 1}, fsm.DefaultTiming(), 20*ms, all...)
	random, busy := rand.New(rand.NewPCG(1, 1)), true
	for _, name := range all {
		var starve func()
		starve = func() {
			if late := 15*ms + time.Duration(random.Int64N(int64(25*ms))); busy {
				r.Host(name).Freeze(late)
				r.After(late+ms, starve)
			}
		}
		starve()
	}
	r.Run(10 * s)
	busy = false
	require.Greater(t, len(r.delays), 470, "of 500 proposals")
	assert.Greater(t, r.Node("a").Status().Stats.LateSlots, uint64(20))
	assert.Len(t, r.Node("a").Status().Members, 5)
	t.Logf("commit delay: worst %v, median %v", slices.Max(r.delays), r.median())
	r.finish(t)
}

func TestAccessPointTimingLivesWithHeldMulticast(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	t.Parallel()
	for name, hold := range map[string]sim.Conditions{
		"always 205 ms":         {Delay: 205 * ms},
		"up to 205 ms":          {Jitter: 205 * ms},
		"205 ms and a 10% loss": {Delay: 205 * ms, Loss: 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			r := watchRing(t, sim.Config{Seed: 1, Conditions: hold}, fsm.AccessPointTiming(), 200*ms, "a", "b", "c", "d", "e")
			r.Run(time.Minute)
			require.Greater(t, len(r.delays), 285, "of 300 proposals")
			t.Logf("commit delay: worst %v, median %v", slices.Max(r.delays), r.median())
			r.finish(t)
		})
	}
}

func TestKeysRotateUnderTraffic(t *testing.T) {
	t.Parallel()
	timing, old, next := fsm.DefaultTiming(), bytes.Repeat([]byte{7}, 32), fsm.NewKey()
	r := watchRing(t, sim.Config{}, timing, 10*ms, "a", "b", "c", "d", "e")
	for _, keys := range [][][]byte{{old, next}, {next, old}, {next}} {
		for _, name := range r.Names() {
			require.NoError(t, r.Node(name).SetKeys(keys[0], keys[1:]...))
			r.Run(100 * ms)
		}
	}
	assert.Less(t, slices.Max(r.gaps), 3*timing.Slot)
	for _, name := range r.Names() {
		assert.Empty(t, r.Node(name).Status().Stats.FramesDropped, name)
	}
}

func TestAWokenUnitIsNotActiveUntilItHasCaughtUp(t *testing.T) {
	for _, sleep := range []time.Duration{s, time.Minute} { // the second outlasts its seat
		g := start(t, 3)
		wake := g.Now() + sleep
		g.Host("c").Freeze(sleep)
		g.Run(sleep - 300*ms)
		g.Propose("a", "news")
		g.Run(wake - g.Now())
		awaitMode(t, g, "c", fsm.Active)
		assert.Equal(t, []string{"news"}, g.Machine("c").Lines)
	}
}

// A step of the wall clock cannot harm code that never reads it. The shell's
// clock is the one place that asks for the time, and it takes only differences.
func TestTheProtocolNeverReadsTheWallClock(t *testing.T) {
	readers := map[string][]string{}
	for _, dir := range []string{
		"fsm", "mrbp", "log", "snapshot", "internal/engine/catchup", "internal/engine",
		"internal/engine/replica", "internal/wire/seal", "internal/engine/shell", "internal/host/rt", "internal/engine/witness",
	} {
		paths, err := filepath.Glob(filepath.Join("..", dir, "*.go"))
		require.NoError(t, err)
		require.NotEmpty(t, paths, dir)
		for _, path := range slices.DeleteFunc(paths, func(p string) bool { return strings.HasSuffix(p, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
			require.NoError(t, err)
			for node := range ast.Preorder(file) {
				if sel, ok := node.(*ast.SelectorExpr); ok {
					call, name := fmt.Sprint(sel.X, ".", sel.Sel), dir+"/"+filepath.Base(path)
					if slices.Contains([]string{"time.Now", "time.Since", "time.Until"}, call) || strings.HasPrefix(sel.Sel.Name, "Unix") {
						readers[name] = append(readers[name], call)
					}
				}
			}
		}
	}
	assert.Equal(t, map[string][]string{"internal/host/rt/clock.go": {"time.Now", "time.Since"}}, readers)
}

func TestAWipedFounderJoinsItsOldGroupAsANewUnit(t *testing.T) {
	g := start(t, 3, func(c *fsm.Config) { c.Bootstrap = c.Name == "a" })
	g.Propose("a", "before")
	idOfA := func() string {
		members := g.Node("b").Status().Members
		require.Len(t, members, 3)
		return members[slices.IndexFunc(members, func(m fsm.Member) bool { return m.Name == "a" })].ID
	}
	old := idOfA()
	g.Host("a").Wipe()
	g.Restart("a")
	g.Propose("a", "after")
	g.Run(s)
	assert.NotEqual(t, old, idOfA())
	assert.Equal(t, []string{"before", "after"}, g.Machine("a").Lines)
	g.Check()
}

func TestACopiedFolderStopsItsUnitWithTheReason(t *testing.T) {
	for name, originalRuns := range map[string]bool{"restored": false, "cloned": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				var air ether
				open := func(name, dir string) running { return run(t, fsm.Config{Name: name, Dir: dir, Transport: air.join()}) }
				propose := func(u running, command string) {
					_, err := u.Propose(ctx, command)
					require.NoError(t, err)
				}
				dir, copied := t.TempDir(), t.TempDir()
				a, b, c := open("a", ""), open("b", ""), open("c", dir)
				propose(b, "one")
				propose(c, "two")
				require.NoError(t, c.Close())
				require.NoError(t, os.CopyFS(copied, os.DirFS(dir)))
				c = open("c", dir)
				propose(c, "three")
				if !originalRuns {
					require.NoError(t, c.Close())
				}

				twin := open("c", copied)
				select {
				case <-twin.Done():
				case <-ctx.Done():
				}
				require.ErrorIs(t, twin.Err(), fsm.ErrTwin)
				assert.ErrorContains(t, twin.Err(), "move this data folder aside")
				propose(a, "four")
				assert.Equal(t, []string{"one", "two", "three", "four"}, b.lines(ctx, t))
			})
		})
	}
}

func TestTwoGroupsOnOnePortStayApart(t *testing.T) {
	g := start(t, 4, func(c *fsm.Config) {
		c.Bootstrap = c.Name == "a" || c.Name == "x"
		if c.Name >= "x" {
			c.Group = "others"
		}
	})
	g.Restart("x")
	g.Restart("y")
	g.Propose("y", "theirs")
	g.Propose("d", "ours")
	g.Run(s)
	assert.Equal(t, []string{"ours"}, g.Machine("a").Lines)
	assert.Equal(t, []string{"theirs"}, g.Machine("x").Lines)
	assert.Len(t, g.Node("a").Status().Members, 4)
	assert.Len(t, g.Node("x").Status().Members, 2)
}
