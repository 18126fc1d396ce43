package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// A measure takes one system's figure for a row.
type measure func(context.Context, *lab, system) (figure, error)

// A row is one comparison.
type row struct {
	name, title, unit string
	higherWins        bool
	measure           measure
	target            string
	met               func(convoy, raft figure) bool // nil if there is no target
}

const (
	lightRate = 8   // proposals a second
	delayRate = 20  // enough samples for a percentile in a short run
	killRate  = 100 // resolves a pause to about 10 ms
)

var (
	calm        = trial{nodes: 5, rate: delayRate}
	calmUrgent  = trial{nodes: 5, rate: delayRate, urgent: true}
	lossy       = trial{nodes: 5, rate: delayRate, loss: 0.1}
	lossyUrgent = trial{nodes: 5, rate: delayRate, loss: 0.1, urgent: true}
)

var rows = []row{
	{name: "frames", title: "Frames per commit, 22 nodes, 8/s",
		measure: of(trial{nodes: 22, rate: lightRate}, framesPerCommit), target: "10 times fewer", met: atMost(0.1)},
	{name: "p99", title: "p99 delay, 5 nodes, 10% loss", unit: " ms",
		measure: of(lossy, delayAt(99)), target: "10 times lower", met: atMost(0.1)},
	{name: "loss5", title: "Committed at 30% loss, 5 nodes", unit: "%", higherWins: true,
		measure: of(trial{nodes: 5, rate: lightRate, loss: 0.3}, committed), target: "all, none blocked", met: unharmed},
	{name: "loss22", title: "Committed at 30% loss, 22 nodes", unit: "%", higherWins: true,
		measure: of(trial{nodes: 22, rate: lightRate, loss: 0.3}, committed), target: "all, none blocked", met: unharmed},
	{name: "urgent", title: "Median delay, 5 nodes, no loss, urgent", unit: " ms",
		measure: of(calmUrgent, delayAt(50)), target: "no higher", met: atMost(1)},
	{name: "kill", title: "Longest pause after a kill, 5 nodes", unit: " ms",
		measure: pause, target: "half", met: atMost(0.5)},
	{name: "throughput", title: "Saturated throughput, 5 nodes", unit: "/s", higherWins: true,
		measure: throughput, target: "twice", met: func(c, r figure) bool { return c.Value > 0 && c.Value >= 2*r.Value }},
	{name: "memory", title: "Resident memory of the largest of 5 nodes, light load", unit: " MiB",
		measure: of(calm, func(o *outcome) figure { return figure{Value: o.residentMiB} }), target: "at most 1.5 times", met: atMost(1.5)},

	{name: "p99-urgent", title: "p99 delay, 5 nodes, 10% loss, urgent", unit: " ms", measure: of(lossyUrgent, delayAt(99))},
	{name: "median", title: "Median delay, 5 nodes, no loss, not urgent", unit: " ms", measure: of(calm, delayAt(50))},
	{name: "own", title: "Median delay on the proposer (Raft: the leader), 5 nodes, urgent", unit: " ms",
		measure: of(calmUrgent, func(o *outcome) figure { return percentile(o.atProposer, 50) })},
	{name: "idle", title: "Frames when idle, 5 nodes", unit: "/s",
		measure: of(trial{nodes: 5}, func(o *outcome) figure { return figure{Value: float64(o.sent.frames) / o.elapsed.Seconds()} })},
}

// atMost never counts a lower bound in Convoy's favour. One of Raft's can only understate the lead.
func atMost(ratio float64) func(convoy, raft figure) bool {
	return func(convoy, raft figure) bool { return !convoy.AtLeast && convoy.Value <= ratio*raft.Value }
}

func unharmed(convoy, _ figure) bool { return convoy.Value == 100 && convoy.Stalls == 0 }

// of reads a figure from a single trial.
func of(t trial, read func(*outcome) figure) measure {
	return func(ctx context.Context, l *lab, s system) (figure, error) {
		t := t
		t.system = s
		out, err := l.run(ctx, t)
		if err != nil {
			return figure{}, err
		}
		return read(out), nil
	}
}

func framesPerCommit(o *outcome) figure {
	commits := float64(max(1, o.commits))
	return figure{
		Value: float64(o.sent.frames) / commits, AtLeast: o.commits == 0,
		Note: fmt.Sprintf("%.1f kB", float64(o.sent.bytes)/commits/1000),
	}
}

func delayAt(percent int) func(*outcome) figure {
	return func(o *outcome) figure {
		f := percentile(o.everywhere, percent)
		if n := unfinished(o.everywhere); n > 0 {
			f.Note = fmt.Sprintf("%d of %d unfinished", n, len(o.everywhere))
		}
		return f
	}
}

func committed(o *outcome) figure {
	all := len(o.everywhere)
	done := all - unfinished(o.everywhere)
	return figure{
		Value: float64(100*done) / float64(all), Stalls: o.stalls,
		Note: fmt.Sprintf("%d of %d; stalls: %d", done, all, o.stalls),
	}
}

func pause(ctx context.Context, l *lab, s system) (figure, error) {
	var pauses []figure
	var each []string
	for kill := 1; kill <= l.kills; kill++ {
		out, err := l.run(ctx, trial{system: s, nodes: 5, rate: killRate, kill: kill})
		if err != nil {
			return figure{}, err
		}
		pauses, each = append(pauses, out.pause), append(each, out.pause.format(""))
	}
	longest := percentile(pauses, 100)
	longest.Note = strings.Join(each, ", ")
	return longest, nil
}

// throughput gives each system two ways to offer the load, and takes the better.
func throughput(ctx context.Context, l *lab, s system) (figure, error) {
	full := trial{system: s, nodes: 5, window: l.window}
	other := full
	if s == convoy {
		other.spread = true
	} else {
		other.window = max(1, l.window/4)
	}
	var rates []figure
	for _, t := range []trial{full, other} {
		out, err := l.run(ctx, t)
		if err != nil {
			return figure{}, err
		}
		rate := figure{Value: float64(out.commits) / out.elapsed.Seconds(), Stalls: out.stalls, Note: fmt.Sprint("window ", t.window)}
		if t.spread {
			rate.Note += " over all nodes"
		}
		if out.stalls > 0 {
			rate.Note += fmt.Sprint("; stalls: ", out.stalls)
		}
		fmt.Fprintf(l.progress, "%s reached %s\n", t, rate.format("/s"))
		rates = append(rates, rate)
	}
	return slices.MaxFunc(rates, byValue), nil
}
