package faults

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// root is the module's folder, as seen from this package's.
const root = "../../../.."

// seeds is how many schedules to run: CONVOY_SEEDS, or else usual.
func seeds(t *testing.T, usual int) int {
	n, err := strconv.Atoi(cmp.Or(os.Getenv("CONVOY_SEEDS"), strconv.Itoa(usual)))
	require.NoError(t, err, "CONVOY_SEEDS")
	require.Positive(t, n, "CONVOY_SEEDS")
	return n
}

func TestSweep(t *testing.T) {
	count := 40
	if testing.Short() {
		count = 5
	}
	count = seeds(t, count)
	report := Sweep(1, count, nil, nil)
	assert.Empty(t, report.Failures)
	assert.Equal(t, count, report.Seeds)
	assert.Positive(t, report.Entries)
	if count >= 40 {
		assert.Positive(t, report.Injected[reforming])
		assert.Positive(t, report.Injected[rising])
		assert.Positive(t, report.Injected[crawling])
		assert.Positive(t, report.Injected[coldStarting])
		for _, f := range faults {
			assert.Positive(t, report.Injected[f.name], "no schedule had the fault %q", f.name)
		}
	}
}

func TestSeedGivesTheSameRun(t *testing.T) {
	run := func(seed uint64) (string, []entry) {
		var trace strings.Builder
		s := newSchedule(seed, &trace)
		s.run()
		return trace.String(), s.oracle.entries
	}
	var previous string
	for seed := uint64(1); seed <= 3; seed++ {
		trace, entries := run(seed)
		traceAgain, entriesAgain := run(seed)
		require.Equal(t, trace, traceAgain, "seed %d", seed)
		require.Equal(t, entries, entriesAgain, "seed %d", seed)
		require.NotEqual(t, previous, trace, "seed %d", seed)
		previous = trace

		untraced := newSchedule(seed, nil)
		untraced.run()
		require.Equal(t, entries, untraced.oracle.entries, "tracing changed the run of seed %d", seed)
	}
}

// sourceWith returns a source file, in which a snippet must occur exactly once.
func sourceWith(t *testing.T, file, snippet string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(root, file))
	require.NoError(t, err)
	source := strings.ReplaceAll(string(data), "\r\n", "\n")
	require.Equal(t, 1, strings.Count(source, snippet), "%s must hold %q exactly once; make the test follow the code", file, snippet)
	return source
}
