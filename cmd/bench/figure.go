package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A figure is a measured value.
type figure struct {
	Value   float64 `json:"value"`
	AtLeast bool    `json:"at_least,omitempty"` // the wait was given up, so the truth is higher
	Stalls  int     `json:"stalls,omitempty"`   // units blocked or leaders deposed, on rows that ask
	Note    string  `json:"note,omitempty"`
}

func (f figure) format(unit string) string {
	digits := 1
	if f.Value >= 100 {
		digits = 0
	}
	text := fmt.Sprintf("%.*f%s", digits, f.Value, unit)
	if f.AtLeast {
		text = "≥ " + text
	}
	if f.Note != "" {
		text += " (" + f.Note + ")"
	}
	return text
}

func ms(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func byValue(a, b figure) int { return cmp.Compare(a.Value, b.Value) }

// percentile takes the nearest rank among one or more samples. It is a lower
// bound if a sample at or below that rank is one.
func percentile(samples []figure, percent int) figure {
	sorted := slices.SortedFunc(slices.Values(samples), byValue)
	rank := (len(sorted)*percent + 99) / 100
	return figure{Value: sorted[rank-1].Value, AtLeast: unfinished(sorted[:rank]) > 0}
}

func unfinished(samples []figure) (n int) {
	for _, s := range samples {
		if s.AtLeast {
			n++
		}
	}
	return n
}

// longestGap is the longest time between two applies on a node, of those that
// end after the kill. If the node still lacks a proposal, its last gap is open.
func longestGap(applied map[uint64]time.Duration, proposed int, killed, gaveUp time.Duration) figure {
	times := slices.Sorted(maps.Values(applied))
	gap := figure{AtLeast: len(times) < proposed}
	if gap.AtLeast {
		times = append(times, gaveUp)
	}
	for i := 1; i < len(times); i++ {
		if times[i] > killed {
			gap.Value = max(gap.Value, ms(times[i]-times[i-1]))
		}
	}
	return gap
}
