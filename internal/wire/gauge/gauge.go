// Package gauge measures a link: its loss from the numbers of the frames that
// arrive, and its round trip from echoes. The ring, its paths and the autonomic
// agents all measure with it.
package gauge

import (
	"math"
	"slices"
	"time"
)

// Loss is the share of a link's frames that do not arrive. Each method's memory
// is about how many frames it is averaged over.
type Loss float64

// Heard counts a frame that has arrived, and those that were missed just before it.
func (l *Loss) Heard(missed uint64, memory float64) {
	keep := 1 - 1/memory
	*l = Loss((1 - l.Reception()*math.Pow(keep, float64(missed))) * keep)
}

// Overtaken takes back a miss, for a frame that has come after all.
func (l *Loss) Overtaken(memory float64) { *l = Loss(max(1-l.Reception()/(1-1/memory), 0)) }

// Reception is the share that arrives.
func (l *Loss) Reception() float64 { return 1 - float64(*l) }

// Trips holds the last six round trips of a link. Its figures are 0 while it has none.
type Trips struct {
	samples [6]time.Duration
	count   int
}

// Add takes a sample in place of the oldest.
func (t *Trips) Add(trip time.Duration) {
	t.samples[t.count%len(t.samples)] = trip
	t.count++
}

// Count is how many samples there have been.
func (t *Trips) Count() int { return t.count }

func (t *Trips) recent() []time.Duration { return t.samples[:min(max(t.count, 1), len(t.samples))] }

// Least is the round trip without queues.
func (t *Trips) Least() time.Duration { return slices.Min(t.recent()) }

// Most is the round trip with the queues of the moment.
func (t *Trips) Most() time.Duration { return slices.Max(t.recent()) }

// Usual is the median, or the longer of the two in the middle.
func (t *Trips) Usual() time.Duration {
	sorted := *t
	slices.Sort(sorted.recent())
	return sorted.samples[len(sorted.recent())/2]
}
