package fsm_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

// hooksCalling returns hooks that all report to one function.
func hooksCalling(f func(what string)) fsm.Hooks {
	mode := func(what string) func() { return func() { f(what) } }
	peer := func(what string) func(string) { return func(name string) { f(name + " " + what) } }
	return fsm.Hooks{
		OnActive: mode("active"), OnBlocked: mode("blocked"), OnAutonomous: mode("autonomous"),
		OnStop:       func(err error) { f(fmt.Sprint("stop ", err != nil)) },
		OnPeerJoined: peer("joined"), OnPeerLeft: peer("left"), OnPeerEvicted: peer("evicted"),
		OnPeerBlocked: peer("blocked"), OnPeerBack: peer("back"),
	}
}

type diary map[string][]string

func (d diary) keep(c *fsm.Config) {
	c.Hooks = hooksCalling(func(what string) { d[c.Name] = append(d[c.Name], what) })
}

func TestHooksTellOfAnOutageInOrderAndInTime(t *testing.T) {
	d := diary{}
	g := start(t, 3, d.keep, func(c *fsm.Config) { c.Grace = 2 * s })
	assert.ElementsMatch(t, []string{"active", "b joined", "c joined"}, d["a"])
	clear(d)

	status, before := g.Node("c").Status(), g.Now()
	cutOff(t, g, "c")
	assert.LessOrEqual(t, g.Now()-before, status.Tau1+status.Timing.Slot)
	before = g.Now()
	awaitMode(t, g, "c", fsm.Autonomous)
	assert.InDelta(t, 2*s, g.Now()-before, float64(ms))
	g.Heal()
	g.Run(2 * s)
	assert.Equal(t, diary{"a": {"c blocked", "c back"}, "b": {"c blocked", "c back"}, "c": {"blocked", "autonomous", "active"}}, d)
}

func TestHooksTellOfJoinsLeavesAndEvictions(t *testing.T) {
	d := diary{}
	g := start(t, 4, d.keep)
	clear(d)
	require.NoError(t, g.Restart("e").WaitActive(g.Context(5*s)))
	g.Run(s)
	require.NoError(t, g.Node("e").Leave(g.Context(5*s)))
	assert.Equal(t, fsm.Stopped, g.Node("e").Mode())
	g.Isolate("d")
	g.Run(12 * s)
	g.Heal()
	g.Run(3 * s)
	assert.Equal(t, []string{"e joined", "e left", "d blocked", "d evicted", "d joined"}, d["a"])
	assert.Equal(t, []string{"e joined", "e left", "blocked", "autonomous", "active"}, d["d"])
	assert.Equal(t, []string{"active", "stop false"}, d["e"])
}

func TestAUnitThatRestartsAloneIsToldSo(t *testing.T) {
	d := diary{}
	g := start(t, 3, d.keep)
	g.Run(s)
	g.Isolate("c")
	assert.Equal(t, fsm.Joining, g.Restart("c").Mode())
	clear(d)
	g.Run(3 * s)
	assert.Equal(t, []string{"blocked", "autonomous"}, d["c"])
}

func TestAFrozenUnitDoesNotTakeItsViewForCurrent(t *testing.T) {
	g := start(t, 3)
	g.Host("c").Freeze(3 * s)
	g.Run(2 * s)
	assert.Equal(t, fsm.Blocked, g.Node("c").Mode())
}

func TestAFailureHandsOverControlBeforeTheStop(t *testing.T) {
	for cause, fail := range map[string]func(*group){
		"disk full": func(g *group) { g.Host("c").FailDisk(errors.New("disk full")) },
		"panicked":  func(g *group) { g.Machine("c").OnApply = func(fsm.Entry[string]) { panic("oops") } },
	} {
		d := diary{}
		g := start(t, 3, d.keep)
		clear(d)
		fail(g)
		g.Propose("a", "x")
		g.Run(100 * ms)
		assert.Equal(t, []string{"blocked", "autonomous", "stop true"}, d["c"])
		require.ErrorIs(t, g.Node("c").Err(), fsm.ErrClosed)
		require.ErrorContains(t, g.Node("c").Err(), cause)
		assert.Equal(t, cause == "panicked", g.Node("c").ReadLocal(func() {}) != nil, "a half-changed machine is not shown")
	}
}

