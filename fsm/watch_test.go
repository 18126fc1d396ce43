package fsm_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

// watched returns the commands that a watch yields in a second, and the error that ends it.
func watched(g *group, name string, from uint64) (commands []string, end error) {
	for ev, err := range g.Node(name).Watch(g.Context(s), from) {
		if end = err; ev.Kind == fsm.Command {
			commands = append(commands, ev.Command)
		}
	}
	return commands, end
}

func TestWatchStartsAtAnIndexOrWithWhatIsToCome(t *testing.T) {
	g := start(t, 2)
	g.Propose("a", "one")
	two := g.Propose("a", "two").Index
	later := func(command string) {
		_, err := g.Node("b").Submit(command)
		require.NoError(t, err)
	}
	later("three")
	got, _ := watched(g, "a", two)
	assert.Equal(t, []string{"two", "three"}, got)
	later("four")
	got, _ = watched(g, "a", 0)
	assert.Equal(t, []string{"four"}, got)
}

func TestEventsTellLiveFromLateAndReplayed(t *testing.T) {
	g := start(t, 3)
	seen := collect(g.Node("c"))
	live := g.Propose("a", "live")
	g.Settle()
	g.Isolate("c")
	g.Propose("a", "missed")
	g.Run(s)
	g.Heal()
	g.Settle()
	g.Propose("c", "live again")
	g.Run(2 * s)

	got := seen.of(fsm.Command)
	require.Len(t, got, 3)
	assert.Equal(t, live.Index, got[0].Index)
	assert.Equal(t, "a", got[0].Source)
	for i, late := range []bool{false, true, false} {
		assert.Equal(t, late, got[i].Late, got[i].Command)
		assert.False(t, got[i].Replayed)
	}

	seen = collect(g.Restart("c"))
	g.Settle()
	replayed := seen.of(fsm.Command)
	require.Len(t, replayed, 3)
	for i, ev := range replayed {
		assert.Equal(t, got[i].Entry, ev.Entry)
		assert.True(t, ev.Replayed && ev.Late)
	}
}

func TestAnEventGrowsLateBehindASlowHook(t *testing.T) {
	g, late := start(t, 2), map[string]bool{}
	g.Node("b").OnEntry(func(ev event) {
		if late[ev.Command] = ev.Late; ev.Command == "slow" {
			g.Run(s)
		}
	})
	for _, command := range []string{"slow", "behind"} {
		_, err := g.Node("a").Submit(command)
		require.NoError(t, err)
	}
	g.Run(2 * s)
	assert.False(t, late["slow"])
	assert.True(t, late["behind"])
}

func TestASnapshotIsAGapThatIsAnnounced(t *testing.T) {
	g := start(t, 3, compactOften)
	seen, from := collect(g.Node("c")), g.Node("c").Applied()+1
	g.Isolate("c")
	fill(g, "a", 22)
	g.Run(11 * s) // until the server of its join has forgotten it, and an idle sync has trimmed the log
	g.Heal()
	g.Propose("c", "back")
	g.Settle()

	var at uint64
	for _, ev := range *seen {
		if ev.Kind != fsm.Restored {
			require.Equal(t, at+1, ev.Index)
		}
		at = ev.Index
	}
	assert.Equal(t, g.Node("c").Applied(), at)
	restored := seen.of(fsm.Restored)
	oldest := restored[len(restored)-1].Index + 1
	require.Greater(t, oldest, from)
	assert.Equal(t, oldest, g.Node("c").Status().Oldest)

	_, err := watched(g, "c", oldest-1)
	require.ErrorIs(t, err, fsm.ErrCompacted)
	got, _ := watched(g, "c", oldest)
	assert.Contains(t, got, "back")
}

func TestEventsCarryResultsAndAReplacedHookRepeatsNone(t *testing.T) {
	g := start(t, 2)
	g.Propose("a", "one")
	g.Settle()
	first := collect(g.Node("b"))
	second := collect(g.Node("b"))
	g.Propose("a", "two")
	g.Settle()
	require.Len(t, first.of(fsm.Command), 1)
	require.Len(t, *second, 1)
	assert.Equal(t, []int{1, 2}, []int{first.of(fsm.Command)[0].Result, (*second)[0].Result})
}

type bulky struct{}

func (*bulky) Apply(e fsm.Entry[int]) struct{ Data []byte } {
	return struct{ Data []byte }{make([]byte, e.Command)}
}

func TestLargeResultsCountAgainstTheHistory(t *testing.T) {
	g := fsmtest.Start(t, 1, func() *bulky { return &bulky{} })
	for range 40 {
		g.Propose("a", 1<<20)
	}
	status := g.Node("a").Status()
	assert.EqualValues(t, 15, status.Index-status.Oldest+1)
}

type nested struct{}

func (*nested) Apply(e fsm.Entry[int]) map[string][][]byte {
	return map[string][][]byte{"rows": {nil, make([]byte, e.Command)}}
}

func TestWhatAResultsCollectionsHoldCountsToo(t *testing.T) {
	g := fsmtest.Start(t, 1, func() *nested { return &nested{} })
	for range 40 {
		g.Propose("a", 1<<20)
	}
	status := g.Node("a").Status()
	assert.EqualValues(t, 15, status.Index-status.Oldest+1)
}
