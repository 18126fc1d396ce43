package testbed

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// Config describes a testbed.
type Config struct {
	Sim  bool    // virtual time, in place of sockets and disks
	Seed uint64  // decides a simulated run wholly, and a real one's dice
	Loss float64 // the share of frames that each receiver misses
}

// A ground is what the nodes stand on.
type ground interface {
	attach(name string) (transport fsm.Transport, dir string, err error)
	powerOff(name string)
	isolate(names []string)
	heal()
	setLoss(share float64)
	run(d time.Duration)
	runWith(d time.Duration, call func(context.Context))
	close() error
}

// A Group is named nodes with commands of type C and results of type R. Use it from one goroutine.
type Group[C, R any] struct {
	ground  ground
	timing  fsm.Timing
	key     []byte
	founded bool
	nodes   map[string]*fsm.Node[C, R] // those that run
}

// New returns a group with no nodes. It must be closed.
func New[C, R any](cfg Config, timing fsm.Timing) (*Group[C, R], error) {
	g := &Group[C, R]{timing: timing, key: fsm.NewKey(), nodes: map[string]*fsm.Node[C, R]{}}
	if cfg.Sim {
		g.ground = newSimulated(cfg.Seed)
	} else {
		g.ground = newLoopback(cfg.Seed)
	}
	if err := g.SetLoss(cfg.Loss); err != nil {
		return nil, err
	}
	return g, nil
}

// Start opens a node, from its folder if it has run before. The first one founds the group.
func (g *Group[C, R]) Start(name string, machine fsm.Machine[C, R], hooks fsm.Hooks) (*fsm.Node[C, R], error) {
	return g.StartIn("", name, machine, hooks)
}

// StartIn is Start for a node that is to join a group that was re-formed under a new name.
func (g *Group[C, R]) StartIn(group, name string, machine fsm.Machine[C, R], hooks fsm.Hooks) (*fsm.Node[C, R], error) {
	if g.nodes[name] != nil {
		return nil, fmt.Errorf("%s runs already", name)
	}
	transport, dir, err := g.ground.attach(name)
	if err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	node, err := fsm.Open(machine, fsm.Config{
		Name: name, Group: group, Dir: dir, Transport: transport, Key: g.key, Bootstrap: !g.founded,
		Timing: g.timing, Hooks: hooks, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	g.founded, g.nodes[name] = true, node
	return node, nil
}

// Kill stops a node without a word to its peers. A simulated one also loses what it has not synced.
func (g *Group[C, R]) Kill(name string) {
	if node := g.nodes[name]; node != nil {
		g.ground.powerOff(name)
		node.Close()
		delete(g.nodes, name)
	}
}

// CutOff parts the named nodes from the rest until Heal. They still hear each other.
func (g *Group[C, R]) CutOff(names ...string) { g.ground.isolate(slices.Clone(names)) }

// Heal undoes all cuts.
func (g *Group[C, R]) Heal() { g.ground.heal() }

// SetLoss replaces Config.Loss.
func (g *Group[C, R]) SetLoss(share float64) error {
	if err := CheckLoss(share); err != nil {
		return err
	}
	g.ground.setLoss(share)
	return nil
}

// CheckLoss refuses a loss that is no share, or that lets nothing through.
func CheckLoss(share float64) error {
	if !(share >= 0 && share < 1) {
		return fmt.Errorf("the loss must be at least 0 and below 1 (0.1 is 10%%), not %v", share)
	}
	return nil
}

// Run lets time pass, and reports a node that has stopped on an error. In real
// time, d counts from the end of the last Run, so that a loop keeps its pace.
func (g *Group[C, R]) Run(d time.Duration) error {
	g.ground.run(d)
	return g.failure()
}

// RunWith is Run, during which call may wait for a node. Its context ends when d has passed.
func (g *Group[C, R]) RunWith(d time.Duration, call func(context.Context)) error {
	g.ground.runWith(d, call)
	return g.failure()
}

func (g *Group[C, R]) failure() error {
	for name, node := range g.nodes {
		if err := node.Err(); err != nil {
			return fmt.Errorf("%s has stopped: %w", name, err)
		}
	}
	return nil
}

// Settle lets time pass until all nodes that run are active at one index, with
// nothing to propose. It reports that index, and whether their logs are identical.
// Nodes that have re-formed are compared within their own group, and the index is the highest.
func (g *Group[C, R]) Settle(ctx context.Context, limit time.Duration) (index uint64, identical bool, err error) {
	const poll = 20 * time.Millisecond
	for waited := time.Duration(0); ; waited += poll {
		index, identical, err = g.compare()
		if err == nil {
			return index, identical, nil
		}
		if waited >= limit {
			return 0, false, fmt.Errorf("the group has not settled in %v: %w", limit, err)
		}
		if err := errors.Join(context.Cause(ctx), g.Run(poll)); err != nil {
			return 0, false, err
		}
	}
}

func (g *Group[C, R]) compare() (index uint64, identical bool, unsettled error) {
	firsts := map[string]fsm.Status{} // by group
	identical = true
	for _, name := range slices.Sorted(maps.Keys(g.nodes)) {
		s := g.nodes[name].Status()
		first, seen := firsts[s.Group]
		if !seen {
			first, firsts[s.Group] = s, s
		}
		index = max(index, s.Index)
		switch {
		case s.Mode != fsm.Active:
			return 0, false, fmt.Errorf("%s is %s, and hears %s", name, s.Mode, s.Hearing)
		case s.Queued > 0:
			return 0, false, fmt.Errorf("%s has %d proposals without an outcome", name, s.Queued)
		case s.Index != first.Index:
			return 0, false, fmt.Errorf("%s is at entry %d, and %s at %d", name, s.Index, first.Name, first.Index)
		}
		identical = identical && s.Hash == first.Hash
	}
	return index, identical, nil
}

// Close stops every node and removes the folders.
func (g *Group[C, R]) Close() error {
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(g.nodes)) {
		errs = append(errs, g.nodes[name].Close())
	}
	clear(g.nodes)
	return errors.Join(append(errs, g.ground.close())...)
}
