package fsm_test

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

// TestRecordGoldenFiles makes the files that golden_test.go reads, for a new
// format version: CONVOY_RECORD=testdata/vN go test -run TestRecordGoldenFiles ./fsm
func TestRecordGoldenFiles(t *testing.T) {
	root := os.Getenv("CONVOY_RECORD")
	if root == "" {
		t.Skip("set CONVOY_RECORD to a new folder")
	}
	require.NoError(t, os.Mkdir(root, 0o755), "the files of a release are never recorded again")
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		var air ether
		units := map[string]depotUnit{}
		for _, name := range []string{"a", "b", "c"} {
			units[name] = openDepot(t, name, filepath.Join(root, name), air.join())
		}
		a, b, c, d := units["a"], units["b"], units["c"], openDepot(t, "d", "", air.join())
		require.NoError(t, a.WaitMembers(ctx, "b", "c", "d"))
		propose := func(u depotUnit, command delivery, options ...fsm.Option) {
			receipt, err := u.Propose(ctx, command, options...)
			require.NoError(t, err)
			time.Sleep(u.Status().Tau2) // virtual: until the peers' marks are in
			t.Logf("%s is entry %d, with hash %s", command.Item, receipt.Index, u.Status().Hash)
		}

		propose(b, keyedDelivery, fsm.IdempotencyKey("order-1"))
		propose(d, delivery{Item: "nuts", Count: 2, Again: time.Minute})
		require.NoError(t, d.Leave(ctx))
		for _, u := range units {
			_, err := u.Snapshot(ctx)
			require.NoError(t, err)
		}
		propose(c, delivery{Item: "bolts", Count: -1, Again: ms}) // this timer fires, and the other stays pending

		require.NoError(t, c.Close())

		listener := air.join()
		var frames []string
		var listening sync.WaitGroup
		listening.Go(func() {
			buf := make([]byte, 9000)
			for n, err := listener.Receive(buf); err == nil; n, err = listener.Receive(buf) {
				frames = append(frames, hex.EncodeToString(buf[:n]))
			}
		})
		_, err := a.Ask(delivery{Item: "never", Count: 1}, 30*time.Second, "b", "c")
		require.NoError(t, err)
		propose(a, delivery{Item: "crates", Count: 3, Label: longLabel}, fsm.Urgent(), fsm.Within(time.Second))
		require.NoError(t, listener.Close())
		listening.Wait()
		_, err = a.Snapshot(ctx) // it holds the open action
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(root, "frames.hex"), []byte(strings.Join(frames, "\n")+"\n"), 0o644))
	})
}
