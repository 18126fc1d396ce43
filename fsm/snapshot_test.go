package fsm_test

import (
	"io"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

func (f *fuse) snapshots(t *testing.T) []string {
	names, err := f.folder.List()
	require.NoError(t, err)
	return names
}

func TestSnapshotsAreAutomaticAndOnDemandAndTheLastFewStay(t *testing.T) {
	var disk fuse
	g := start(t, 1, disk.wire("a"), func(c *fsm.Config) { c.SnapshotEntries, c.SnapshotBytes, c.KeepSnapshots = 10, 50_000, 3 })
	taken := func() uint64 { g.Run(s); return g.Node("a").Status().Stats.Snapshots }
	fill(g, "a", 55)
	assert.EqualValues(t, 5, taken())
	last := g.Propose("a", string(make([]byte, 50_000))).Index
	assert.EqualValues(t, 6, taken())
	before := disk.snapshots(t)
	require.Len(t, before, 3)

	g.Propose("a", "one more")
	index, err := g.Node("a").Snapshot(g.Context(s))
	require.NoError(t, err)
	assert.Equal(t, last+1, index)
	assert.EqualValues(t, 7, taken())
	require.Len(t, disk.snapshots(t), 3)
	assert.Equal(t, before[1:], disk.snapshots(t)[:2])
	g.Restart("a")
	assert.Len(t, g.Machine("a").Lines, 57)
}

func TestTheOnlyNeighbourReplacesASnapshotThatRotsWhileItRuns(t *testing.T) {
	for name, rot := range map[string]func([]byte){"header": func(b []byte) { b[0]++ }, "block": func(b []byte) { b[len(b)/2]++ }} {
		t.Run(name, func(t *testing.T) {
			var disk fuse
			g := startCargo(t, 1, 10_000, sim.Config{}, disk.wire("a"))
			g.Propose("a", nil)
			file, err := disk.folder.Open(disk.snapshots(t)[0])
			require.NoError(t, err)
			data, err := io.ReadAll(io.NewSectionReader(file, 0, 1<<20))
			require.NoError(t, err)
			rot(data)
			file, err = disk.folder.Create(disk.snapshots(t)[0])
			require.NoError(t, err)
			_, err = file.Write(data)
			require.NoError(t, err)
			g.Restart("b")
			g.Settle()
			assert.Equal(t, 1, g.Machine("b").Count)
		})
	}
}

// A sluggard takes its time over snapshots, by the clock of a synctest bubble.
type sluggard struct {
	cargo
	saving, restoring time.Duration
}

func (m *sluggard) Snapshot(w io.Writer) error { time.Sleep(m.saving); return m.cargo.Snapshot(w) }
func (m *sluggard) Restore(r io.Reader) error  { time.Sleep(m.restoring); return m.cargo.Restore(r) }

func runSluggard(t *testing.T, air *ether, name string, m *sluggard, configure func(*fsm.Config)) *fsm.Node[[]byte, int] {
	cfg := fsm.Config{Name: name, Insecure: true, Bootstrap: name == "a", Transport: air.join(), Logger: slog.New(slog.DiscardHandler)}
	configure(&cfg)
	n, err := fsm.Open(m, cfg)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, n.Close()) })
	return n
}

func TestASlowSnapshotDoesNotHoldUpTheRing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var air ether
		a := runSluggard(t, &air, "a", &sluggard{}, func(*fsm.Config) {})
		b := runSluggard(t, &air, "b", &sluggard{saving: 3 * s}, func(*fsm.Config) {})
		require.NoError(t, b.WaitActive(t.Context()))
		time.Sleep(s) // from here on nothing commits without b's vote
		done := make(chan error, 1)
		go func() { _, err := b.Snapshot(t.Context()); done <- err }()
		for len(done) == 0 {
			began := time.Now()
			_, err := a.Propose(t.Context(), nil)
			require.NoError(t, err)
			require.Less(t, time.Since(began), 100*ms)
			require.Equal(t, fsm.Active, b.Mode())
		}
		require.NoError(t, <-done)
	})
}

func TestASlowRestoreStillFindsTheLogAfterItsSnapshot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var air ether
		a := runSluggard(t, &air, "a", &sluggard{}, compactOften)
		require.NoError(t, a.WaitActive(t.Context()))
		b := runSluggard(t, &air, "b", &sluggard{restoring: 8 * s}, compactOften)
		for i := 0; b.Mode() != fsm.Active; i++ {
			require.Less(t, i, 200)
			_, err := a.Propose(t.Context(), nil)
			require.NoError(t, err)
			time.Sleep(100 * ms)
		}
		assert.Equal(t, 1, fetched(b))
	})
}
