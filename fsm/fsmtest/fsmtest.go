package fsmtest

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// T is the part of *testing.T that a Group needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Options adjusts a Group.
type Options struct {
	// World sets the seed and the network.
	World sim.Config
	// Configure may change a unit's settings before each start.
	Configure func(*fsm.Config)
}

// A Group is units named "a", "b", "c"… that run machines of type M. It embeds
// their world, so Run, Context, Heal and SetConditions are at hand.
type Group[M fsm.Machine[C, R], C, R any] struct {
	*sim.World
	t       T
	options Options
	fresh   func() M
	names   []string
	units   map[string]*unit[M, C, R]
}

type unit[M, C, R any] struct {
	node    *fsm.Node[C, R]
	machine M
}

// patience is how long, in virtual time, a group gets for anything.
const patience = time.Minute

// Start returns a group of n units, each with a machine from fresh, once all own slots in one ring.
func Start[M fsm.Machine[C, R], C, R any](t T, n int, fresh func() M, options ...Options) *Group[M, C, R] {
	t.Helper()
	if n < 1 || n > 64 || len(options) > 1 {
		t.Fatalf("fsmtest: a group has 1 to 64 units and at most one Options, not %d and %d", n, len(options))
	}
	g := &Group[M, C, R]{t: t, fresh: fresh, units: map[string]*unit[M, C, R]{}}
	if len(options) > 0 {
		g.options = options[0]
	}
	g.World = sim.New(g.options.World)
	for i := range n {
		name := string(rune('a' + i%26))
		if i >= 26 {
			name += fmt.Sprint(i / 26)
		}
		g.Restart(name)
	}
	g.Settle()
	g.Run(g.Node("a").Status().Tau2) // a member's slots begin a window after its join
	return g
}

// Names lists the units in the order in which they were first started.
func (g *Group[M, C, R]) Names() []string { return slices.Clone(g.names) }

func (g *Group[M, C, R]) unit(name string) *unit[M, C, R] {
	g.t.Helper()
	u := g.units[name]
	if u == nil {
		g.t.Fatalf("fsmtest: no unit is called %q; there are %q", name, g.names)
	}
	return u
}

// Node returns a unit's node. After a restart it is a new one, without the old one's OnEntry and OnAsk.
func (g *Group[M, C, R]) Node(name string) *fsm.Node[C, R] {
	g.t.Helper()
	return g.unit(name).node
}

// Machine returns a unit's machine, to be looked at while no time passes.
func (g *Group[M, C, R]) Machine(name string) M {
	g.t.Helper()
	return g.unit(name).machine
}

// Propose proposes on a unit, and lets time pass until the command is applied there.
func (g *Group[M, C, R]) Propose(name string, command C, options ...fsm.Option) fsm.Receipt[R] {
	g.t.Helper()
	receipt, err := g.Node(name).Propose(g.Context(patience), command, options...)
	if err != nil {
		g.t.Fatalf("fsmtest: proposing on %s: %v", name, err)
	}
	return receipt
}

// Isolate cuts the named units off from the rest, until Heal. They still hear each other.
func (g *Group[M, C, R]) Isolate(names ...string) {
	g.t.Helper()
	g.World.Isolate(g.known(names)...)
}

// Chain lets each of the named units hear, of those named, only the one before and the one after it.
func (g *Group[M, C, R]) Chain(names ...string) {
	g.t.Helper()
	g.World.Chain(g.known(names)...)
}

// known fails at a slip in a name, with which a test would pass having tested nothing.
func (g *Group[M, C, R]) known(names []string) []string {
	g.t.Helper()
	for _, name := range names {
		g.unit(name)
	}
	return names
}

// Crash cuts a unit's power.
func (g *Group[M, C, R]) Crash(name string) {
	g.t.Helper()
	g.unit(name)
	g.Host(name).Crash()
}

// Restart starts a unit from its disk with a fresh machine, after a crash if it
// runs. A new name adds a unit. It does not wait for the unit to catch up.
func (g *Group[M, C, R]) Restart(name string) *fsm.Node[C, R] {
	g.t.Helper()
	host := g.Host(name)
	host.Crash()
	cfg := fsm.Config{
		Name: name, Dir: "data", Key: bytes.Repeat([]byte{7}, 32), Transport: host.Transport(),
		Bootstrap: len(g.names) == 0, Logger: slog.New(slog.DiscardHandler),
	}
	if g.options.Configure != nil {
		g.options.Configure(&cfg)
	}
	machine := g.fresh()
	node, err := fsm.Open(machine, cfg)
	if err != nil {
		g.t.Fatalf("fsmtest: starting %s: %v", name, err)
	}
	if g.units[name] == nil {
		g.names = append(g.names, name)
	}
	g.units[name] = &unit[M, C, R]{node, machine}
	return node
}

// Settle lets time pass until all units that run have a current view of the same log, and nothing to propose.
func (g *Group[M, C, R]) Settle() {
	g.t.Helper()
	g.Run(0) // the hooks that are due
	var unsettled string
	for end := g.Now() + patience; g.Now() < end; g.Run(5 * time.Millisecond) {
		if unsettled = g.unsettled(); unsettled == "" {
			return
		}
	}
	g.t.Fatalf("fsmtest: the group has not settled in %v: %s", patience, unsettled)
}

func (g *Group[M, C, R]) unsettled() string {
	var first *fsm.Status
	for _, name := range g.names {
		s := g.Node(name).Status()
		switch {
		case s.Mode == fsm.Stopped:
		case s.Mode != fsm.Active && s.Mode != fsm.Observing:
			return fmt.Sprintf("%s is %s, and hears %s", name, s.Mode, s.Hearing)
		case s.Queued > 0:
			return fmt.Sprintf("%s has %d proposals without an outcome", name, s.Queued)
		case first == nil:
			first = &s
		case s.Hash != first.Hash:
			return fmt.Sprintf("%s is at entry %d (%.8s), and %s at %d (%.8s)", name, s.Index, s.Hash, first.Name, first.Index, first.Hash)
		}
	}
	if first == nil {
		return "no unit runs"
	}
	return ""
}

func (g *Group[M, C, R]) context() context.Context { return g.Context(patience) }
