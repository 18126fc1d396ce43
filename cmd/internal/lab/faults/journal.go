package faults

import (
	"fmt"
	"hash/fnv"
	"io"
	"time"

	"github.com/convoy/convoy/fsm"
)

type commandID struct{ Run, Seq int }

type command struct {
	ID     commandID // zero for a timer's, an action's or one with a key
	Key    int       // its idempotency key, or 0
	Filler []byte
	Bulk   bool
	Again  time.Duration // set a timer
	Lease  time.Duration // take the lease for this long, if nobody else has it
	Stamp  stamp
	New    bool // only version 2 of the machine knows it
}

func (c command) Version() uint32 {
	if c.New {
		return 2
	}
	return 1
}

// fill gives each place of each command's filler a byte of its own, so that a fragment out of place shows.
func fill(c command) {
	for i := range c.Filler {
		c.Filler[i] = fillerAt(c.ID, i)
	}
}

func filled(c command) bool {
	for i, b := range c.Filler {
		if b != fillerAt(c.ID, i) {
			return false
		}
	}
	return true
}

func fillerAt(id commandID, i int) byte { return byte(id.Run + 7*id.Seq + i%251) }

// A journal is the machine under test: a hash of all that it has been given.
// It shows each step to the oracle.
type journal struct {
	Chain    uint64
	Last     uint64 // index
	Holder   string // of the lease
	Schedule *schedule
	Unit     *unit
}

// A freezingJournal has its snapshots written aside.
type freezingJournal struct{ journal }

func (j *freezingJournal) FrozenCopy() any { return new(*j) }

func (s *schedule) newMachine(u *unit) fsm.Machine[command, uint64] {
	if j := (journal{Schedule: s, Unit: u}); s.oneIn(2) {
		return &j
	}
	return &freezingJournal{journal{Schedule: s, Unit: u}}
}

func (j *journal) Snapshot(w io.Writer) error {
	_, err := fmt.Fprintf(w, "%d %d %q", j.Chain, j.Last, j.Holder)
	return err
}

func (j *journal) Restore(r io.Reader) error {
	_, err := fmt.Fscanf(r, "%d %d %q", &j.Chain, &j.Last, &j.Holder)
	j.Unit.machine = max(j.Unit.machine, j.Last)
	return err
}

func (j *journal) Version() uint32      { return j.Unit.version }
func (j *journal) Upgrade(_, to uint32) { j.Chain += uint64(to) }

// Apply answers a request for the lease with 1 if it is granted, and any other command with the hash.
func (j *journal) Apply(e fsm.Entry[command]) uint64 {
	s, c := j.Schedule, e.Command
	if c.Version() > e.Version {
		s.failf("upgrade: entry %d needs version %d, and the group has %d", e.Index, c.Version(), e.Version)
	}
	what := fmt.Sprint(e.Time, e.Source, c.ID, len(c.Filler), e.Timer, e.Action, c.Key, e.Version)
	first := j.step(entry{index: e.Index, what: what, id: c.ID, key: c.Key, bulk: c.Bulk})
	if first && !filled(c) {
		s.failf("once, in order: entry %d is not the command that was proposed as %v", e.Index, c.ID)
	}
	switch {
	case e.Timer != "":
		if first {
			s.checkTimer(e.Index, c.Stamp)
		}
		if e.Timer == leaseTimer {
			j.Holder = ""
		}
	case c.Again > 0:
		j.schedule(e, e.Source, c.Again, c.Stamp)
	case c.Lease > 0 && j.Holder != "" && j.Holder != e.Source:
		return 0
	case c.Lease > 0:
		if j.Holder = e.Source; first {
			s.checkGrant(e.Index, e.Source)
		}
		j.schedule(e, leaseTimer, c.Lease, c.Stamp)
		return 1
	}
	return j.Chain
}

func (j *journal) schedule(timers fsm.Timers[command], name string, delay time.Duration, by stamp) {
	by.Within = delay
	if err := timers.Schedule(name, delay, command{Stamp: by}); err != nil {
		j.Schedule.failf("setting a timer: %v", err)
	}
}

func (j *journal) ApplyChangeWithTimers(c fsm.Change, timers fsm.Timers[command]) {
	j.Schedule.oracle.changed = max(j.Schedule.oracle.changed, c.Index)
	if j.step(entry{index: c.Index, what: fmt.Sprint(c)}); c.Kind == fsm.Evicted {
		j.schedule(timers, "gone "+c.Member, 200*time.Millisecond, stamp{})
	} else {
		timers.Unschedule("gone " + c.Member)
	}
}

// step reports whether the entry is applied for the first time anywhere.
func (j *journal) step(e entry) bool {
	h := fnv.New64a()
	fmt.Fprint(h, j.Chain, e.what)
	j.Chain, j.Last = h.Sum64(), e.index
	j.Unit.applied, j.Unit.machine = max(j.Unit.applied, e.index), max(j.Unit.machine, e.index)
	e.chain, e.at = j.Chain, j.Schedule.Now()
	return j.Schedule.checkEntry(j.Unit, e)
}
