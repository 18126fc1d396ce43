package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/convoy/convoy/cmd/internal/lab/plot"
)

// A curve is a list of rows that differ in one setting.
type curve struct {
	file, title, axis string
	rows              []string
	step              float64 // of that setting, from row to row
}

var curves = []curve{
	{"loss", "random loss", "Frames lost, %", []string{"clean", "loss10", "loss20", "loss30"}, 10},
	{"fading", "fading", "Mean signal of links that fade, dB below −68 dBm", []string{"fade68", "fade74", "edge"}, 6},
}

// writePlots draws the median and p99 delay along each curve, from the rows that were measured.
func writePlots(o options, results []result) error {
	errs := []error{os.MkdirAll(o.plots, 0o750)}
	for _, c := range curves {
		for _, m := range []metric{median, p99} {
			chart := plot.Chart{
				Title: m.heading + ", against " + c.title, X: c.axis, Y: "Delay, ms",
				Subtitle: fmt.Sprintf("%d nodes over ns-3's 802.11a, %d commands a second. Whiskers span the seeds.", o.nodes, steadyRate),
				Series: []plot.Series{
					c.series("Convoy", m, results, func(r result) summary { return r.Convoy }),
					c.series("Raft, default", m, results, func(r result) summary { return r.Raft["default"] }),
					c.series("Raft, tuned", m, results, func(r result) summary { return r.Raft["tuned"] }),
				},
			}
			errs = append(errs, os.WriteFile(filepath.Join(o.plots, c.file+"-"+m.name+".svg"), chart.SVG(), 0o600))
		}
	}
	return errors.Join(errs...)
}

func (c curve) series(name string, m metric, results []result, of func(result) summary) plot.Series {
	series := plot.Series{Name: name}
	for i, row := range c.rows {
		for _, r := range results {
			if s := of(r); r.Row == row && r.Metric == m.name && s.figure != nil {
				p := plot.Point{X: float64(i) * c.step, Y: s.Value}
				if s.Range != nil {
					p.Low, p.High = s.Range[0], s.Range[1]
				}
				series.Points = append(series.Points, p)
			}
		}
	}
	return series
}
