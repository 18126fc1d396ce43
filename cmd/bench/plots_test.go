package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/cmd/internal/lab/plot"
)

func TestPlotsShowTheRowsThatHaveAFigure(t *testing.T) {
	results := []result{
		{Row: "loss20", Metric: "p99", Convoy: summarize([]figure{{Value: 3}, {Value: 9}, {Value: 5}}, 3)},
		{Row: "loss20", Metric: "median", Convoy: summarize([]figure{{Value: 2}}, 1)},
		{Row: "loss30", Metric: "p99", Convoy: summarize(nil, 3)},
	}
	series := curves[0].series("Convoy", p99, results, func(r result) summary { return r.Convoy })
	require.Equal(t, []plot.Point{{X: 20, Y: 5, Low: 3, High: 9}}, series.Points)

	dir := filepath.Join(t.TempDir(), "new")
	require.NoError(t, writePlots(options{plots: dir}, results))
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Len(t, files, 4)
	for _, c := range curves {
		require.Subset(t, names(standardRows(5)), c.rows)
	}
}
