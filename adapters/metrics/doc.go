// Package metrics reports a node to Prometheus, on the caller's registry.
//
// Values are read from the node's status at each scrape, so the node does no
// work for them in between. docs/operating.md lists the metrics.
package metrics
