package fsm_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

// A step that is doubled needs version 2.
type step struct{ N, Doubled int }

func (c step) Version() uint32 {
	if c.Doubled != 0 {
		return 2
	}
	return 1
}

type sumV1 struct{ Sum int }

func (*sumV1) Version() uint32 { return 1 }

func (m *sumV1) Apply(e fsm.Entry[step]) int {
	m.Sum += e.Command.N
	return m.Sum
}

type sumV2 struct {
	Sum      int
	BySource map[string]int
}

func (*sumV2) Version() uint32 { return 2 }

func (m *sumV2) Upgrade(_, _ uint32) { m.BySource = map[string]int{} }

func (m *sumV2) Apply(e fsm.Entry[step]) int {
	if m.Sum += e.Command.N; e.Version >= 2 {
		m.Sum += 2 * e.Command.Doubled
		m.BySource[e.Source]++
	}
	return m.Sum
}

type rollout struct {
	*fsmtest.Group[fsm.Machine[step, int], step, int]
	newer bool
}

func startRollout(t *testing.T, n int) *rollout {
	r := &rollout{}
	r.Group = fsmtest.Start(t, n, func() fsm.Machine[step, int] {
		if r.newer {
			return &sumV2{}
		}
		return &sumV1{}
	})
	return r
}

func (r *rollout) install(newer bool, names ...string) {
	r.newer = newer
	for _, name := range names {
		r.Restart(name)
		r.Settle()
	}
}

func (r *rollout) versions() (members []uint32, group uint32) {
	status := r.Node("a").Status()
	for _, m := range status.Members {
		members = append(members, m.Version)
	}
	return members, status.Version
}

func TestARollingUpgradeStopsNobody(t *testing.T) {
	r := startRollout(t, 3)
	r.install(true, "a", "b")
	assert.Equal(t, 1, r.Propose("a", step{N: 1}).Result)
	assert.Equal(t, 2, r.Propose("c", step{N: 1}).Result)
	members, group := r.versions()
	assert.ElementsMatch(t, []uint32{2, 2, 1}, members)
	assert.EqualValues(t, 1, group)
	diverged, err := r.Node("c").Audit(r.Context(s))
	require.NoError(t, err)
	assert.Empty(t, diverged, "versions write different bytes, and are not compared")

	_, err = r.Node("a").Propose(r.Context(s), step{Doubled: 100})
	requireNotApplied(t, err, context.DeadlineExceeded)
	assert.ErrorContains(t, err, `waiting for an upgrade, since ["c"] run version 1`)
	_, err = r.Node("a").Coordinate(r.Context(5*s), step{Doubled: 100}, s, "b")
	requireNotApplied(t, err, fsm.ErrExpired)

	var kinds []fsm.Kind
	r.Node("b").OnEntry(func(e fsm.Event[step, int]) { kinds = append(kinds, e.Kind) })
	newer, err := r.Node("a").Submit(step{Doubled: 5})
	require.NoError(t, err)
	behind, err := r.Node("a").Submit(step{N: 1})
	require.NoError(t, err)
	r.Run(s)
	assert.False(t, newer.Ready() || behind.Ready())

	r.install(true, "c")
	receipt, err := behind.Outcome()
	require.NoError(t, err)
	assert.Equal(t, 13, receipt.Result)
	assert.Equal(t, []fsm.Kind{fsm.Upgraded, fsm.Command, fsm.Command}, kinds[len(kinds)-3:])
	r.Check()
	assert.Equal(t, &sumV2{13, map[string]int{"a": 2}}, r.Machine("c"))
}

func TestAnUpgradeCanBeTakenBackUntilAllHaveIt(t *testing.T) {
	r := startRollout(t, 3)
	r.install(true, "a", "b")
	r.install(false, "b")
	r.install(true, "c")
	_, group := r.versions()
	assert.EqualValues(t, 1, group)
	assert.Equal(t, 1, r.Propose("b", step{N: 1}).Result)
}

