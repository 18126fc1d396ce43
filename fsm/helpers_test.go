package fsm_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

const (
	ms = time.Millisecond
	s  = time.Second
)

// A journal keeps its commands, and answers with how many it has.
type journal struct {
	Lines   []string
	OnApply func(fsm.Entry[string]) `codec:"-"`
}

func (j *journal) Apply(e fsm.Entry[string]) int {
	if j.OnApply != nil {
		j.OnApply(e)
	}
	j.Lines = append(j.Lines, e.Command)
	return len(j.Lines)
}

type (
	group = fsmtest.Group[*journal, string, int]
	node  = fsm.Node[string, int]
	event = fsm.Event[string, int]
)

func start(t *testing.T, n int, configure ...func(*fsm.Config)) *group {
	t.Helper()
	return startApplying(t, n, nil, configure...)
}

func startApplying(t *testing.T, n int, onApply func(fsm.Entry[string]), configure ...func(*fsm.Config)) *group {
	t.Helper()
	return fsmtest.Start(t, n, func() *journal { return &journal{OnApply: onApply} }, fsmtest.Options{Configure: func(c *fsm.Config) {
		for _, f := range configure {
			f(c)
		}
	}})
}

// observerO makes a unit named "o" an observer.
func observerO(c *fsm.Config) { c.Observer = c.Name == "o" }

// compactOften leaves so little log that a unit which was away needs a snapshot.
func compactOften(c *fsm.Config) { c.SnapshotEntries, c.KeepSnapshots = 5, 1 }

func fill(g *group, name string, n int) {
	for i := range n {
		g.Propose(name, fmt.Sprint("filler ", i))
	}
}

func awaitMode(t *testing.T, g *group, name string, mode fsm.Mode) {
	t.Helper()
	require.True(t, g.RunUntil(time.Minute, func() bool { return g.Node(name).Mode() == mode }), "%s is %s, not %s", name, g.Node(name).Mode(), mode)
}

// cutOff isolates a unit until it knows.
func cutOff(t *testing.T, g *group, name string) {
	t.Helper()
	g.Isolate(name)
	awaitMode(t, g, name, fsm.Blocked)
}

func requireNotApplied(t *testing.T, err, cause error) {
	t.Helper()
	require.ErrorIs(t, err, fsm.ErrNotApplied)
	require.NotErrorIs(t, err, fsm.ErrUnknown)
	require.ErrorIs(t, err, cause)
}

// events collects what OnEntry gives.
type events []event

func collect(n *node) *events {
	var all events
	n.OnEntry(func(ev event) { all = append(all, ev) })
	return &all
}

func (all *events) of(kind fsm.Kind) events {
	return slices.DeleteFunc(slices.Clone(*all), func(ev event) bool { return ev.Kind != kind })
}
