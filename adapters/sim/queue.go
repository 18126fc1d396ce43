package sim

import "time"

// A queue is a binary heap of events, by time and then in the order pushed.
// It is the simulator's inner loop, and container/heap would box each event.
type queue struct {
	events []event
	pushed uint64
}

type event struct {
	at    time.Duration
	order uint64
	run   func()
}

func (a *event) before(b *event) bool { return a.at < b.at || a.at == b.at && a.order < b.order }

func (q *queue) push(at time.Duration, run func()) {
	q.pushed++
	e, i := event{at, q.pushed, run}, len(q.events)
	q.events = append(q.events, e)
	for ; i > 0 && e.before(&q.events[(i-1)/2]); i = (i - 1) / 2 {
		q.events[i] = q.events[(i-1)/2]
	}
	q.events[i] = e
}

func (q *queue) pop() event {
	n := len(q.events) - 1
	first, last := q.events[0], q.events[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && q.events[child+1].before(&q.events[child]) {
			child++
		}
		if !q.events[child].before(&last) {
			break
		}
		q.events[i], i = q.events[child], child
	}
	q.events[i] = last
	q.events[n], q.events = event{}, q.events[:n]
	return first
}
