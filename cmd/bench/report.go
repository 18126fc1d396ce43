package main

import (
	"context"
	"fmt"
	"io"
	"strings"
)

// A result is a row with its figures.
type result struct {
	Row     string            `json:"row"`
	Case    string            `json:"case"`
	Unit    string            `json:"unit,omitempty"`
	Target  string            `json:"target,omitempty"`
	Convoy  figure            `json:"convoy"`
	Raft    map[string]figure `json:"raft"`            // by setting
	Against string            `json:"against"`         // the better setting
	Ratio   *float64          `json:"ratio,omitempty"` // Convoy's figure over that setting's, unless that is 0
	Verdict string            `json:"verdict"`

	unit string // as it is printed
}

func (r row) run(ctx context.Context, l *lab) (result, error) {
	ours, err := r.measure(ctx, l, convoy)
	if err != nil {
		return result{}, err
	}
	theirs := map[string]figure{}
	for _, s := range rafts {
		if theirs[s.name], err = r.measure(ctx, l, s); err != nil {
			return result{}, err
		}
	}
	return r.judge(ours, theirs), nil
}

func (r row) beats(a, b figure) bool {
	if r.higherWins {
		return a.Value > b.Value
	}
	return a.Value < b.Value
}

func (r row) judge(ours figure, theirs map[string]figure) result {
	res := result{
		Row: r.name, Case: r.title, Unit: strings.TrimSpace(r.unit), unit: r.unit,
		Target: r.target, Convoy: ours, Raft: theirs, Against: rafts[0].name,
	}
	for _, s := range rafts {
		if r.beats(theirs[s.name], theirs[res.Against]) {
			res.Against = s.name
		}
	}
	best := theirs[res.Against]
	if best.Value > 0 {
		res.Ratio = new(ours.Value / best.Value)
	}
	switch {
	case r.met != nil && r.met(ours, best):
		res.Verdict = "met"
	case r.met != nil:
		res.Verdict = "missed"
	case r.beats(ours, best) && !ours.AtLeast:
		res.Verdict = "Convoy wins"
	case r.beats(best, ours) && !best.AtLeast:
		res.Verdict = "Raft wins"
	default:
		res.Verdict = "undecided"
	}
	return res
}

func writeTable(w io.Writer, results []result) error {
	var table strings.Builder
	table.WriteString("| Case | Target | Convoy | Raft, default | Raft, tuned | Convoy ÷ better Raft | Verdict |\n|---|---|---|---|---|---|---|\n")
	for _, r := range results {
		cells := []string{r.Case, r.Target, r.Convoy.format(r.unit)}
		for _, s := range rafts {
			cells = append(cells, r.Raft[s.name].format(r.unit))
		}
		ratio := "–"
		if r.Ratio != nil {
			ratio = fmt.Sprintf("%.3g (%s)", *r.Ratio, r.Against)
		}
		fmt.Fprintf(&table, "| %s |\n", strings.Join(append(cells, ratio, r.Verdict), " | "))
	}
	_, err := io.WriteString(w, table.String())
	return err
}
