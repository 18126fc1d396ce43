// Package replica is the deterministic half of a unit. It turns committed
// records into numbered entries and applies them to the user's machine. All
// that it holds follows from the log, so two replicas at one slot write the
// same snapshot. It has no clock, and is not safe for concurrent use.
package replica

import (
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/pack"
	"github.com/convoy/convoy/mrbp"
)

// A Kind says what an entry is. The values are part of the running hash.
type Kind uint8

// The kinds of entry.
const (
	Command Kind = iota + 1
	Joined
	Left
	Evicted
	Asked   // a coordinated action awaits its peers
	Aborted // and will not happen
	Upgraded
)

// An Entry is one numbered step of the shared history.
type Entry struct {
	Index   uint64
	Time    time.Duration // group time
	Kind    Kind
	Source  string // who proposed it; for a change of membership, who came or went
	Command []byte
	Result  any           // what the machine made of the command
	Version uint32        // the group's
	Level   int           // the group's protocol level
	From    uint32        // the version before an upgrade
	Timer   string        // the timer that issued the command
	Action  uint64        // the index of the Asked entry that it belongs to
	Peers   []string      // those whom the action asks
	Due     time.Duration // an action's deadline, a timer's time or a proposal's expiry
	Delay   time.Duration // how long its timer was set for, from level 2 on
}

// A Machine is the user's state machine, with its types erased.
type Machine interface {
	Version() uint32
	// Apply takes a Command entry, a change of membership or an upgrade.
	Apply(e *Entry, timers *Timers) (result any, err error)
	EncodeResult(result any) ([]byte, error)
	Snapshot(w io.Writer) error
	// Freeze returns a Snapshot of the present state that may run beside later calls, or nil if the machine has none.
	Freeze() (func(io.Writer) error, error)
	// Restore replaces the state with the one after entry index.
	Restore(index uint64, r io.Reader) error
}

// An Outcome is what became of a proposal.
type Outcome struct {
	ID        mrbp.MessageID
	Err       error // if not nil, it was refused everywhere
	Index     uint64
	Result    any
	Slot      uint64
	Level     int    // the group's protocol level
	Duplicate bool   // its key had been used: Index and Encoded are the first use's
	Encoded   []byte // the result, for a duplicate
	Dropped   bool   // or else it is no longer held
	Barrier   []byte
}

// Effects is what a record did.
type Effects struct {
	Slot      uint64
	Time      time.Duration
	Entries   []Entry
	Outcomes  []Outcome
	Decisions []Decision
	Digests   []Digest
	Readings  []Reading
	Survey    bool // every member should report its reading
	Audit     bool // every unit should report its digest at this slot
	Snapshot  bool // a snapshot is due at this slot
}

// Interval says how often snapshots are due. Units with equal intervals take them at the same slots.
type Interval struct {
	Entries, Bytes uint64
	// Scale skips some for a large state, so that each is worth its writing.
	Scale bool `codec:"-"`
}

// A Replica is one unit's copy of the shared state.
type Replica struct {
	machine  Machine
	interval Interval
	ledger   *mrbp.Ledger
	state
	keyed map[string]*keyUse
	waits []Wait
	size  atomic.Uint64 // of the last snapshot written or loaded
	dueAt uint64        // the log's cost when a snapshot was last due
	fx    Effects
	err   error
}

// state is what a snapshot holds beside the ledger and the machine.
type state struct {
	Index    uint64
	Hash     [sha256.Size]byte
	Version  uint32   // of the machine that all members can act as
	Work     Interval // done so far
	Tenures  Tenures
	Timers   Timers
	Actions  []*action
	Keys     []*keyUse // oldest first
	KeyBytes int
	Dropped  int // how many of the oldest keys have lost their results
}

// New returns a replica that belongs to no group yet.
func New(m Machine, interval Interval) *Replica {
	return &Replica{machine: m, interval: interval, keyed: map[string]*keyUse{}}
}

// Position is how far a replica has come.
type Position struct {
	Slot, Index uint64
	Hash        [sha256.Size]byte
	Alarm       time.Duration // when the next deadline falls, or at level 1 a timer; or 0
	Waits       []Wait        // from level 2 on, the timers by serial; the list never changes
	Tenures     Tenures
	Version     uint32
}

// Position returns where the replica stands.
func (r *Replica) Position() Position {
	return Position{r.ledger.Committed(), r.Index, r.Hash, r.alarm(), r.waits, r.Tenures, r.Version}
}

// Ledger returns a copy of the ledger for the protocol to go on from.
func (r *Replica) Ledger() *mrbp.Ledger { return r.ledger.Fork() }

// Charter is what a group is founded with.
type Charter struct {
	Group       uuid.UUID
	Founder     mrbp.Member
	Timing      mrbp.Timing
	Body, Level int
	Time        time.Duration // group time
}