func TestAUnitThatMissedTheUpgradeStopsWithTheReason(t *testing.T) {
	r := startRollout(t, 4)
	r.install(true, "a", "b", "c")
	r.Isolate("d")
	r.Propose("a", step{Doubled: 1}) // once d is evicted
	r.Heal()
	r.Run(2 * s)
	require.ErrorIs(t, r.Node("d").Err(), fsm.ErrVersion)
	assert.Equal(t, &sumV1{}, r.Machine("d"))

	for _, name := range []string{"a", "b", "c"} {
		_, err := r.Node(name).Snapshot(r.Context(s))
		require.NoError(t, err)
	}
	r.install(true, "d")
	assert.Equal(t, r.Machine("a"), r.Machine("d"))
	r.newer = false
	require.ErrorIs(t, r.Restart("e").WaitActive(r.Context(5*s)), fsm.ErrVersion)
}

type versionedJournal struct {
	journal
	V uint32 `codec:"-"`
}

func (v *versionedJournal) Version() uint32 { return v.V }

func TestACommandWithoutAVersionNeedsItsProposers(t *testing.T) {
	version := uint32(1)
	g := fsmtest.Start(t, 2, func() *versionedJournal { return &versionedJournal{V: version} })
	version = 2
	_, err := g.Restart("a").Propose(g.Context(2*s), "early")
	require.ErrorIs(t, err, fsm.ErrNotApplied)
	g.Restart("b")
	assert.Equal(t, 1, g.Propose("b", "in time").Result)
}

func TestACommandNewerThanItsOwnMachineIsRefused(t *testing.T) {
	r := startRollout(t, 1)
	_, err := r.Node("a").Submit(step{Doubled: 1})
	requireNotApplied(t, err, fsm.ErrVersion)
	_, err = r.Node("a").Ask(step{Doubled: 1}, s)
	requireNotApplied(t, err, fsm.ErrVersion)
	assert.Equal(t, 1, r.Propose("a", step{N: 1}).Result)
}

type nilSpotter struct{}

func (*nilSpotter) Version() uint32               { return 1 }
func (*nilSpotter) Apply(e fsm.Entry[*step]) bool { return e.Command == nil }

func TestANilCommandIsNotAskedForItsVersion(t *testing.T) {
	g := fsmtest.Start(t, 1, func() *nilSpotter { return &nilSpotter{} })
	require.NotPanics(t, func() { assert.True(t, g.Propose("a", nil).Result) })
}

// A wordy machine stands for releases whose results have different sizes.
type wordy struct {
	Applied int
	Size    int `codec:"-"`
}

func (m *wordy) Apply(fsm.Entry[int]) []byte {
	m.Applied++
	return make([]byte, m.Size)
}

func TestTheSizeOfResultsDoesNotDecideWhichKeysAreKnown(t *testing.T) {
	size := 0
	g := fsmtest.Start(t, 2, func() *wordy {
		size += 3 << 20
		return &wordy{Size: size}
	})
	for _, key := range []string{"1", "2", "3", "1"} {
		g.Propose("a", 0, fsm.IdempotencyKey(key))
	}
	g.Settle()
	require.Equal(t, []int{3, 3}, []int{g.Machine("a").Applied, g.Machine("b").Applied})

	_, err := g.Node("b").Snapshot(g.Context(s))
	require.NoError(t, err)
	g.Restart("b")
	g.Propose("b", 0, fsm.IdempotencyKey("4"))
	receipt, err := g.Node("b").Propose(g.Context(5*s), 0, fsm.IdempotencyKey("2"))
	require.ErrorIs(t, err, fsm.ErrUnknown)
	assert.ErrorContains(t, err, "result is no longer held")
	assert.True(t, receipt.Duplicate)
	assert.Len(t, g.Propose("b", 0, fsm.IdempotencyKey("3")).Result, 6<<20)
}
