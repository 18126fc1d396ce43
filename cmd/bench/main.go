// Bench measures Convoy beside hashicorp/raft, in one run on one machine.
// README.md gives the method.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/internal/cli"
)

func main() { cli.Main(command(), syscall.SIGHUP) }

func command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure Convoy beside hashicorp/raft, over ns-3's 802.11 and over a bridge",
		Long: "Measure Convoy beside hashicorp/raft, over ns-3's 802.11 and over a bridge.\n" +
			"It needs Linux, root, Go, and Debian's iproute2, g++, libns3-dev and libgsl-dev.",
		Example: "  go run . --seeds 3\n  go run . --rows loss10 --systems convoy\n  go run . --case ap,multicast=24,urgent --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if len(o.cases) > 0 && !cmd.Flags().Changed("rows") {
				o.rows = nil
			}
			rows, err := o.plan()
			if err != nil {
				return err
			}
			if runtime.GOOS != "linux" || os.Geteuid() != 0 {
				return errors.New("run this as root on Linux: it makes network namespaces")
			}
			return cli.Failure(bench(cmd.Context(), o, rows, cmd.OutOrStdout(), cmd.ErrOrStderr()))
		},
	}
	o.declare(cmd)
	return cmd
}

// bench prints the rows that it finished, even if another fails or the run is interrupted.
func bench(ctx context.Context, o options, rows []row, out, progress io.Writer) (err error) {
	l, err := openLab(ctx, o, progress)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.close()) }()
	if slices.ContainsFunc(rows, func(r row) bool { return !r.trial.bridged() }) {
		if err := l.buildSimulator(ctx); err != nil {
			return err
		}
	}

	results := []result{}
	var errs []error
	for _, r := range rows {
		res, err := r.run(ctx, l)
		if err == nil {
			results = append(results, res...)
		} else if ctx.Err() == nil {
			errs = append(errs, fmt.Errorf("row %s: %w", r.name, err))
		}
		if ctx.Err() != nil {
			errs = append(errs, context.Cause(ctx))
			break
		}
	}
	if o.plots != "" {
		errs = append(errs, writePlots(o, results))
	}
	if o.json {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return errors.Join(append(errs, encoder.Encode(results))...)
	}
	return errors.Join(append(errs, writeMarkdown(out, o, results))...)
}
