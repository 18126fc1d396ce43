package main

import (
	"errors"

	"github.com/spf13/cobra"
)

func simCommand() *cobra.Command {
	var sweep sweepFlags
	var faults bool
	cmd := &cobra.Command{
		Use:     "sim",
		Short:   "Run seeded fault schedules over the whole engine",
		Example: "  convoy sim --faults --seeds 200\n  convoy sim --faults --seed 17 --seeds 1 --verbose",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !faults {
				return errors.New("give --faults")
			}
			return sweep.run(cmd)
		},
	}
	f := cmd.Flags()
	f.BoolVar(&faults, "faults", false, "run fault schedules, and check the protocol's promises on each")
	f.Uint64Var(&sweep.seed, "seed", 1, "the seed, or with --faults the first")
	f.IntVar(&sweep.seeds, "seeds", 100, "with --faults: how many schedules to run")
	f.BoolVar(&sweep.verbose, "verbose", false, "with --faults --seeds 1: tell the schedule's story on standard error")
	f.BoolVar(&sweep.json, "json", false, "print one JSON object")
	return cmd
}
