package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/demo/internal/movingai"
	"github.com/convoy/convoy/examples/factory"
	"github.com/convoy/convoy/examples/testbed"
)

// maxDuration bounds the memory that the paths of an endless run take.
const maxDuration = 24 * time.Hour

type factoryOptions struct {
	testbed.Config
	mapPath, scenPath, pathsPath string
	robots, cells                int
	endless, json                bool
	duration                     time.Duration
}

func factoryCommand() *cobra.Command {
	var o factoryOptions
	cmd := &cobra.Command{
		Use:   "factory",
		Short: "Drive robots to their goals on a shared floor",
		Example: `  demo factory --sim --map random-32-32-10.map --scen random-32-32-10-random-1.scen --robots 50 --loss 0.1 --json
  demo factory --endless --duration 2m
  demo factory --sim --cells 2 --robots 4
  demo factory --web 127.0.0.1:8080`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := o.fleetConfig(cmd)
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("cells") {
				return o.performCells(cmd, cfg)
			}
			if wantsWeb(cmd) {
				return serveFactory(cmd, cfg)
			}
			return o.perform(cmd, cfg)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.mapPath, "map", "", "the floor, as a MovingAI .map `FILE` (default: a warehouse, built in)")
	flags.StringVar(&o.scenPath, "scen", "", "starts and goals, as a MovingAI .scen `FILE` (default: drawn from the seed)")
	flags.IntVar(&o.robots, "robots", 12, "how many robots, 1 to 64: the scenario's first")
	flags.IntVar(&o.cells, "cells", 0, "run 1 to 8 work cells, each with its own ring, and a monitor that follows them through topics")
	flags.BoolVar(&o.Sim, "sim", false, "use the simulated radio in virtual time")
	flags.Uint64Var(&o.Seed, "seed", 1, "the seed for jobs, loss and the simulator")
	flags.Float64Var(&o.Loss, "loss", 0, "the share of frames that each robot misses, such as 0.1")
	flags.BoolVar(&o.endless, "endless", false, "give each robot a new goal when it arrives")
	flags.DurationVar(&o.duration, "duration", time.Minute, "how long an endless run lasts, up to 24h")
	flags.StringVar(&o.pathsPath, "paths", "", "write each robot's [x, y] at each step to a JSON `FILE`")
	flags.BoolVar(&o.json, "json", false, "print one JSON object, and progress on standard error")
	addWebFlag(cmd)
	return cmd
}

// fleetConfig turns the flags into settings for factory.Start. Its errors are the user's.
func (o *factoryOptions) fleetConfig(cmd *cobra.Command) (cfg factory.Config, err error) {
	given := cmd.Flags().Changed
	switch {
	case o.robots < 1 || o.robots > factory.MaxRobots:
		return cfg, fmt.Errorf("--robots must be 1 to %d, not %d", factory.MaxRobots, o.robots)
	case given("scen") && !given("map"):
		return cfg, errors.New("--scen needs the --map that it was made for")
	case given("duration") && !o.endless:
		return cfg, errors.New("--duration needs --endless")
	case o.duration < factory.StepTime || o.duration > maxDuration:
		return cfg, fmt.Errorf("--duration must be %v to %v, not %v", factory.StepTime, maxDuration, o.duration)
	case sameFile(o.pathsPath, o.mapPath) || sameFile(o.pathsPath, o.scenPath):
		return cfg, fmt.Errorf("--paths %q would overwrite an input", o.pathsPath)
	}
	cfg = factory.Config{Config: o.Config, Floor: factory.Warehouse(), Endless: o.endless}
	if given("map") {
		if cfg.Floor, err = movingai.ReadMap(o.mapPath); err != nil {
			return cfg, err
		}
	}
	if !given("scen") {
		cfg.Tasks = cfg.Floor.RandomTasks(o.robots, o.Seed)
	} else if cfg.Tasks, err = movingai.ReadScenario(o.scenPath, cfg.Floor); err != nil {
		return cfg, err
	}
	if given("robots") && len(cfg.Tasks) < o.robots {
		return cfg, fmt.Errorf("--robots is %d, but there are starts and goals for only %d", o.robots, len(cfg.Tasks))
	}
	cfg.Tasks = cfg.Tasks[:min(o.robots, len(cfg.Tasks))]
	return cfg, cfg.Check()
}
