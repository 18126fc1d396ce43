package fsm_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/log"
)

func TestForeignFramesAreCountedDroppedAndReported(t *testing.T) {
	noise := func(frame string) func(*group) {
		return func(g *group) { g.Every(10*ms, func() { g.Host("x").Inject([]byte(frame)) }) }
	}
	stranger := func(change func(*fsm.Config)) func(*group) {
		return func(g *group) {
			cfg := simConfig(g.World, "x")
			cfg.Bootstrap = true
			change(&cfg)
			g.World.Isolate("x")
			x, err := fsm.Open(&journal{}, cfg)
			require.NoError(t, err)
			_, err = x.Propose(g.Context(5*s), "foreign")
			require.NoError(t, err)
			g.Heal()
		}
	}
	for cause, c := range map[string]struct {
		words string
		begin func(*group)
	}{
		"garbage":         {"garbage", noise("hello")},
		"newer_version":   {"a newer wire format", noise("CV\x7f from the future")},
		"wrong_key":       {"its group's name under a wrong key", stranger(func(c *fsm.Config) { c.Key = fsm.NewKey() })},
		"other_group":     {"another group", stranger(func(c *fsm.Config) { c.Group = "others" })},
		"same_name_group": {"another group with the same name", stranger(func(*fsm.Config) {})},
	} {
		var logs bytes.Buffer
		g := start(t, 2, func(c *fsm.Config) {
			if c.Name == "a" {
				c.Logger = slog.New(slog.NewTextHandler(&logs, nil))
			}
		})
		c.begin(g)
		g.Run(s)
		g.Propose("a", "ours")
		status := g.Node("a").Status()
		assert.Greater(t, status.Stats.FramesDropped[cause], uint64(1), cause)
		assert.Len(t, status.Stats.FramesDropped, 1)
		assert.Equal(t, "its group; "+c.words, status.Hearing)
		assert.Equal(t, 1, strings.Count(logs.String(), "cause="+cause), "a flood is logged once")
		assert.Len(t, status.Members, 2)
		assert.Equal(t, []string{"ours"}, g.Machine("a").Lines)
	}
}

func TestAUnitWithTheWrongKeySaysWhyItCannotJoin(t *testing.T) {
	g := start(t, 1)
	var logs bytes.Buffer
	cfg := simConfig(g.World, "x")
	cfg.Key, cfg.Logger = fsm.NewKey(), slog.New(slog.NewTextHandler(&logs, nil))
	x, err := fsm.Open(&journal{}, cfg)
	require.NoError(t, err)
	require.ErrorContains(t, x.WaitActive(g.Context(2*s)), "wrong key")
	assert.Contains(t, logs.String(), "no group found; hearing its group's name under a wrong key")
}

func TestKeysRotateWithoutALostFrame(t *testing.T) {
	g, old, next := start(t, 3), bytes.Repeat([]byte{7}, 32), fsm.NewKey()
	for _, keys := range [][][]byte{{old, next}, {next, old}, {next}} {
		for _, name := range g.Names() {
			require.NoError(t, g.Node(name).SetKeys(keys[0], keys[1:]...))
			g.Propose(name, "x")
		}
	}
	require.Error(t, g.Node("a").SetKeys(nil))
	g.Propose("a", "x")
	assert.Empty(t, g.Node("b").Status().Stats.FramesDropped)
	require.ErrorContains(t, g.Restart("c").WaitActive(g.Context(s)), "wrong key")
}

func TestACallerMayWipeItsCopyOfTheKey(t *testing.T) {
	var keys [][]byte
	g := start(t, 2, func(c *fsm.Config) { keys = append(keys, c.Key) })
	for _, key := range keys {
		clear(key)
	}
	g.Crash("b")
	awaitMode(t, g, "a", fsm.Blocked)
	require.NoError(t, g.Node("a").Reform(g.Context(5*s), ""))
	require.NoError(t, g.Restart("c").WaitActive(g.Context(5*s)))
}

// storedRecords counts the records in the log of a unit that is not running.
func storedRecords(t *testing.T, host *sim.Host) (n int) {
	_, store, _, err := host.Transport().(engine.Platform).Boot("data")
	require.NoError(t, err)
	require.NoError(t, store.Scan(0, func(log.Record) bool { n++; return true }))
	return n
}

func TestAnIdleUnitSyncsEveryFiveSecondsAndItsLogStandsStill(t *testing.T) {
	g := start(t, 3)
	g.Propose("a", "x")
	g.Run(2 * s)
	g.Crash("b")
	records := storedRecords(t, g.Host("b"))
	require.Positive(t, records)
	b := g.Restart("b")
	g.Run(2 * s)
	before := b.Status().Stats.SyncTime.Count
	g.Run(time.Minute)
	assert.InDelta(t, 12, b.Status().Stats.SyncTime.Count-before, 1)
	g.Crash("b")
	assert.Equal(t, records, storedRecords(t, g.Host("b")))
}

func TestAUnitCountsItselfAsSoonAsItHasApplied(t *testing.T) {
	g := start(t, 3)
	c, err := g.Node("a").CommittedBy(g.Propose("a", "x").Index)
	require.NoError(t, err)
	assert.Contains(t, c.Committed, "a")
}
