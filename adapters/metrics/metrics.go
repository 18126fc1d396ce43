package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/convoy/convoy/fsm"
)

// A Node is an *fsm.Node of any machine.
type Node interface{ Status() fsm.Status }

// NewCollector returns a node's collector. Its metrics bear the node's name as
// the label "unit", so several nodes can share a registry.
func NewCollector(node Node) prometheus.Collector {
	c := &collector{node: node}
	unit := prometheus.Labels{"unit": node.Status().Name}
	for _, f := range families {
		c.descs = append(c.descs, prometheus.NewDesc("convoy_"+f.name, f.help, f.labels, unit))
	}
	return c
}

type collector struct {
	node  Node
	descs []*prometheus.Desc // as families
}

func (c *collector) Describe(out chan<- *prometheus.Desc) {
	for _, d := range c.descs {
		out <- d
	}
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	status := c.node.Status()
	for i, f := range families {
		f.collect(&status, sink{c.descs[i], out})
	}
}

// A sink takes the samples of one family. Names are valid UTF-8, which is all that a label value must be.
type sink struct {
	desc *prometheus.Desc
	out  chan<- prometheus.Metric
}

func (s sink) gauge(v float64, labels ...string) {
	s.out <- prometheus.MustNewConstMetric(s.desc, prometheus.GaugeValue, v, labels...)
}

func (s sink) flag(on bool, labels ...string) {
	if on {
		s.gauge(1, labels...)
	} else {
		s.gauge(0, labels...)
	}
}

func (s sink) counter(v uint64, labels ...string) {
	s.out <- prometheus.MustNewConstMetric(s.desc, prometheus.CounterValue, float64(v), labels...)
}

func (s sink) counters(byLabel map[string]uint64) {
	for label, v := range byLabel {
		s.counter(v, label)
	}
}

func (s sink) histogram(h fsm.Histogram) {
	buckets := make(map[float64]uint64, len(h.Within))
	for bound, n := range h.Within {
		buckets[bound.Seconds()] = n
	}
	s.out <- prometheus.MustNewConstHistogram(s.desc, h.Count, h.Sum.Seconds(), buckets)
}
