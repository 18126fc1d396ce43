package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

type nodeStatus struct {
	Name, Group, Mode, Hearing, Hash, Why string
	Index                                 uint64
	Queued, Level                         int
	HeldBy                                []string `json:"level_held_by"`
	Tau1                                  float64  `json:"tau1_ms"`
	Tau2                                  float64  `json:"tau2_ms"`
	Timing                                nodeTiming
	FrameSize                             int `json:"frame_bytes"`
	PathSize                              int `json:"path_bytes"`
	Diverged                              []memberDivergence
	Drops                                 map[string]uint64
	Members                               []struct {
		Name, Path         string
		Loss               float64
		RoundTrip          float64 `json:"round_trip_ms"`
		Lag                float64 `json:"lag_ms"`
		Blocked, Neighbour bool
	}
	CatchUp struct {
		Fetched uint64 `json:"fetched_bytes"`
		Total   uint64 `json:"total_bytes"`
	} `json:"catch_up"`
}

type memberDivergence struct {
	Name         string
	After, Index uint64
}

func (d memberDivergence) String() string {
	return fmt.Sprintf("%s differs at entry %d, and last agreed at %d", inert(d.Name), d.Index, d.After)
}

func (r *remote) status() (s nodeStatus, answer json.RawMessage, err error) {
	answer, err = r.call(remoteRequest{path: "/v1/status"}, &s)
	return s, answer, err
}

func (s nodeStatus) names() (names []string) {
	for _, m := range s.Members {
		names = append(names, m.Name)
	}
	return names
}

func (s nodeStatus) String() string {
	var out strings.Builder
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "node\t%s, of group %s\nmode\t%s\n", inert(s.Name), inert(s.Group), inert(s.Mode))
	if s.Why != "" {
		fmt.Fprintf(w, "why\t%s\n", inert(s.Why))
	}
	fmt.Fprintf(w, "hears\t%s\n", inert(s.Hearing))
	fmt.Fprintf(w, "entry\t%d, hash %.16s\nqueued\t%d\n", s.Index, inert(s.Hash), s.Queued)
	if len(s.Members) > 0 {
		fmt.Fprintf(w, "deadlines\tτ1 %g ms, τ2 %g ms\n", s.Tau1, s.Tau2)
	}
	if len(s.Members) > 0 && s.Timing.Slot > 0 {
		fmt.Fprintf(w, "timing\t%v\n", s.Timing)
	}
	if s.PathSize < s.FrameSize {
		fmt.Fprintf(w, "frames\tof %d bytes are cut to %d, for a narrow path\n", s.FrameSize, s.PathSize)
	}
	if len(s.HeldBy) > 0 {
		fmt.Fprintf(w, "level\t%d, held back by %s\n", s.Level, inertList(s.HeldBy))
	} else if s.Level > 0 { // the first release does not say
		fmt.Fprintf(w, "level\t%d\n", s.Level)
	}
	if s.CatchUp.Total > 0 {
		fmt.Fprintf(w, "catching up\t%d of %d bytes\n", s.CatchUp.Fetched, s.CatchUp.Total)
	}
	for _, cause := range slices.Sorted(maps.Keys(s.Drops)) {
		if s.Drops[cause] > 0 {
			fmt.Fprintf(w, "dropped\t%d frames: %s\n", s.Drops[cause], inert(cause))
		}
	}
	for _, d := range s.Diverged {
		fmt.Fprintf(w, "DIVERGED\t%v\n", d)
	}
	if len(s.Members) > 0 {
		fmt.Fprint(w, "\nMEMBER\tSTATE\tLAG\tHEARD\tPATH\tLOSS\tROUND TRIP\n")
	}
	for _, m := range s.Members {
		state, heard := "current", "not directly"
		if m.Blocked {
			state = "blocked"
		}
		if m.Name == s.Name {
			state, heard = inert(s.Mode), "this node"
		} else if m.Neighbour {
			heard = "directly"
		}
		path, loss, trip := "-", "-", "-"
		if m.Path != "" {
			path, loss = inert(m.Path), fmt.Sprintf("%.0f%%", 100*m.Loss)
		}
		if m.RoundTrip > 0 {
			trip = fmt.Sprintf("%.1f ms", m.RoundTrip)
		}
		fmt.Fprintf(w, "%s\t%s\t%.0f ms\t%s\t%s\t%s\t%s\n", inert(m.Name), state, m.Lag, heard, path, loss, trip)
	}
	w.Flush()
	return strings.TrimSuffix(out.String(), "\n")
}

func statusCommand() *cobra.Command {
	return newRemote(&cobra.Command{
		Use:     "status",
		Short:   "Show a node's mode, its ring, each member's lag and path, and what it hears",
		Example: "  convoy status --http 127.0.0.1:7401",
		Args:    cobra.NoArgs,
	}, shortWait, func(r *remote, _ []string) error {
		s, answer, err := r.status()
		if err != nil {
			return err
		}
		return r.show(answer, s.String())
	})
}

func committedByCommand() *cobra.Command {
	return newRemote(&cobra.Command{
		Use:     "committed-by INDEX",
		Short:   "Show which members have committed an entry",
		Example: "  convoy committed-by 42",
		Args:    cobra.ExactArgs(1),
	}, shortWait, func(r *remote, args []string) error {
		index, err := strconv.ParseUint(args[0], 10, 64)
		if err != nil {
			return fmt.Errorf("%q is not the number of an entry", args[0])
		}
		var c struct {
			Committed, Missing []string
			OnTime             []string `json:"on_time"`
			Final              bool
		}
		answer, err := r.call(remoteRequest{path: fmt.Sprintf("/v1/entries/%d/committed-by", index)}, &c)
		if err != nil {
			return err
		}
		text := fmt.Sprintf("committed  %s\nmissing    %s\non time    %s", inertList(c.Committed), inertList(c.Missing), inertList(c.OnTime))
		if !c.Final {
			text += " (so far)"
		}
		return r.show(answer, text)
	})
}
