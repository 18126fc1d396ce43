package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/internal/cli"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/folder"
	"github.com/convoy/convoy/mrbp"
)

// A folderCommand works on the data folder of a node that is stopped.
type folderCommand struct {
	*cobra.Command
	dir  string
	json bool
}

func newFolderCommand(cmd *cobra.Command, run func(c *folderCommand, args []string) error) *folderCommand {
	c := &folderCommand{Command: cmd}
	cmd.Flags().StringVar(&c.dir, "dir", "", "the data folder; its node must be stopped")
	cmd.Flags().BoolVar(&c.json, "json", false, "print one JSON object")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if c.dir == "" {
			return errors.New("give the data folder with --dir")
		}
		return run(c, args)
	}
	return c
}

func (c *folderCommand) inspect(dir string, then func(folder.Survey) error) (folder.Survey, error) {
	s, err := folder.Inspect(dir, func(path string) { fmt.Fprintf(c.ErrOrStderr(), "checking %s\n", path) }, then)
	return s, cli.Failure(err)
}

// report prints the survey for --json, and else the message.
func (c *folderCommand) report(s folder.Survey, format string, args ...any) error {
	if c.json {
		return cli.PrintJSON(c.Command, s)
	}
	_, err := fmt.Fprintf(c.OutOrStdout(), format+"\n", args...)
	return cli.Failure(err)
}

func inspectCommand() *cobra.Command {
	return newFolderCommand(&cobra.Command{
		Use:     "inspect --dir DIR",
		Short:   "Say what a data folder holds",
		Example: "  convoy inspect --dir data",
		Args:    cobra.NoArgs,
	}, func(c *folderCommand, _ []string) error {
		s, err := folder.Inspect(c.dir, func(string) {}, nil)
		if err != nil {
			return cli.Failure(err)
		}
		var text strings.Builder
		describe(&text, s)
		return c.report(s, "%s", strings.TrimSuffix(text.String(), "\n"))
	}).Command
}

func describe(out io.Writer, s folder.Survey) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	defer w.Flush()
	fmt.Fprintf(w, "unit\t%s (%s), started %d times\n", s.Name, s.Unit, s.Boots)
	if s.GroupID == "" {
		fmt.Fprintf(w, "group\tnone yet; it looks for %s\n", s.Group)
		return
	}
	fmt.Fprintf(w, "group\t%s (%s)\n", s.Group, s.GroupID)
	if s.ReformAs != "" {
		fmt.Fprintf(w, "\tre-forms as %s at its next start\n", s.ReformAs)
	}
	fmt.Fprintf(w, "level\t%d\n", s.Level)
	fmt.Fprintf(w, "members\t%s\n", strings.Join(s.Members, ", "))
	fmt.Fprintf(w, "index\t%d, hash %.16s\n", s.Index, s.Hash)
	fmt.Fprintf(w, "log\t%d records, %d bytes, %d undecided\n", s.Records, s.LogBytes, s.Undecided)
	for _, shot := range s.Snapshots {
		if shot.Damage != "" {
			fmt.Fprintf(w, "snapshot\t%s\n", shot.Damage)
		} else {
			fmt.Fprintf(w, "snapshot\tat index %d, %d bytes\n", shot.Index, shot.Bytes)
		}
	}
}

func verifyCommand() *cobra.Command {
	return newFolderCommand(&cobra.Command{
		Use:     "verify --dir DIR",
		Short:   "Check every checksum in a data folder",
		Example: "  convoy verify --dir data",
		Args:    cobra.NoArgs,
	}, func(c *folderCommand, _ []string) error {
		s, err := c.inspect(c.dir, func(s folder.Survey) (damage error) {
			for _, shot := range s.Snapshots {
				if shot.Damage != "" {
					damage = errors.Join(damage, fmt.Errorf("%s; the node can start from another snapshot", shot.Damage))
				}
			}
			return damage
		})
		if err != nil && c.json {
			return errors.Join(err, cli.PrintJSON(c.Command, map[string]string{"error": err.Error()}))
		} else if err != nil {
			return err
		}
		return c.report(s, "sound: %d records and %d snapshots, through entry %d", s.Records, len(s.Snapshots), s.Index)
	}).Command
}

func reformCommand() *cobra.Command {
	var group, preset string
	var join, yes bool
	c := newFolderCommand(&cobra.Command{
		Use:   "reform --dir DIR --yes",
		Short: "Start a new group from one survivor, when a majority is gone for good",
		Long: `Start a new group from one survivor, when a majority is gone for good.

Stop all survivors. Run this on the one with the highest index (see 'convoy inspect'),
and with --join on each of the others. Then start them all.`,
		Example: "  convoy reform --dir a --yes\n  convoy reform --dir b --join --yes",
		Args:    cobra.NoArgs,
	}, func(c *folderCommand, _ []string) error {
		if group != "" {
			if err := engine.CheckName("--group", group); err != nil {
				return err
			}
		}
		var timing *mrbp.Timing
		if c.Flags().Changed("preset") {
			named, err := fsm.TimingNamed(preset)
			if timing = new(mrbp.Timing(named)); err != nil {
				return fmt.Errorf("--preset: %w", err)
			}
		}
		s, err := c.inspect(c.dir, nil)
		if err != nil {
			return err
		}
		plan := func(dir, group string) error { return folder.PlanReform(dir, group, timing) }
		effect := fmt.Sprintf("%s will found a new group on its state at entry %d. Later entries that only other "+
			"members hold are lost to it, as are its %d undecided records. The old group's members cannot follow without 'reform --join'.", s.Name, s.Index, s.Undecided)
		if join {
			plan, effect = folder.PlanRejoin, fmt.Sprintf("%s will lose its log and its state at entry %d, and take the state of the re-formed group.", s.Name, s.Index)
		}
		if !yes {
			return fmt.Errorf("%s Give --yes to go on", effect)
		}
		if err := plan(c.dir, group); err != nil {
			return cli.Failure(err)
		}
		if s, err = folder.Inspect(c.dir, func(string) {}, nil); err != nil {
			return cli.Failure(err)
		}
		return c.report(s, "%s Start the node now.", effect)
	})
	c.Flags().StringVar(&group, "group", "", "the new group's name (default: the old one's)")
	c.Flags().BoolVar(&join, "join", false, "discard this folder's state, to join the group that another survivor founds")
	c.Flags().BoolVar(&yes, "yes", false, "go on, though entries may be lost")
	c.Flags().StringVar(&preset, "preset", "", "the new group's timing: "+presetNames+" (default: the old one's)")
	c.MarkFlagsMutuallyExclusive("preset", "join")
	return c.Command
}
