package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/pack"
	"github.com/convoy/convoy/internal/replica"
	"github.com/convoy/convoy/mrbp"
)

// Every failed proposal wraps one of the first two.
var (
	ErrNotApplied = errors.New("not applied")
	ErrUnknown    = errors.New("outcome unknown")
	ErrBusy       = errors.New("the proposal queue is full")
	ErrObserver   = errors.New("an observer cannot propose")

	errUnseated = errors.New("the unit lost its seat in the ring")
	errOvertook = errors.New("the unit caught up by a snapshot, which hides single entries")
)

// maxQueueBytes bounds the proposals that have no outcome yet, beside Config.QueueLimit.
const maxQueueBytes = 16 << 20

// A Request is a proposal to make.
type Request struct {
	Kind   mrbp.Kind
	Data   []byte
	Urgent bool
	Within time.Duration // its expiry, from now; 0 for none
	// Command is set if it is the application's. It then waits until the group has Version.
	Command bool
	Version uint32
	// Ask makes it a coordinated action: it gives the data, for the deadline in group time.
	Ask func(deadline time.Duration) []byte
}

// A Ticket follows one proposal. Its exported fields may be read once Done is closed.
type Ticket struct {
	Done     chan struct{}
	Outcome  replica.Outcome
	Decision replica.Decision
	Delay    time.Duration
	Err      error

	request  Request
	proposal *mrbp.Proposal // nil until a unit has it
	serial   uint64
	at       time.Duration
	murky    bool // a snapshot may have swallowed its outcome
	heldBack bool // it waits for an upgrade
	own      bool // the engine proposed it
	ended    bool
}

func (t *Ticket) started() bool { return t.proposal != nil && t.proposal.ID != mrbp.MessageID{} }

type proposals struct {
	serial  uint64
	bytes   int
	all     map[uint64]*Ticket // without an outcome, by serial
	held    map[*mrbp.Proposal]*Ticket
	started map[mrbp.MessageID]*Ticket
	asked   map[uint64]*Ticket // coordinated actions, by their Asked entry
	timed   []*Ticket          // those that can expire before they are sent
	// petition is the barrier that an observer has asked a neighbour for. It
	// serves the reads that began before it was made.
	petition       []byte
	petitionCovers uint64
}

// inOrder lists the open tickets, oldest first.
func (p *proposals) inOrder() []*Ticket {
	return slices.SortedFunc(maps.Values(p.all), func(a, b *Ticket) int { return cmp.Compare(a.serial, b.serial) })
}