// callAll makes each call that leaves a unit in its ring, and returns the errors by name.
func callAll(ctx context.Context, n *node) map[string]error {
	errs := map[string]error{"ReadLocal": n.ReadLocal(func() {}), "WaitCommittedBy": n.WaitCommittedBy(ctx, 1, "a")}
	for _, name := range []string{"WaitActive", "Propose", "Read"} {
		errs[name] = waits[name](ctx, n)
	}
	errs["WaitCommittedBy all"] = n.WaitCommittedBy(ctx, n.Applied())
	_, errs["Audit"] = n.Audit(ctx)
	_, errs["Snapshot"] = n.Snapshot(ctx)
	_, errs["Coordinate"] = n.Coordinate(ctx, "x", s)
	return errs
}

func TestEveryCallWorksFromEveryHook(t *testing.T) {
	for _, hook := range []string{"blocked", "autonomous", "active", "d joined", "d left", "c blocked", "c back", "entry", "ask"} {
		t.Run(hook, func(t *testing.T) {
			var g *group
			var errs map[string]error
			called := false
			call := func(what string) {
				if g != nil && what == hook && !called {
					called = true
					errs = callAll(g.Context(30*s), g.Node("b"))
				}
			}
			g = start(t, 3, func(c *fsm.Config) {
				if c.Name == "b" {
					c.Hooks = hooksCalling(call)
				}
			})
			g.Node("b").OnEntry(func(event) { call("entry") })
			g.Node("b").OnAsk(func(event) bool { call("ask"); return true })
			_, err := g.Node("a").Ask("x", s, "b")
			require.NoError(t, err)
			g.Run(s)
			for _, name := range []string{"b", "c"} {
				g.Isolate(name)
				g.After(2*s, g.Heal) // a hook may be waiting for that
				g.Run(3 * s)
			}
			require.NoError(t, g.Restart("d").WaitActive(g.Context(10*s)))
			g.Run(s)
			require.NoError(t, g.Node("d").Leave(g.Context(10*s)))
			require.NotEmpty(t, errs)
			for name, err := range errs {
				assert.NoError(t, err, name)
			}
		})
	}
}

func TestACallThatWaitsIsRefusedFromApplyAndFromARead(t *testing.T) {
	g := start(t, 2)
	a, tried := g.Node("a"), 0
	try := func() {
		tried++
		ctx := g.Context(s)
		errs := callAll(ctx, a)
		errs["Close"], errs["Reform"] = a.Close(), a.Reform(ctx, "")
		for name, wait := range waits {
			errs[name] = wait(ctx, a)
		}
		p, err := a.Submit("not waiting")
		require.NoError(t, err)
		_, errs["Wait"] = p.Wait(ctx)
		for name, err := range errs {
			assert.ErrorIs(t, err, fsm.ErrWouldDeadlock, name)
		}
		assert.Equal(t, fsm.Active, a.Status().Mode)
	}
	g.Machine("a").OnApply = func(e fsm.Entry[string]) {
		if e.Command == "try" {
			try()
		}
	}
	g.Propose("a", "try")
	require.NoError(t, a.ReadLocal(try))
	g.Settle()
	assert.Equal(t, 2, tried)
	assert.Equal(t, []string{"try", "not waiting", "not waiting"}, g.Machine("b").Lines)
}

func TestAReadOfOneNodeMayReadAnotherThatIsBeingRead(t *testing.T) {
	g := start(t, 2)
	a, b := g.Node("a"), g.Node("b")
	reading, release, done := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() { done <- b.ReadLocal(func() { close(reading); <-release }) }()
	<-reading
	assert.NoError(t, a.ReadLocal(func() {
		assert.NoError(t, b.ReadLocal(func() {
			assert.ErrorIs(t, a.ReadLocal(func() {}), fsm.ErrWouldDeadlock)
		}))
	}))
	close(release)
	require.NoError(t, <-done)
}

func TestSetHooksStartsFromThePresentMode(t *testing.T) {
	g := start(t, 3)
	c := g.Node("c")
	var told []fsm.Mode
	note := func() { told = append(told, c.Mode()) }
	hooks := fsm.Hooks{OnActive: note, OnBlocked: note, OnStop: func(error) { note() }}
	c.SetHooks(hooks)
	cutOff(t, g, "c")
	g.Run(ms)
	c.SetHooks(hooks)
	g.Run(ms)
	require.NoError(t, c.Close())
	g.Run(ms)
	assert.Equal(t, []fsm.Mode{fsm.Active, fsm.Blocked, fsm.Blocked, fsm.Stopped}, told)
}
