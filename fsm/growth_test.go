package fsm_test

import (
	"io/fs"
	"log/slog"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

func openCargo(tb testing.TB, dir string) (*fsm.Node[[]byte, int], *cargo) {
	machine := &cargo{}
	n, err := fsm.Open(machine, fsm.Config{
		Name: "a", Dir: dir, Insecure: true, Bootstrap: true, Transport: new(ether).join(), Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(tb, err)
	return n, machine
}

// footprint runs one unit on a real folder, and returns its disk use, its heap and its median restart time.
func footprint(b *testing.B, entries int) (disk, heap, restart float64) {
	dir := b.TempDir()
	n, _ := openCargo(b, dir)
	window := make([]*fsm.Pending[fsm.Receipt[int]], 4000)
	for i := range entries + len(window) {
		var err error
		p := &window[i%len(window)]
		if *p != nil {
			_, err = (*p).Wait(b.Context())
		}
		if *p = nil; err == nil && i < entries {
			*p, err = n.Submit(make([]byte, 16))
		}
		require.NoError(b, err)
	}
	runtime.GC()
	var mem runtime.MemStats
	runtime.ReadMemStats(&mem)
	require.NoError(b, n.Close())
	require.NoError(b, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			disk += float64(info.Size())
		}
		return err
	}))
	restarts := make([]float64, 9)
	for i := range restarts {
		began := time.Now()
		n, machine := openCargo(b, dir)
		restarts[i] = time.Since(began).Seconds()
		require.NoError(b, n.Close())
		require.Equal(b, entries, machine.Count)
	}
	slices.Sort(restarts)
	return disk, float64(mem.HeapAlloc), restarts[len(restarts)/2]
}

// Both runs end half an interval after a snapshot, so that a restart has as much to replay.
func BenchmarkAMillionEntriesAgainstAHundredThousand(b *testing.B) {
	for b.Loop() {
		disk0, heap0, restart0 := footprint(b, 105_000)
		disk, heap, restart := footprint(b, 1_005_000)
		b.ReportMetric(disk/disk0, "disk-ratio")
		b.ReportMetric(heap/heap0, "heap-ratio")
		b.ReportMetric(restart/restart0, "restart-ratio")
		b.ReportMetric(disk/1e6, "disk-MB")
		b.ReportMetric(heap/1e6, "heap-MB")
		b.ReportMetric(restart*1000, "restart-ms")
	}
}
