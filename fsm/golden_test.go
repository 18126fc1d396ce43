package fsm_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

// testdata/v1 is what the first release stored and sent, and every later one
// must read: the folders of a ring of three, and the frames that a and b sent
// after c had stopped. Neither the files nor the types below may change.
const (
	lastOfC, lastOfAll = 9, 11
	lastHashV1         = "b263981604ea2009537beca5a43868874cd7e63801dd072ae5bd745839c23dc7"
)

type (
	depot struct {
		Stock  map[string]int
		Labels [][]byte
		Sent   time.Time
	}
	delivery struct {
		Item  string
		Count int
		Label []byte
		Sent  time.Time
		Again time.Duration // repeats it once, on a timer
	}
	depotUnit struct {
		*fsm.Node[delivery, int]
		machine *depot
	}
)

var (
	keyedDelivery = delivery{Item: "bolts", Count: 5, Sent: time.Date(2026, 12, 21, 8, 30, 0, 1, time.UTC)}
	longLabel     = bytes.Repeat([]byte("fragile "), 250) // more than a frame
)

func (*depot) Version() uint32 { return 3 }

func (d *depot) Apply(e fsm.Entry[delivery]) int {
	c := e.Command
	if c.Label != nil {
		d.Labels = append(d.Labels, c.Label)
	}
	if !c.Sent.IsZero() {
		d.Sent = c.Sent
	}
	if c.Again > 0 && e.Schedule(c.Item, c.Again, delivery{Item: c.Item, Count: c.Count}) != nil {
		return -1
	}
	d.Stock[c.Item] += c.Count
	return d.Stock[c.Item]
}

func openDepot(t *testing.T, name, dir string, transport fsm.Transport) depotUnit {
	t.Helper()
	machine := &depot{Stock: map[string]int{}}
	n, err := fsm.Open(machine, fsm.Config{
		Name: name, Dir: dir, Key: bytes.Repeat([]byte{1}, 32), Transport: transport,
		Bootstrap: name == "a", Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, n.Close()) })
	n.OnAsk(func(fsm.Event[delivery, int]) bool { return true })
	return depotUnit{n, machine}
}

func openGolden(t *testing.T, name string, transport fsm.Transport) depotUnit {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "v1", name))))
	return openDepot(t, name, dir, transport)
}

func (u depotUnit) requireLastState(t *testing.T) {
	t.Helper()
	status := u.Status()
	require.Equal(t, []any{uint64(lastOfAll), lastHashV1, uint32(3)}, []any{status.Index, status.Hash, status.Version})
	require.NoError(t, u.ReadLocal(func() {
		assert.Equal(t, map[string]int{"bolts": 3, "nuts": 2, "crates": 3}, u.machine.Stock)
		assert.Equal(t, [][]byte{longLabel}, u.machine.Labels)
		assert.True(t, keyedDelivery.Sent.Equal(u.machine.Sent))
	}))
}

func TestFoldersOfVersion1OpenWholeAndGoOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
		defer cancel()
		var air ether
		a := openGolden(t, "a", air.join()) // from a snapshot alone
		a.requireLastState(t)
		commitment, err := a.CommittedBy(lastOfC)
		require.NoError(t, err)
		assert.Equal(t, fsm.Commitment{Committed: []string{"a", "b", "c"}, OnTime: []string{"a", "b", "c"}, Final: true}, commitment)
		b := openGolden(t, "b", air.join()) // from an earlier one, and the log
		b.requireLastState(t)
		c := openGolden(t, "c", air.join())

		again, err := c.Propose(ctx, keyedDelivery, fsm.IdempotencyKey("order-1"))
		require.NoError(t, err)
		assert.Equal(t, []any{true, 5}, []any{again.Duplicate, again.Result})
		var next []fsm.Event[delivery, int]
		for e, err := range a.Watch(ctx, lastOfAll+1) {
			require.NoError(t, err)
			if next = append(next, e); len(next) == 2 {
				break
			}
		}
		assert.Equal(t, []any{fsm.Aborted, "never"}, []any{next[0].Kind, next[0].Command.Item}, "the open action")
		assert.Equal(t, []any{"nuts", 4}, []any{next[1].Timer, next[1].Result}, "the pending timer")
		diverged, err := c.Audit(ctx)
		require.NoError(t, err)
		assert.Empty(t, diverged)
	})
}

func TestFramesOfVersion1BringAUnitUpToDate(t *testing.T) {
	lines, err := os.ReadFile(filepath.Join("testdata", "v1", "frames.hex"))
	require.NoError(t, err)
	synctest.Test(t, func(t *testing.T) {
		var air ether
		c, player := openGolden(t, "c", air.join()), air.join()
		require.EqualValues(t, lastOfC, c.Applied())
		for line := range strings.FieldsSeq(string(lines)) {
			frame, err := hex.DecodeString(line)
			require.NoError(t, err)
			require.NoError(t, player.Send(frame))
			synctest.Wait()
		}
		assert.Empty(t, c.Status().Stats.FramesDropped)
		c.requireLastState(t)
	})
}
