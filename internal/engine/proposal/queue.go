package proposal

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/meter"
	"github.com/convoy/convoy/mrbp"
)

// maxBytes bounds the proposals that have no outcome yet, beside Config.Limit.
const maxBytes = 16 << 20

// shortQueue is how many unsent proposals never count as an overload.
const shortQueue = 16

// A Ring is the part of [mrbp.Unit] that takes proposals.
type Ring interface {
	Propose(*mrbp.Proposal) error
	Withdraw(*mrbp.Proposal) bool
	Spent(mrbp.MessageID) bool
	Petition(barrier []byte)
}

// Config is a queue's settings, and what it must know of its unit.
type Config struct {
	Limit     int
	Shed      bool // refuse below the limit too, while proposals wait too long for the channel
	Observer  bool
	GroupTime func() time.Duration
	// Version is the group's machine version.
	Version func() uint32
	// Patience is how long after its expiry a proposal that was sent may wait for its outcome.
	// It is 0 while the unit is not current.
	Patience func() time.Duration
	// Why says what a proposal is waiting for, to follow the word "while".
	Why func(heldForUpgrade bool) string
}

// A Queue holds the proposals that have no outcome yet.
type Queue struct {
	Refused     uint64 // with ErrBusy
	CommitDelay meter.Histogram

	loop *loop.Loop
	cfg  Config
	ring Ring // nil while the unit has no group
	open bool // the view has been current, so group time has a meaning

	blockedAt time.Duration // when the unit was last not current
	waited    time.Duration // since then, by the proposal that was sent last

	serial    uint64
	bytes     int
	all       map[uint64]*Ticket // by serial
	held      map[*mrbp.Proposal]*Ticket
	heldBulk  int // of those
	started   map[mrbp.MessageID]*Ticket
	asked     map[uint64]*Ticket // coordinated actions, by their Asked entry
	timed     []*Ticket          // those with an expiry, among them some that have ended
	expiresAt time.Duration      // the earliest of their expiries
	heldBack  []*Ticket          // commands in the order proposed, of which the first needs a newer version
	petition  petition
}

// New returns an empty queue.
func New(l *loop.Loop, cfg Config) *Queue {
	return &Queue{
		loop: l, cfg: cfg, all: map[uint64]*Ticket{}, held: map[*mrbp.Proposal]*Ticket{},
		started: map[mrbp.MessageID]*Ticket{}, asked: map[uint64]*Ticket{},
	}
}

// Len is how many proposals have no outcome.
func (q *Queue) Len() int { return len(q.all) }

// Backlogged reports whether many proposals wait to be sent, so that a further one must wait too.
func (q *Queue) Backlogged() bool { return len(q.held)-q.heldBulk >= shortQueue }

// inOrder lists the open tickets, oldest first.
func (q *Queue) inOrder() []*Ticket {
	return slices.SortedFunc(maps.Values(q.all), func(a, b *Ticket) int { return cmp.Compare(a.serial, b.serial) })
}

// Attach gives the queue its ring. run must differ from that of any other run of any unit.
func (q *Queue) Attach(ring Ring, run []byte) {
	q.ring, q.petition.run = ring, run
	q.handOverAll()
}

// Open lets proposals go to the ring.
func (q *Queue) Open() {
	q.open = true
	q.handOverAll()
}

// Detach fails all proposals, and has later ones wait for another ring.
func (q *Queue) Detach(cause error) {
	for _, t := range q.inOrder() {
		q.fail(t, cause)
	}
	q.ring, q.open, q.petition = nil, false, petition{}
}

// Submit queues a proposal, or refuses it at once.
func (q *Queue) Submit(r Request) (*Ticket, error) {
	if r.Ask != nil {
		r.Data = r.Ask(q.cfg.GroupTime() + r.Within)
	}
	switch {
	case q.cfg.Observer && r.Kind != mrbp.Barrier:
		return nil, ErrObserver
	case len(q.all) >= q.cfg.Limit || q.bytes+len(r.Data) > maxBytes,
		r.Bulk && (len(q.all) >= q.cfg.Limit-q.cfg.Limit/4 || q.bytes+len(r.Data) > maxBytes*3/4): // what may overtake it must find room
		q.Refused++
		return nil, fmt.Errorf("%w: %d proposals and %d bytes are waiting", ErrBusy, len(q.all), q.bytes)
	case q.cfg.Shed && !r.Bulk && q.Backlogged() && q.waited > q.cfg.Patience():
		q.Refused++
		return nil, fmt.Errorf("%w: %d proposals are waiting for the channel, and the last waited %v", ErrBusy, len(q.held), q.waited.Round(time.Millisecond))
	}
	return q.enqueue(r), nil
}

