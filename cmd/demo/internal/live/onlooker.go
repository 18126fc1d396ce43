package live

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

const (
	maxDecisions = 7
	// readingTime is the least time between two listed commands that are not notable.
	readingTime = 1500 * time.Millisecond
)

// An onlooker follows the ring and its decisions through the nodes' public API. It never waits for a node.
type onlooker[C, R any] struct {
	fleet    Fleet[C, R]
	describe func(C) (string, bool)

	statuses []fsm.Status // at the last look
	said     []string     // each unit's last command
	viewer   int

	// One routine command is drawn from each span. The first would not do: in a burst it is the quickest.
	drawn     decision
	drawnFrom int
	spanEnd   time.Duration

	ring      ring
	decisions []decision
}

func newOnlooker[C, R any](show Show[C, R], units int) onlooker[C, R] {
	o := onlooker[C, R]{
		fleet: show.Fleet, describe: show.Describe, decisions: []decision{},
		statuses: make([]fsm.Status, units), said: make([]string, units),
	}
	o.look(0)
	return o
}

func (o *onlooker[C, R]) look(now time.Duration) {
	viewed := o.statuses[o.viewer]
	for i, before := range o.statuses {
		o.statuses[i] = fsm.Status{Mode: fsm.Stopped}
		if node := o.fleet.Node(i); node != nil {
			o.statuses[i] = node.Status()
			o.collect(i, before)
		}
	}
	if now >= o.spanEnd && o.drawnFrom > 0 {
		o.list(o.drawn)
		o.drawnFrom, o.spanEnd = 0, now+readingTime
	}
	o.followToken(viewed)
	for i := range o.decisions {
		d := &o.decisions[i]
		if node := o.fleet.Node(d.proposer); node != nil {
			// If the proposer is down, its last word stands.
			if peers, err := node.CommittedBy(d.Index); err == nil {
				d.Committed, d.Missing = append([]string{}, peers.Committed...), append([]string{}, peers.Missing...)
			}
		}
	}
}

// collect lists the commands that a unit has proposed and applied since the
// last look. The node times them itself; several in one tick share their mean.
func (o *onlooker[C, R]) collect(i int, before fsm.Status) {
	after := o.statuses[i]
	was, is := before.Stats.CommitDelay, after.Stats.CommitDelay
	from := max(before.Index+1, after.Oldest)
	if before.Name == "" || is.Count <= was.Count || from > after.Index {
		return
	}
	delay := (is.Sum - was.Sum) / time.Duration(is.Count-was.Count)
	for e, err := range o.fleet.Node(i).Watch(context.Background(), from) {
		if err != nil {
			return
		}
		if e.Kind == fsm.Command && e.Source == after.Name && e.Timer == "" && !e.Replayed {
			text, notable := o.describe(e.Command)
			o.consider(decision{
				Index: e.Index, Source: e.Source, Text: text, Notable: notable && text != o.said[i],
				Delay: milliseconds(delay), Tau1: milliseconds(after.Tau1),
				Committed: []string{}, Missing: []string{}, proposer: i,
			})
			o.said[i] = text
		}
		if e.Index >= after.Index {
			return // the watch would wait for the next
		}
	}
}

func (o *onlooker[C, R]) consider(d decision) {
	if d.Notable {
		o.list(d)
	} else if o.drawnFrom++; rand.IntN(o.drawnFrom) == 0 {
		o.drawn = d
	}
}

func (o *onlooker[C, R]) list(d decision) {
	o.decisions = append(o.decisions, d)
	slices.SortFunc(o.decisions, func(a, b decision) int { return cmp.Compare(b.Index, a.Index) })
	o.decisions = o.decisions[:min(len(o.decisions), maxDecisions)]
}

// followToken keeps to one viewer for as long as that is active.
func (o *onlooker[C, R]) followToken(before fsm.Status) {
	active := func(s fsm.Status) bool { return s.Mode == fsm.Active }
	if s := o.statuses[o.viewer]; !active(s) {
		if i := slices.IndexFunc(o.statuses, active); i >= 0 {
			o.viewer = i
		}
		before = fsm.Status{}
	}
	s := o.statuses[o.viewer]
	if o.ring.Current = active(s); !o.ring.Current && o.ring.Members != nil {
		return
	}
	r, turn := &o.ring, max(s.Timing.Turn, s.Timing.Slot)
	r.Members = []string{}
	for _, m := range s.Members {
		r.Members = append(r.Members, m.Name)
	}
	if from, to := slices.Index(r.Members, before.Site), slices.Index(r.Members, s.Site); active(before) && from >= 0 && to >= 0 {
		r.Passes += passes(to-from, len(r.Members), float64(s.Time-before.Time)/float64(turn))
	}
	r.Viewer, r.Site, r.Index = s.Name, s.Site, s.Index
	r.Slot, r.Turn, r.Tau1 = milliseconds(s.Timing.Slot), milliseconds(turn), milliseconds(s.Tau1)
}

// passes is how often a token was passed that is some seats further on. It may
// lap a small ring between two looks, which the turns gone by tell.
func passes(moved, seats int, turns float64) int {
	laps := math.Round((turns - float64(moved)) / float64(seats))
	return max(moved+int(laps)*seats, 0)
}
