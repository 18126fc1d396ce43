package main

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/convoy/convoy/cmd/internal/cli"
	"github.com/convoy/convoy/cmd/internal/lab/plan"
)

func simCommand() *cobra.Command {
	var (
		sweep    sweepFlags
		scenario scenarioFlags
		faults   bool
		plots    string
	)
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Predict a group's delay and airtime on a simulated radio",
		Long: "Run real nodes on a simulated radio, and report the delay and airtime that such a group can expect.\n" +
			"A preset gives every setting, and flags change single ones. The same seed gives the same result.",
		Example: "  convoy sim --preset platoon --urgent --loss 0.1\n  convoy sim --preset paper --field 750 --json\n" +
			"  convoy sim --nodes 10 --mobility city.tcl\n  convoy sim --experiments plots\n  convoy sim --faults --seeds 200",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// A run keeps little and churns through much.
			defer debug.SetGCPercent(debug.SetGCPercent(300))
			switch {
			case faults:
				if err := onlyFlags(cmd, "faults", "seed", "seeds", "verbose", "json"); err != nil {
					return err
				}
				return sweep.run(cmd)
			case cmd.Flags().Changed("experiments"):
				return runExperiments(cmd, plots, sweep)
			case cmd.Flags().Changed("seeds") || sweep.verbose:
				return errors.New("--seeds needs --faults or --experiments, and --verbose needs --faults")
			}
			s, err := scenario.resolve(cmd, sweep.seed)
			if err != nil {
				return err
			}
			return runScenario(cmd, s, sweep.json)
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	scenario.register(f)
	f.Uint64Var(&sweep.seed, "seed", 1, "the seed, or with --faults the first")
	f.BoolVar(&sweep.json, "json", false, "print one JSON object")
	f.StringVar(&plots, "experiments", "", "rerun the paper's experiments, print their tables, and draw plots into this `folder`")
	f.BoolVar(&faults, "faults", false, "run fault schedules, and check the protocol's promises on each")
	f.IntVar(&sweep.seeds, "seeds", 100, "with --faults: how many schedules to run; with --experiments: runs for each point, 3 unless given")
	f.BoolVar(&sweep.verbose, "verbose", false, "with --faults --seeds 1: tell the schedule's story on standard error")
	return cmd
}

// onlyFlags refuses a flag that the mode would ignore.
func onlyFlags(cmd *cobra.Command, mode string, others ...string) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Name != mode && !slices.Contains(others, f.Name) {
			err = fmt.Errorf("--%s does not go with --%s", f.Name, mode)
		}
	})
	return err
}

func runScenario(cmd *cobra.Command, s plan.Scenario, asJSON bool) error {
	result, err := plan.Run(cmd.Context(), s)
	if err != nil {
		return cli.Failure(err)
	}
	if !asJSON {
		printPlan(cmd.OutOrStdout(), s, result)
	} else if err := cli.PrintJSON(cmd, result); err != nil {
		return err
	}
	if !result.Consistent {
		return cli.Failure(errors.New("the units did not all apply the same commands in the same order"))
	}
	return nil
}