// SubmitOwn proposes for the engine itself, past any limit. Nobody waits for the outcome.
func (q *Queue) SubmitOwn(data []byte, urgent bool, within time.Duration) {
	q.enqueue(Request{Data: data, Urgent: urgent, Within: within}).own = true
}

func (q *Queue) enqueue(r Request) *Ticket {
	q.serial++
	t := &Ticket{Done: make(chan struct{}), request: r, serial: q.serial, at: q.loop.Now()}
	q.all[t.serial], q.bytes = t, q.bytes+len(r.Data)
	if r.Within > 0 {
		if len(q.timed) == 0 || t.at+r.Within < q.expiresAt {
			q.expiresAt = t.at + r.Within
		}
		q.timed = append(q.timed, t)
	}
	q.handOver(t)
	return t
}

func (q *Queue) handOverAll() {
	for _, t := range q.inOrder() {
		q.handOver(t)
	}
}

func (q *Queue) handOver(t *Ticket) {
	if q.cfg.Observer {
		q.sendPetition()
	} else if q.open && t.proposal == nil && !q.holdBack(t) {
		q.propose(t)
	}
}

func (q *Queue) propose(t *Ticket) {
	r := t.request
	t.proposal = &mrbp.Proposal{Kind: r.Kind, Data: r.Data, Urgent: r.Urgent, Bulk: r.Bulk}
	if r.Within > 0 {
		t.proposal.Expiry = max(q.cfg.GroupTime()+t.at+r.Within-q.loop.Now(), 1)
	}
	if q.held[t.proposal] = t; r.Bulk {
		q.heldBulk++
	}
	if err := q.ring.Propose(t.proposal); err != nil {
		q.fail(t, err)
	}
}

// holdBack reports whether a command must wait for the group's version, or
// behind one that does. So no unit is sent what it cannot apply.
func (q *Queue) holdBack(t *Ticket) bool {
	if r := t.request; !t.heldBack && r.Command && (len(q.heldBack) > 0 || r.Version > q.cfg.Version()) {
		t.heldBack, q.heldBack = true, append(q.heldBack, t)
	}
	return t.heldBack
}

// Step fails the proposals that have run out of time, and releases those that an upgrade has freed.
func (q *Queue) Step() {
	if q.cfg.Patience() == 0 {
		q.blockedAt, q.waited = q.loop.Now(), 0
	}
	if len(q.timed) > 0 && (q.loop.Reached(q.expiresAt) || len(q.timed) > 2*len(q.all)) {
		q.expire()
	}
	q.heldBack = slices.DeleteFunc(q.heldBack, func(t *Ticket) bool { return t.ended })
	for len(q.heldBack) > 0 && q.heldBack[0].request.Version <= q.cfg.Version() {
		t := q.heldBack[0]
		t.heldBack, q.heldBack = false, q.heldBack[1:]
		q.propose(t)
		q.loop.Again()
	}
}

// worthWaiting is for a proposal that was sent and has expired. Once a unit that
// is current has committed its start, the outcome is sure to come, however slow the machine.
func (q *Queue) worthWaiting(t *Ticket, expiry time.Duration) bool {
	patience := q.cfg.Patience()
	return patience > 0 && (t.request.Ask == nil && q.ring.Spent(t.proposal.ID) || !q.loop.Reached(expiry+patience))
}

func (q *Queue) expire() {
	q.expiresAt = math.MaxInt64
	q.timed = slices.DeleteFunc(q.timed, func(t *Ticket) bool {
		switch expiry := t.at + t.request.Within; {
		case t.ended:
		case !t.started() && q.loop.Reached(expiry):
			q.Cancel(t, mrbp.ErrExpired)
		case t.started() && q.loop.Reached(expiry) && !q.worthWaiting(t, expiry):
			q.Cancel(t, errNoWord)
		default:
			q.expiresAt = min(q.expiresAt, expiry)
		}
		return t.ended
	})
}
