package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime/debug"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/internal/cli"
	"github.com/convoy/convoy/cmd/internal/lab/faults"
)

const maxSeeds = 10_000_000

type sweepFlags struct {
	seed          uint64
	seeds         int
	verbose, json bool
}

func (f sweepFlags) run(cmd *cobra.Command) error {
	var trace io.Writer
	switch {
	case f.seeds < 1 || f.seeds > maxSeeds:
		return fmt.Errorf("--seeds is %d; it must be from 1 to %d", f.seeds, maxSeeds)
	case f.verbose && f.seeds != 1:
		return errors.New("--verbose needs --seeds 1")
	case f.verbose:
		trace = cmd.ErrOrStderr()
	}
	// Schedules keep a few megabytes and churn through many.
	defer debug.SetGCPercent(debug.SetGCPercent(800))

	start, told, failed := time.Now(), time.Now(), 0
	report := faults.Sweep(f.seed, f.seeds, trace, func(done int, failures []faults.Failure) bool {
		for _, failure := range failures[failed:] {
			fmt.Fprintf(cmd.ErrOrStderr(), "seed %d fails %s\n  convoy sim --faults --seed %[1]d --seeds 1 --verbose\n", failure.Seed, failure.Reason)
		}
		if failed = len(failures); time.Since(told) > 5*time.Second {
			told = time.Now()
			fmt.Fprintf(cmd.ErrOrStderr(), "%d of %d schedules, %d failed\n", done, f.seeds, failed)
		}
		return cmd.Context().Err() == nil
	})
	if err := f.print(cmd, report, time.Since(start)); err != nil {
		return err
	}
	switch {
	case failed > 0:
		return cli.Failure(fmt.Errorf("%d of %d schedules failed", failed, report.Seeds))
	case report.Seeds < f.seeds:
		return cli.Failure(fmt.Errorf("interrupted after %d of %d schedules", report.Seeds, f.seeds))
	}
	return nil
}

func (f sweepFlags) print(cmd *cobra.Command, r faults.Report, took time.Duration) error {
	if f.json {
		return cli.PrintJSON(cmd, map[string]any{
			"seeds": r.Seeds, "failures": len(r.Failures), "failed": append([]faults.Failure{}, r.Failures...),
			"entries": r.Entries, "faults": r.Injected,
		})
	}
	out := cmd.OutOrStdout()
	for _, kind := range slices.Sorted(maps.Keys(r.Injected)) {
		fmt.Fprintf(out, "%9d  %s\n", r.Injected[kind], kind)
	}
	fmt.Fprintf(out, "%d schedules from seed %d, %d entries, %d failures, %.1f s\n", r.Seeds, f.seed, r.Entries, len(r.Failures), took.Seconds())
	return nil
}