// Found starts a group of one on the present state. If there was a group
// before, its other members are evicted and its open actions abort.
func (r *Replica) Found(c Charter) (Effects, error) {
	var old []mrbp.Member
	founder, now := c.Founder, c.Time
	if r.ledger != nil {
		old, now = r.ledger.Members(), max(now, r.ledger.Time())
	} else {
		r.Version = r.machine.Version()
	}
	if c.Level < 2 { // the first release knows only the fixed pace
		c.Timing.Turn = 0
	}
	ledger, err := mrbp.Found(founder, c.Timing, c.Body, now.Truncate(time.Microsecond))
	if err != nil {
		return Effects{}, err
	}
	ledger.Raise(c.Level)
	r.ledger, r.fx = ledger, Effects{Time: ledger.Time()}
	r.Hash = sha256.Sum256(append(r.Hash[:], c.Group[:]...))
	for len(r.Actions) > 0 {
		r.decide(r.Actions[0], false)
	}
	for _, m := range old {
		if m.Name != founder.Name {
			r.seat(Evicted, m.Name)
		}
	}
	if !slices.ContainsFunc(old, func(m mrbp.Member) bool { return m.Name == founder.Name }) {
		r.seat(Joined, founder.Name)
	}
	r.declare(founder.Name, r.machine.Version()) // what the old members declared no longer counts
	r.listTimers()
	return r.fx, r.err
}

// Apply takes the next committed record; one that a snapshot has overtaken
// does nothing. After an error the replica is unusable.
func (r *Replica) Apply(rec *mrbp.Record) (Effects, error) {
	if rec.Slot() <= r.ledger.Committed() || r.err != nil {
		return Effects{}, r.err
	}
	r.fx = Effects{Slot: rec.Slot(), Time: max(r.ledger.Time(), rec.Stamp())}
	r.fx.Entries, r.fx.Outcomes = make([]Entry, 0, rec.Len()), make([]Outcome, 0, rec.Len())
	before := r.Work
	r.expireActions()
	r.fireTimers(rec.Note())
	r.ledger.Commit(rec, r.deliver)
	r.listTimers()
	r.fx.Snapshot = r.snapshotDue(before)
	return r.fx, r.err
}

func (r *Replica) deliver(d mrbp.Delivery) {
	out, work, index := Outcome{ID: d.ID, Err: d.Err, Slot: r.fx.Slot, Level: r.ledger.Level()}, true, r.Index
	switch {
	case d.Err != nil:
	case d.Kind == mrbp.Data:
		work = r.operate(d, &out)
	case d.Kind == mrbp.Barrier:
		out.Barrier = d.Data
	case d.Kind == mrbp.Join:
		r.change(Joined, d.Subject.Name)
	case d.Kind == mrbp.Leave:
		r.change(Left, d.Subject.Name)
	case d.Kind == mrbp.Evict:
		r.change(Evicted, d.Subject.Name)
	}
	if work && r.Index == index { // it fills the log though it made no entry
		r.Work.Entries++
		r.Work.Bytes += uint64(len(d.Data))
	}
	if out.Index == 0 {
		out.Index = r.Index
	}
	r.fx.Outcomes = append(r.fx.Outcomes, out)
}

func (r *Replica) change(kind Kind, name string) {
	r.seat(kind, name)
	r.upgrade()
}

func (r *Replica) seat(kind Kind, name string) {
	r.Tenures = r.Tenures.after(kind, name, r.Index+1, r.Version)
	r.enter(Entry{Kind: kind, Source: name})
}

// enter numbers an entry, hashes it, and gives the machine those that are its business.
func (r *Replica) enter(e Entry) (result any) {
	if r.err != nil {
		return nil
	}
	if known := r.machine.Version(); r.Version > known {
		r.err = fmt.Errorf("%w: the group has version %d from entry %d on, and this unit runs version %d; upgrade it", ErrVersion, r.Version, r.Index+1, known)
		return nil
	}
	// Each unit encodes a timer's command for itself, so its bytes differ between versions of the machine.
	shared := e.Command
	if e.Timer != "" {
		shared = []byte(e.Timer)
	}
	r.Index++
	r.Work.Entries++
	r.Work.Bytes += uint64(len(shared))
	e.Index, e.Time, e.Version, e.Level = r.Index, r.fx.Time, r.Version, r.ledger.Level()

	h := sha256.New()
	head := pack.Uint(append(make([]byte, 0, 128), r.Hash[:]...), e.Index, uint64(e.Time), uint64(e.Kind), uint64(e.Version), e.Action)
	h.Write(pack.Bytes(head, []byte(e.Source)))
	h.Write(shared)
	h.Sum(r.Hash[:0])

	if e.Kind != Asked && e.Kind != Aborted {
		if e.Result, r.err = r.machine.Apply(&e, &r.Timers); r.err != nil {
			r.err = fmt.Errorf("applying entry %d: %w", e.Index, r.err)
		}
	}
	r.fx.Entries = append(r.fx.Entries, e)
	return e.Result
}

func (r *Replica) alarm() (at time.Duration) {
	if len(r.Timers.Pending) > 0 && r.ledger.Level() == 1 {
		at = r.Timers.Pending[0].Due
	}
	for _, a := range r.Actions {
		if over := a.Deadline + time.Microsecond; at == 0 || over < at {
			at = over
		}
	}
	return at
}
