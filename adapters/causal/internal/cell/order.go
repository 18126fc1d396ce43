package cell

import (
	"cmp"
	"slices"
	"time"
)

// A source is what a station knows of one host's messages.
type source struct {
	host  uint32
	seen  uint32    // all up to here are released or given up
	held  []*waiter // by clock
	named time.Duration
}

// A waiter is a message, or a hello, whose causal past is still incomplete.
type waiter struct {
	frame
	due  time.Duration
	done bool
}

// An order releases messages after those that they name, or at their deadline.
type order struct {
	sources []*source // a slice as well, so that runs repeat
	byHost  map[uint32]*source
	queue   []*waiter // by deadline
	missed  []ref     // given up since the last release
	release func(frame)
}

// track makes sure that each host has a source, and reports whether there was room.
func (o *order) track(now time.Duration, refs ...ref) bool {
	for _, r := range refs {
		if o.byHost[r.host] == nil {
			if len(o.sources) == MaxHosts && !o.forgetOne(now) {
				return false
			}
			o.byHost[r.host] = &source{host: r.host}
			o.sources = append(o.sources, o.byHost[r.host])
		}
		o.byHost[r.host].named = now
	}
	return true
}

// forgetOne drops an idle source. No waiter names it, as every deadline is shorter than forgetAfter.
func (o *order) forgetOne(now time.Duration) bool {
	i := slices.IndexFunc(o.sources, func(s *source) bool { return now-s.named > forgetAfter })
	if i < 0 {
		return false
	}
	host := o.sources[i].host
	delete(o.byHost, host)
	o.sources = slices.Delete(o.sources, i, i+1)
	o.missed = slices.DeleteFunc(o.missed, func(r ref) bool { return r.host == host })
	return true
}

// hold takes in a message whose hosts are tracked, unless it is late or a duplicate.
func (o *order) hold(f frame, due time.Duration) bool {
	s := o.byHost[f.host]
	i, found := slices.BinarySearchFunc(s.held, f.clock, func(w *waiter, clock uint32) int { return cmp.Compare(w.clock, clock) })
	if found || f.clock <= s.seen {
		return false
	}
	w := &waiter{frame: f, due: due}
	s.held, o.queue = slices.Insert(s.held, i, w), append(o.queue, w)
	return true
}

func (o *order) complete(deps []ref) bool {
	return !slices.ContainsFunc(deps, func(d ref) bool { return o.byHost[d.host].seen < d.clock })
}

// settle stops waiting for anything up to refs. What is held of it is released
// first: given up unread, it would take the knowledge of its own past with it.
func (o *order) settle(refs ...ref) {
	for _, r := range refs {
		s := o.byHost[r.host]
		for len(s.held) > 0 && s.held[0].clock <= r.clock {
			w := s.held[0]
			s.held, w.done = s.held[1:], true
			o.settle(w.deps...)
			if w.clock > s.seen { // false only if dependencies form a circle
				s.seen = w.clock
				o.release(w.frame)
			}
		}
		if s.seen < r.clock {
			s.seen, o.missed = r.clock, include(o.missed, r)
		}
	}
}

// step releases all that is overdue or ready, and returns the next deadline, or 0.
func (o *order) step(now time.Duration) time.Duration {
	for _, w := range o.queue {
		if w.due > now {
			break
		}
		if !w.done {
			o.settle(w.ref)
		}
	}
	for again := true; again; {
		again = false
		for _, s := range o.sources {
			for len(s.held) > 0 && s.held[0].clock == s.seen+1 && o.complete(s.held[0].deps) {
				o.settle(s.held[0].ref)
				again = true
			}
		}
	}
	for ; len(o.queue) > 0; o.queue = o.queue[1:] {
		if !o.queue[0].done {
			return o.queue[0].due
		}
	}
	return 0
}
