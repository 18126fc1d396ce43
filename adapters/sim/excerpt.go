package sim

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"
)

const (
	// maxFileNodes bounds the nodes of a movement or link file.
	maxFileNodes = 20_000
	// maxSeconds bounds a file's times, so that they fit a time.Duration.
	maxSeconds = 4e9
	// tries is how many starts, and how many first nodes, are tried in choosing an excerpt.
	tries = 16
	// looks is how often in a window a link is looked at, to judge it.
	looks = 5
)

// A Selection says what is wanted of a movement or link file.
type Selection struct {
	Hosts   int            // at most this many nodes
	Span    time.Duration  // how long the run will be
	Start   *time.Duration // where in the file it starts; nil leaves that to the reader
	Range   float64        // for a movement file: how many metres a radio reaches
	Channel string         // for a link file; "" is the one with the most links
}

func (s Selection) check() error {
	if s.Hosts < 1 || s.Span < 0 || s.Start != nil && *s.Start < 0 {
		return errors.New("a selection needs at least one host, and its span and start cannot be negative")
	}
	return nil
}

// An Excerpt is the part of a file that was chosen for a run.
type Excerpt struct {
	Nodes      []string      // the file's name for each host
	Total      int           // how many nodes the file has
	Start, End time.Duration // the file's time at the run's time zero, and at its last change
	Notes      []string      // what else the reader chose or left out
	// Links is for Config.Links. Hosts beyond Nodes are out of range.
	Links func(from, to int, at time.Duration) float64
}

// excerpt has host i stand for the file's node chosen[i]. Its links take the file's time, in seconds.
func excerpt(names []string, chosen []int, start, end float64, links func(from, to int, t float64) float64) Excerpt {
	e := Excerpt{Total: len(names), Start: seconds(start), End: seconds(end)}
	for _, node := range chosen {
		e.Nodes = append(e.Nodes, names[node])
	}
	e.Links = func(from, to int, at time.Duration) float64 {
		if max(from, to) >= len(chosen) {
			return 0
		}
		return links(chosen[from], chosen[to], start+at.Seconds())
	}
	return e
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(min(s, maxSeconds) * 1e9)) }

// lookTimes spreads the looks over a window.
func lookTimes(start float64, span time.Duration) (times [looks]float64) {
	for i := range times {
		times[i] = start + span.Seconds()*float64(i)/(looks-1)
	}
	return times
}

// byName puts node 9 before node 10.
func byName(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }

// thin picks at most tries items, evenly, with the first and the last.
func thin[T any](all []T) []T {
	if len(all) <= tries {
		return all
	}
	few := make([]T, tries)
	for i := range few {
		few[i] = all[i*(len(all)-1)/(tries-1)]
	}
	return few
}

// A cluster is a set of nodes that could form a ring.
type cluster struct {
	nodes   []int
	weakest float64 // the poorest link that a node needs to reach the rest
	total   float64 // of all its links
}

// bestCluster picks size nodes of the pool that hang together, by the quality, from 0 to 1, of each pair's link.
func bestCluster(pool []int, size int, quality func(a, b int) float64) (best cluster) {
	for _, first := range thin(pool) {
		c := grow(pool, first, size, quality)
		if best.nodes == nil || cmp.Or(cmp.Compare(c.weakest, best.weakest), cmp.Compare(c.total, best.total)) > 0 {
			best = c
		}
	}
	slices.Sort(best.nodes)
	return best
}

// grow adds, one by one, the node that is best linked to those it has.
func grow(pool []int, first, size int, quality func(a, b int) float64) cluster {
	type candidate struct {
		node      int
		sum, best float64
	}
	var rest []candidate
	for _, node := range pool {
		if node != first {
			rest = append(rest, candidate{node: node})
		}
	}
	c := cluster{nodes: []int{first}, weakest: 1}
	for len(c.nodes) < size && len(rest) > 0 {
		next := 0
		for i := range rest {
			r := &rest[i]
			q := quality(c.nodes[len(c.nodes)-1], r.node)
			if r.sum, r.best = r.sum+q, max(r.best, q); r.sum > rest[next].sum {
				next = i
			}
		}
		r := rest[next]
		c = cluster{append(c.nodes, r.node), min(c.weakest, r.best), c.total + r.sum}
		rest = slices.Delete(rest, next, next+1)
	}
	return c
}
