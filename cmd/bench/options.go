package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

const minNodes, maxNodes = 3, 64 // a majority survives a kill; a ring is full

type options struct {
	rows, cases, systems  []string
	nodes, seeds, retries int
	seed                  uint64
	length, maxLag        time.Duration
	kills, window         int
	dir, profiles, plots  string
	json                  bool
}

func (o *options) declare(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&o.rows, "rows", names(standardRows(0)), "the rows to measure")
	flags.StringArrayVar(&o.cases, "case", nil, "measure a row over ns-3 with these `settings`, such as loss=0.2,nodes=8; may be repeated")
	flags.StringSliceVar(&o.systems, "systems", names(systems), "the systems to measure")
	flags.IntVar(&o.nodes, "nodes", 5, "nodes in a group, from 3 to 64")
	flags.Uint64Var(&o.seed, "seed", 1, "the first seed")
	flags.IntVar(&o.seeds, "seeds", 1, "how many seeds to run, from 1 to 100; figures are their median and range")
	flags.DurationVar(&o.length, "length", 10*time.Second, "how long a steady trial offers load, from 1s to 2m; the others take a share of it")
	flags.DurationVar(&o.maxLag, "max-lag", 5*time.Millisecond, "a trial is invalid if ns-3 delivers over 1% of its frames later than this")
	flags.IntVar(&o.retries, "retries", 2, "how often to repeat an invalid trial, from 0 to 10")
	flags.IntVar(&o.kills, "kills", 3, "kills for each system, from 1 to 50")
	flags.IntVar(&o.window, "window", 4096, "outstanding proposals at saturation, from 1 to 65536")
	flags.StringVar(&o.dir, "dir", "", "keep the nodes' data under this `folder`, on the disk to be measured (default: the temporary folder)")
	flags.StringVar(&o.profiles, "cpuprofile", "", "write a CPU profile of each Convoy node in each trial into this `folder`")
	flags.StringVar(&o.plots, "plots", "", "draw delay against loss and against fading, as SVG files in this `folder`")
	flags.BoolVar(&o.json, "json", false, "print JSON in place of the Markdown tables")
}

// plan checks the options, and returns the rows that they ask for.
func (o options) plan() ([]row, error) {
	known := append(standardRows(o.nodes), olderRows(o.nodes)...)
	err := errors.Join(
		among("row", o.rows, names(known)), among("system", o.systems, names(systems)),
		within("--nodes", o.nodes, minNodes, maxNodes), within("--seeds", o.seeds, 1, 100),
		within("--length", o.length, time.Second, 2*time.Minute), within("--max-lag", o.maxLag, time.Nanosecond, time.Hour),
		within("--retries", o.retries, 0, 10), within("--kills", o.kills, 1, 50), within("--window", o.window, 1, 65536))
	switch {
	case err != nil:
		return nil, err
	case len(o.rows)+len(o.cases) == 0:
		return nil, errors.New("--rows names no row")
	case len(o.systems) == 0:
		return nil, errors.New("--systems names no system")
	}
	rows := slices.DeleteFunc(known, func(r row) bool { return !slices.Contains(o.rows, r.name) })
	for _, text := range o.cases {
		r, err := customRow(text, o.nodes)
		if err != nil {
			return nil, fmt.Errorf("--case %q: %w", text, err)
		}
		rows = append(rows, r)
	}
	return rows, nil
}

func names[T fmt.Stringer](things []T) (all []string) {
	for _, thing := range things {
		all = append(all, thing.String())
	}
	return all
}

func among(kind string, chosen, known []string) error {
	for _, name := range chosen {
		if !slices.Contains(known, name) {
			return fmt.Errorf("there is no %s %q; choose from %s", kind, name, strings.Join(known, ", "))
		}
	}
	return nil
}

func within[T int | time.Duration](name string, value, low, high T) error {
	if value < low || value > high {
		return fmt.Errorf("%s is %v; it must be from %v to %v", name, value, low, high)
	}
	return nil
}
