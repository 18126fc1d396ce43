package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/convoy/convoy/cmd/internal/lab/plan"
)

func printPlan(out io.Writer, s plan.Scenario, r plan.Result) {
	row := func(label, format string, args ...any) {
		fmt.Fprintf(out, "%-10s %s\n", label, fmt.Sprintf(format, args...))
	}
	row("Group", "%d units, %v slots%s%s, seed %d", s.Nodes, s.Timing.Slot,
		when(s.Timing.Turn != 0, fmt.Sprintf(", elastic turns of %v", s.Timing.Turn)), when(s.Lockstep, ", lockstep"), s.Seed)
	row("Traffic", "%d sources, each %g %scommands of %d B a second, for %v", s.Proposers(), s.Rate, when(s.Urgent, "urgent "), s.Size, s.Duration)
	row("Radio", "%g Mb/s, %.4g%% loss%s%s", float64(s.Radio.BitRate)/1e6, 100*s.Loss, when(s.Burst > 0, fmt.Sprint(" in fades of ", s.Burst)),
		when(s.Links == nil, fmt.Sprintf(", %g m range in a %g m field, at %g m/s", s.Range, s.Side(), s.Speed)))
	if a := s.Radio; a.Doppler+a.Capture+s.Margin > 0 {
		row("Signal", "%s%s%s", cmp.Or(when(s.Margin > 0, fmt.Sprintf("%g dB to spare", s.Margin)), "falls with distance"),
			when(a.Doppler > 0, fmt.Sprintf(", fading at %g Hz", a.Doppler)), when(a.Capture > 0, fmt.Sprintf(", capture at %g dB", a.Capture)))
	}
	if s.Hold > 0 {
		row("Multicast", "released every %v", s.Hold)
	}
	switch {
	case s.Radio.AccessPoint:
		row("Topology", "all through an access point")
	case r.MultiHop == 0:
		row("Topology", "all within one hop")
	case r.Connected == 1:
		row("Topology", "always connected; %.0f%% of pairs beyond one hop", 100*r.MultiHop)
	default:
		row("Topology", "split for %.1f%% of the time; %.0f%% of pairs beyond one hop", 100*(1-r.Connected), 100*r.MultiHop)
	}

	fmt.Fprintln(out)
	row("Commands", "%d proposed, %d refused, %d committed, %d applied on every unit", r.Proposed, r.Refused, r.Committed, r.Everywhere)
	if r.Committed > 0 {
		row("Delay", "median %.1f ms, p90 %.1f ms, p99 %.1f ms, most %.1f ms%s", r.P50, r.P90, r.P99, r.Max,
			when(r.Everywhere < r.Proposed-r.Refused, " (of those that arrived)"))
		row("Spread", "units applied a command at most %.1f ms apart", r.Spread)
		if r.Consistent {
			row("Order", "the same on every unit")
		} else {
			row("Order", "NOT the same on every unit")
		}
	}
	row("Deadlines", "τ1 %g ms, τ2 %g ms", r.Tau1, r.Tau2)
	row("Blocks", "%d, and %d units evicted", r.Blocked, r.Evicted)
	row("Airtime", "%.1f%% of the channel; %d receptions lost to collisions", 100*r.Airtime, r.Collisions)
	row("Frames", "%d: %s", r.TotalFrames(), framesByKind(r.Frames))
	if r.Committed > 0 {
		row("Overhead", "%.2f extra frames per commit%s", r.ExtraFrames,
			when(s.Timing.Turn == 0, fmt.Sprintf("; the lower bound at this load is %.2f", r.LowerBound)))
	}
}

func framesByKind(frames map[string]uint64) string {
	kinds := slices.SortedFunc(maps.Keys(frames), func(a, b string) int { return cmp.Or(cmp.Compare(frames[b], frames[a]), cmp.Compare(a, b)) })
	for i, kind := range kinds {
		kinds[i] = fmt.Sprint(frames[kind], " ", kind)
	}
	return cmp.Or(strings.Join(kinds, ", "), "none")
}

func when(ok bool, words string) string {
	if ok {
		return words
	}
	return ""
}
