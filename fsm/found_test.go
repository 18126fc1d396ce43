package fsm_test

import (
	"bytes"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

func openOn(t *testing.T, w *sim.World, name string, configure func(*fsm.Config)) *node {
	t.Helper()
	cfg := simConfig(w, name)
	configure(&cfg)
	n, err := fsm.Open(&journal{}, cfg)
	require.NoError(t, err)
	return n
}

func bootstrap(c *fsm.Config) { c.Bootstrap = true }

func TestFoundersThatStartTogetherMakeOneGroup(t *testing.T) {
	for seed := range uint64(20) {
		w, names := sim.New(sim.Config{Seed: seed, Conditions: sim.Conditions{Loss: 0.3}}), []string{"a", "b", "c", "d"}
		var nodes []*node
		for _, name := range names {
			nodes = append(nodes, openOn(t, w, name, bootstrap))
		}
		for _, n := range nodes {
			require.NoError(t, n.WaitMembers(w.Context(20*s), names...), "seed %d", seed)
		}
	}
}

func TestAFounderWarnsOfItsNameUnderAnotherKey(t *testing.T) {
	g := start(t, 1)
	var logged bytes.Buffer
	n := openOn(t, g.World, "x", func(c *fsm.Config) {
		c.Bootstrap, c.Key, c.Logger = true, fsm.NewKey(), slog.New(slog.NewTextHandler(&logged, nil))
	})
	require.NoError(t, n.WaitActive(g.Context(s)))
	assert.Contains(t, logged.String(), "is this unit's key right?")
}

func TestAUnitThatFindsNoGroupSaysWhatIsMissing(t *testing.T) {
	w := sim.New(sim.Config{})
	n := openOn(t, w, "a", func(*fsm.Config) {})
	_, err := n.Propose(w.Context(s), "x")
	assert.ErrorContains(t, err, "joining, and hears nothing (a new group needs one unit that bootstraps it)")
}

func TestAfterWaitMembersTheGroupSurvivesItsFounder(t *testing.T) {
	for seed := range uint64(10) {
		w := sim.New(sim.Config{Seed: seed, Conditions: sim.Conditions{Loss: 0.1}})
		a := openOn(t, w, "a", bootstrap)
		b := openOn(t, w, "b", func(*fsm.Config) {})
		c := openOn(t, w, "c", func(*fsm.Config) {})
		require.NoError(t, c.WaitActive(w.Context(5*s)))
		members := c.Status().Members
		assert.False(t, members[len(members)-1].Voting)

		require.NoError(t, a.WaitMembers(w.Context(5*s), "b", "c"))
		w.Host("a").Crash()
		_, err := b.Propose(w.Context(5*s), "without a")
		require.NoError(t, err, "seed %d", seed)
		assert.ErrorContains(t, b.WaitMembers(w.Context(s), "c", "d"), `waiting for ["d"]`)
	}
}

func TestFoundersWaitForOneWhoseDiskIsSlow(t *testing.T) {
	w := sim.New(sim.Config{Sync: 400 * ms})
	a, b := openOn(t, w, "a", bootstrap), openOn(t, w, "b", bootstrap)
	w.Run(2 * s)
	w.Host("a").SetSync(ms)
	w.Host("b").SetSync(ms)
	require.NoError(t, a.WaitMembers(w.Context(10*s), "b"))
	assert.Equal(t, a.Status().GroupID, b.Status().GroupID)
}

func TestWaitMembersDoesNotGoByAStaleView(t *testing.T) {
	g := start(t, 5)
	cutOff(t, g, "a")
	g.After(s, func() { g.Crash("c") })
	g.After(3*s, g.Heal)
	assert.ErrorContains(t, g.Node("a").WaitMembers(g.Context(6*s), "c"), `waiting for ["c"]`)
}

func TestWaitMembersGoesOnInANewGroup(t *testing.T) {
	g := start(t, 3)
	g.Run(20 * s)
	g.After(s, func() {
		g.Crash("b")
		g.Crash("c")
	})
	g.After(3*s, func() {
		assert.NoError(t, g.Node("a").Reform(g.Context(s), ""))
		g.Restart("d")
	})
	assert.NoError(t, g.Node("a").WaitMembers(g.Context(10*s), "a", "d"))
}
