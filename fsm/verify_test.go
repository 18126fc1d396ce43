package fsm_test

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

func committedBy(t *testing.T, g *group, name string, index uint64) fsm.Commitment {
	t.Helper()
	c, err := g.Node(name).CommittedBy(index)
	require.NoError(t, err)
	return c
}

func TestCommittedByTellsOnTimeFromLaterAndLasts(t *testing.T) {
	g := start(t, 3, compactOften, observerO)
	g.Restart("o")
	g.Settle()
	all, two := []string{"a", "b", "c"}, []string{"a", "b"}
	early := g.Propose("a", "all have it").Index
	assert.False(t, committedBy(t, g, "a", early).Final)
	require.NoError(t, g.Node("a").WaitCommittedBy(g.Context(s), early))
	g.Run(s)

	g.Isolate("c")
	missed := g.Propose("a", "c misses it").Index
	require.NoError(t, g.Node("a").WaitCommittedBy(g.Context(s), missed, "b"))
	err := g.Node("a").WaitCommittedBy(g.Context(2*s), missed)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.ErrorContains(t, err, `["c"]`)
	assert.Equal(t, fsm.Commitment{Committed: two, Missing: []string{"c"}, OnTime: two, Final: true}, committedBy(t, g, "b", missed))

	check := func(when string) {
		g.Settle()
		g.Run(3 * s)
		for _, name := range g.Names() {
			assert.Equal(t, fsm.Commitment{Committed: all, OnTime: all, Final: true}, committedBy(t, g, name, early), "%s %s", name, when)
			assert.Equal(t, fsm.Commitment{Committed: all, OnTime: two, Final: true}, committedBy(t, g, name, missed), "%s %s", name, when)
		}
	}
	g.Heal()
	check("after the return")
	fill(g, "a", 20)
	for _, name := range append(g.Names(), "d") {
		g.Restart(name)
	}
	check("after compaction and a power cut")
}

func TestCommittedByRefusesWhatItCannotKnow(t *testing.T) {
	g := start(t, 1)
	a := g.Node("a")
	for _, index := range []uint64{0, a.Applied() + 1} {
		_, err := a.CommittedBy(index)
		require.ErrorIs(t, err, fsm.ErrNoEntry)
	}
	require.ErrorIs(t, a.WaitCommittedBy(g.Context(s), 0), fsm.ErrNoEntry)
	require.ErrorIs(t, a.WaitCommittedBy(g.Context(s), 1, "stranger"), fsm.ErrNotMember)
}

func TestANamedPeerHasTheEntryAfterAPowerCut(t *testing.T) {
	g, random, named := start(t, 4), rand.New(rand.NewPCG(1, 2)), 0
	g.SetConditions(sim.Conditions{Loss: 0.2})
	for range 60 {
		peer := g.Names()[1+random.IntN(3)]
		g.Host(peer).SetSync(ms << random.IntN(6))
		index := g.Propose("a", "x").Index
		g.Run(ms * (1 << random.IntN(9)))
		for _, name := range committedBy(t, g, "a", index).Committed {
			if name == peer {
				named++
				require.GreaterOrEqual(t, g.Restart(peer).Applied(), index)
			}
		}
	}
	assert.Greater(t, named, 10)
}

func TestAuditNamesTheUnitThatDiffers(t *testing.T) {
	g := start(t, 3)
	agreed := g.Propose("a", "x").Index
	found, err := g.Node("a").Audit(g.Context(s))
	require.NoError(t, err)
	require.Empty(t, found)

	differs := g.Propose("b", "y").Index
	g.Machine("b").Lines[0] = "flipped"
	for _, name := range g.Names() {
		found, err = g.Node(name).Audit(g.Context(s))
		require.NoError(t, err)
		assert.Equal(t, []fsm.Divergence{{Name: "b", After: agreed, Index: differs}}, found, name)
	}
	g.Crash("c")
	_, err = g.Node("a").Audit(g.Context(2 * s))
	require.ErrorContains(t, err, `["c"]`)
}

func TestDivergenceIsFoundUnaskedAtASnapshot(t *testing.T) {
	told := map[string][]string{}
	g := start(t, 3, compactOften, observerO, func(c *fsm.Config) {
		c.Hooks.OnDiverged = func(d fsm.Divergence) { told[c.Name] = append(told[c.Name], d.Name) }
	})
	g.Restart("o")
	fill(g, "a", 6)
	g.Settle()
	require.Empty(t, told)
	g.Machine("c").Lines[0] = "flipped"
	fill(g, "a", 12)
	g.Settle()
	assert.Equal(t, map[string][]string{"a": {"c"}, "b": {"c"}, "c": {"c"}, "o": {"c"}}, told)
	assert.Len(t, g.Node("a").Status().Diverged, 1)
}