// Submit queues a proposal, or refuses it at once.
func (e *Engine) Submit(r Request) (t *Ticket, err error) {
	e.look(func() {
		p := &e.proposals
		if r.Ask != nil {
			r.Data = r.Ask(e.groupTime() + r.Within)
		}
		switch {
		case e.err != nil:
			err = e.err
		case e.cfg.Observer && r.Kind != mrbp.Barrier:
			err = ErrObserver
		case e.view.Leaving:
			err = fmt.Errorf("%w: it is leaving", ErrClosed)
		case r.Ask != nil && e.modes.mode != Active:
			err = fmt.Errorf("a deadline needs a current view, and the unit is %s", e.modes.mode)
		case len(p.all) >= e.cfg.QueueLimit || p.bytes+len(r.Data) > maxQueueBytes:
			e.stats.refused++
			err = fmt.Errorf("%w: %d proposals and %d bytes are waiting", ErrBusy, len(p.all), p.bytes)
		default:
			t = e.enqueue(r)
			e.step()
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotApplied, err)
	}
	return t, nil
}

func (e *Engine) enqueue(r Request) *Ticket {
	p := &e.proposals
	if p.all == nil {
		p.all, p.held = map[uint64]*Ticket{}, map[*mrbp.Proposal]*Ticket{}
		p.started, p.asked = map[mrbp.MessageID]*Ticket{}, map[uint64]*Ticket{}
	}
	p.serial++
	t := &Ticket{Done: make(chan struct{}), request: r, serial: p.serial, at: e.now}
	p.all[t.serial], p.bytes = t, p.bytes+len(r.Data)
	if r.Within > 0 {
		p.timed = append(p.timed, t)
	}
	e.handOver(t)
	return t
}

// proposeOwn proposes for the engine itself. Nobody waits for the outcome.
func (e *Engine) proposeOwn(data []byte, urgent bool, expiry time.Duration) {
	if within := expiry - e.groupTime(); e.err == nil && e.view.Member && within > 0 {
		e.enqueue(Request{Data: data, Urgent: urgent, Within: within}).own = true
	}
}

// handOver gives a ticket to the unit. One with an expiry waits until the
// view has been current, as group time means nothing before.
func (e *Engine) handOver(t *Ticket) {
	if e.cfg.Observer {
		e.petition()
	} else if e.unit != nil && e.marks.trusted && t.proposal == nil && !e.holdBack(t) {
		e.propose(t)
	}
}

func (e *Engine) propose(t *Ticket) {
	r := t.request
	t.proposal = &mrbp.Proposal{Kind: r.Kind, Data: r.Data, Urgent: r.Urgent}
	if r.Within > 0 {
		t.proposal.Expiry = max(e.groupTime()+t.at+r.Within-e.now, 1)
	}
	e.proposals.held[t.proposal] = t
	if err := e.unit.Propose(t.proposal); err != nil {
		e.fail(t, err)
	}
}

func (e *Engine) handOverProposals() {
	for _, t := range e.proposals.inOrder() {
		e.handOver(t)
	}
}

func (e *Engine) petition() {
	if p := &e.proposals; e.unit != nil && p.petition == nil && len(p.all) > 0 {
		p.petition, p.petitionCovers = pack.Uint(slices.Clone(e.state.Unit[:]), e.state.Boot, p.serial), p.serial
		e.unit.Petition(p.petition)
	}
}

// Wait blocks until the ticket has its outcome. If ctx ends first, the
// proposal is withdrawn if it has not been sent, and else its outcome is unknown.
func (e *Engine) Wait(ctx context.Context, t *Ticket) {
	if err := e.Follow(ctx, t); err != nil {
		e.Cancel(t, err)
	}
}

// Follow blocks until the ticket has its outcome or ctx ends, and leaves the proposal alone.
func (e *Engine) Follow(ctx context.Context, t *Ticket) error { return e.host.Wait(ctx, t.Done) }

// Cancel ends a ticket now, if it has no outcome yet.
func (e *Engine) Cancel(t *Ticket, cause error) {
	e.look(func() { e.fail(t, e.explainWait(t, cause)) })
}

func (e *Engine) explainWait(t *Ticket, cause error) error {
	if t.heldBack {
		return fmt.Errorf("%w while %s", cause, e.awaitedUpgrade())
	}
	return fmt.Errorf("%w while %s", cause, e.standing())
}

// fail ends a ticket whose outcome has not been seen.
func (e *Engine) fail(t *Ticket, cause error) {
	if t.ended {
		return
	}
	if t.started() {
		e.end(t, fmt.Errorf("%w: %w", ErrUnknown, cause))
		return
	}
	if t.proposal != nil && e.unit != nil {
		e.unit.Withdraw(t.proposal)
	}
	e.end(t, fmt.Errorf("%w: %w", ErrNotApplied, cause))
}

func (e *Engine) end(t *Ticket, err error) {
	p := &e.proposals
	delete(p.all, t.serial)
	delete(p.held, t.proposal)
	if t.started() {
		delete(p.started, t.proposal.ID)
	}
	if t.request.Ask != nil {
		delete(p.asked, t.Outcome.Index)
	}
	p.bytes -= len(t.request.Data)
	t.ended, t.Err, t.Delay = true, err, e.now-t.at
	t.request, t.proposal = Request{}, nil
	if err == nil && !t.own {
		e.stats.commitDelay.observe(t.Delay)
	}
	close(t.Done)
}

func (e *Engine) failProposals(cause error) {
	for _, t := range e.proposals.inOrder() {
		e.fail(t, cause)
	}
	e.proposals.petition = nil
}

func (e *Engine) trackProposals(out mrbp.Output) {
	p := &e.proposals
	for _, proposal := range out.Started {
		if t := p.held[proposal]; t != nil {
			delete(p.held, proposal)
			p.started[proposal.ID] = t
		}
	}
	for _, proposal := range out.Void {
		if t := p.held[proposal]; t != nil {
			e.fail(t, errUnseated)
		}
	}
}

// expireProposals fails those that ran out of time before they could be sent.
func (e *Engine) expireProposals() {
	e.proposals.timed = slices.DeleteFunc(e.proposals.timed, func(t *Ticket) bool {
		if !t.ended && !t.started() && e.reached(t.at+t.request.Within) {
			e.fail(t, e.explainWait(t, mrbp.ErrExpired))
		}
		return t.ended || t.started()
	})
}

// sweepProposals ends the tickets that the log has passed without an outcome,
// once the replica has applied all that has committed so far.
func (e *Engine) sweepProposals() {
	spent := slices.DeleteFunc(e.proposals.inOrder(), func(t *Ticket) bool { return !t.started() || !e.unit.Spent(t.proposal.ID) })
	e.releaseHeld()
	e.job(Apply, func() (func(), error) {
		return func() {
			for _, t := range spent {
				switch {
				case t.ended:
				case t.murky:
					e.fail(t, errOvertook)
				case e.proposals.asked[t.Outcome.Index] != t: // an open action goes on without its proposer
					e.end(t, fmt.Errorf("%w: %w", ErrNotApplied, errUnseated))
				}
			}
		}, nil
	})
}

// blurProposals notes that a snapshot has skipped entries.
func (e *Engine) blurProposals() {
	for _, t := range e.proposals.started {
		t.murky = true
	}
	e.sweepProposals()
}

func (e *Engine) resolve(out replica.Outcome) {
	p := &e.proposals
	if p.petition != nil && slices.Equal(out.Barrier, p.petition) {
		for _, t := range p.inOrder() {
			if t.serial <= p.petitionCovers {
				t.Outcome = out
				e.end(t, nil)
			}
		}
		p.petition = nil
		e.unit.Petition(nil)
		e.petition()
	}
	t := p.started[out.ID]
	if t == nil {
		return
	}
	switch t.Outcome = out; {
	case out.Err != nil:
		t.Outcome.Index = 0
		e.end(t, fmt.Errorf("%w: %w", ErrNotApplied, out.Err))
	case t.request.Ask != nil:
		p.asked[out.Index] = t
	default:
		e.end(t, nil)
	}
}

func (e *Engine) decided(d replica.Decision) {
	if t := e.proposals.asked[d.Action]; t != nil {
		t.Decision = d
		e.end(t, nil)
	}
}
