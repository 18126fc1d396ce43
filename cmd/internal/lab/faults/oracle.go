package faults

import (
	"cmp"
	"errors"
	"slices"
	"sort"
	"time"

	"github.com/convoy/convoy/fsm"
)

// The oracle holds the one true log: each entry as it was first applied anywhere.
type oracle struct {
	changed uint64   // the last change of membership
	cuts    []uint64 // where each re-form ended the log
	runs    int
	entries []entry
	applied map[commandID]uint64
	refused map[commandID]bool
	latest  map[int]int // the last sequence number applied, by run
	bulk    map[int]int // and of those that are bulk
	keyed   map[int]entry
}

type entry struct {
	index, chain uint64
	what         string
	id           commandID
	key          int
	bulk         bool
	at           time.Duration
}

func newOracle() oracle {
	return oracle{applied: map[commandID]uint64{}, refused: map[commandID]bool{}, latest: map[int]int{}, bulk: map[int]int{}, keyed: map[int]entry{}}
}

func (o *oracle) last() uint64 {
	if len(o.entries) == 0 {
		return 0
	}
	return o.entries[len(o.entries)-1].index
}

func (o *oracle) find(index uint64) (e entry, known bool) {
	i, known := slices.BinarySearchFunc(o.entries, index, func(e entry, index uint64) int { return cmp.Compare(e.index, index) })
	if known {
		e = o.entries[i]
	}
	return e, known
}

// lastUpTo is the last entry that a machine is given, up to an index.
func (o *oracle) lastUpTo(index uint64) uint64 {
	if i := sort.Search(len(o.entries), func(i int) bool { return o.entries[i].index > index }); i > 0 {
		return o.entries[i-1].index
	}
	return 0
}

// checkEntry is promises 1 to 3. An entry that a power cut lost would show here, as another in its place.
// It reports whether this is the entry's first time.
func (s *schedule) checkEntry(u *unit, e entry) bool {
	o := &s.oracle
	if i := sort.Search(len(o.entries), func(i int) bool { return o.entries[i].index >= e.index }); i < len(o.entries) {
		if first := o.entries[i]; first.index != e.index || first.chain != e.chain {
			s.failf("agreement: %s applied %d: %q, but %d: %q was applied before, or in another state", u.name, e.index, e.what, first.index, first.what)
		}
		return false
	}
	o.entries = append(o.entries, e)
	if first, used := o.keyed[e.key]; used {
		s.failf("once, in order: key %d was applied as entries %d and %d", e.key, first.index, e.index)
	} else if e.key != 0 {
		o.keyed[e.key] = e
	}
	id := e.id
	if id == (commandID{}) {
		return true
	}
	if e.bulk && id.Seq <= o.bulk[id.Run] || !e.bulk && id.Seq <= o.latest[id.Run] {
		s.failf("once, in order: %v was applied after number %d of that run", id, o.latest[id.Run])
	}
	if o.refused[id] {
		s.failf("once, in order: %v was reported as not applied, and is entry %d", id, e.index)
	}
	if o.applied[id], o.latest[id.Run] = e.index, max(o.latest[id.Run], id.Seq); e.bulk {
		o.bulk[id.Run] = id.Seq
	}
	return true
}

func (s *schedule) checkAnswer(id commandID, index uint64, err error) {
	o := &s.oracle
	switch {
	case errors.Is(err, fsm.ErrUnknown):
	case err != nil && !errors.Is(err, fsm.ErrNotApplied):
		s.failf("%v failed without saying whether it was applied: %v", id, err)
	case o.applied[id] != index:
		s.failf("once, in order: %v was answered with index %d (%v), and is entry %d", id, index, err, o.applied[id])
	case err != nil:
		o.refused[id] = true
	}
}

// watch samples promises 4 and 5.
func (s *schedule) watch() {
	s.After(s.pause(20*time.Millisecond), s.watch)
	for _, u := range s.units {
		if s.awake(u) {
			s.collect(u)
			s.tend(u)
		}
		if s.awake(u) && u.told && !u.misled {
			s.checkDeadline(u)
		}
	}
	if u := pick(s, s.units...); s.awake(u) && u.node.Applied() > 0 {
		s.checkCommitment(u, u.node.Applied()-min(s.random.Uint64N(8), u.node.Applied()-1))
	}
}

// turnsActive: however slow its machine, a unit that is told that its view is
// current is held to the deadline from that moment.
func (s *schedule) turnsActive(u *unit) {
	u.told, u.wasCurrent = true, true
	if e, lacks := s.firstLacking(u); lacks && !u.misled && s.Now()-e.at > s.deadline() {
		s.failf("deadline: %s is told that it is current, and lacks entry %d from %v ago", u.name, e.index, s.Now()-e.at)
	}
}

func (s *schedule) firstLacking(u *unit) (e entry, lacks bool) {
	entries := s.oracle.entries
	if i := sort.Search(len(entries), func(i int) bool { return entries[i].index > u.node.Applied() }); i < len(entries) {
		return entries[i], true
	}
	return e, false
}

// deadline is τ1 in true time. It runs on the unit's own clock, which may be slow, and
// behind the site's by a frame's delay; a slot can close three slots early; and Lockstep adds R.
func (s *schedule) deadline() time.Duration {
	limit := s.tau1(len(s.units)) + 3*s.slot()
	if s.settings.Lockstep {
		limit += s.tau1(0) / 3
	}
	return time.Duration(float64(limit)/(1-2*maxDrift)) + s.slowest
}

// checkDeadline: a unit that has not been told otherwise has applied every entry that any unit applied τ1 ago.
func (s *schedule) checkDeadline(u *unit) {
	if e, lacks := s.firstLacking(u); lacks && s.Now()-e.at > s.deadline() {
		s.failf("deadline: %s lacks entry %d after %v, and has not been told that it is blocked", u.name, e.index, s.Now()-e.at)
	}
}

func (s *schedule) checkCommitment(u *unit, index uint64) {
	c, err := u.node.CommittedBy(index)
	if err != nil {
		return // the machine may be a moment ahead of the node
	}
	applied, _ := u.node.AppliedBy(index)
	for _, name := range applied {
		if peer := s.named(name); peer.machine < s.oracle.lastUpTo(index) {
			s.failf("verification: %s says that %s has applied entry %d, and its machine has reached %d", u.name, name, index, peer.machine)
		}
	}
	for _, name := range c.Committed {
		peer := s.named(name)
		if peer.applied < index && !s.lagging {
			s.failf("verification: %s says that %s has committed entry %d, and it has reached %d", u.name, name, index, peer.applied)
		}
		if peer != u && index > peer.forgiven { // of itself a unit says what it has applied, not what it has synced
			peer.vouched = max(peer.vouched, index)
		}
	}
}

func (s *schedule) named(name string) *unit {
	for _, u := range s.units {
		if u.name == name {
			return u
		}
	}
	panic("no unit is called " + name)
}
