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

// footprint runs one unit on a real folder, and returns its disk use and its heap.
func footprint(b *testing.B, dir string, entries int) (disk, heap float64) {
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
	return disk, float64(mem.HeapAlloc)
}

func restartTime(b *testing.B, dir string, entries int) float64 {
	began := time.Now()
	n, machine := openCargo(b, dir)
	took := time.Since(began)
	require.NoError(b, n.Close())
	require.Equal(b, entries, machine.Count)
	return took.Seconds()
}

// Both runs end half an interval after a snapshot, so that a restart has as much to replay.
func BenchmarkAMillionEntriesAgainstAHundredThousand(b *testing.B) {
	for b.Loop() {
		const few, many, rounds = 105_000, 1_005_000, 21
		dir0, dir := b.TempDir(), b.TempDir()
		disk0, heap0 := footprint(b, dir0, few)
		disk, heap := footprint(b, dir, many)
		var times0, times []float64
		for range rounds { // in turns, so that both meet the same load
			times0, times = append(times0, restartTime(b, dir0, few)), append(times, restartTime(b, dir, many))
		}
		slices.Sort(times0)
		slices.Sort(times)
		restart0, restart := times0[rounds/2], times[rounds/2]
		b.ReportMetric(disk/disk0, "disk-ratio")
		b.ReportMetric(heap/heap0, "heap-ratio")
		b.ReportMetric(restart/restart0, "restart-ratio")
		b.ReportMetric(disk/1e6, "disk-MB")
		b.ReportMetric(heap/1e6, "heap-MB")
		b.ReportMetric(restart*1000, "restart-ms")
	}
}
