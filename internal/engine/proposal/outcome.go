package proposal

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/mrbp"
)

var (
	errUnseated = errors.New("the unit lost its seat in the ring")
	errNoWord   = fmt.Errorf("it was sent, and this unit has heard no decision in time: %w", context.DeadlineExceeded)
	errOvertook = errors.New("the unit caught up by a snapshot, which hides single entries")
)

// Cancel ends a ticket now, if it has no outcome yet.
func (q *Queue) Cancel(t *Ticket, cause error) {
	q.fail(t, fmt.Errorf("%w while %s", cause, q.cfg.Why(t.heldBack)))
}

// fail ends a ticket whose outcome has not been seen.
func (q *Queue) fail(t *Ticket, cause error) {
	if t.ended {
		return
	}
	if t.started() {
		q.end(t, fmt.Errorf("%w: %w", ErrUnknown, cause))
		return
	}
	if t.proposal != nil {
		q.ring.Withdraw(t.proposal)
	}
	q.end(t, t.request.Refusal(cause))
}

func (q *Queue) end(t *Ticket, err error) {
	delete(q.all, t.serial)
	q.release(t)
	if t.started() {
		delete(q.started, t.proposal.ID)
	}
	if t.request.Ask != nil {
		delete(q.asked, t.Outcome.Index)
	}
	q.bytes -= len(t.request.Data)
	t.ended, t.Err, t.Delay = true, err, q.loop.Now()-t.at
	t.request, t.proposal = Request{}, nil
	if err == nil && !t.own {
		q.CommitDelay.Observe(t.Delay)
	}
	close(t.Done)
}

// release notes that a ticket no longer waits to be sent.
func (q *Queue) release(t *Ticket) {
	if q.held[t.proposal] != nil && t.request.Bulk {
		q.heldBulk--
	}
	delete(q.held, t.proposal)
}

// Track takes the proposals that a step of the ring has sent, and those that it never will.
func (q *Queue) Track(started, void []*mrbp.Proposal) {
	for _, proposal := range started {
		if t := q.held[proposal]; t != nil {
			q.release(t)
			if q.started[proposal.ID] = t; !t.request.Bulk {
				q.waited = q.loop.Now() - max(t.at, q.blockedAt)
			}
		}
	}
	for _, proposal := range void {
		if t := q.held[proposal]; t != nil {
			q.fail(t, errUnseated)
		}
	}
}

// Sweep finds the tickets that the log has passed. The function that it returns
// ends those that still have no outcome, so it must not be called before the
// replica has applied all that has committed so far.
func (q *Queue) Sweep() (end func()) {
	spent := slices.DeleteFunc(q.inOrder(), func(t *Ticket) bool { return !t.started() || !q.ring.Spent(t.proposal.ID) })
	return func() {
		for _, t := range spent {
			switch {
			case t.ended:
			case t.murky:
				q.fail(t, errOvertook)
			case q.asked[t.Outcome.Index] != t: // an open action goes on without its proposer
				q.end(t, t.request.Refusal(errUnseated))
			}
		}
	}
}

// Blur notes that a snapshot has skipped entries, among which any outcome may have been.
func (q *Queue) Blur() {
	for _, t := range q.started {
		t.murky = true
	}
	if q.cfg.Observer && q.ring != nil {
		q.renewPetition()
	}
}

// Resolve takes what became of a proposal of any unit, and reports whether it is this unit's and has an index.
func (q *Queue) Resolve(out replica.Outcome) bool {
	q.resolvePetition(out)
	t := q.started[out.ID]
	if t == nil {
		return false
	}
	switch t.Outcome = out; {
	case out.Err != nil:
		t.Outcome.Index = 0
		q.end(t, t.request.Refusal(out.Err))
	case t.request.Ask != nil:
		q.asked[out.Index] = t
	default:
		q.end(t, nil)
	}
	return out.Err == nil && !t.own
}

// Decide takes the end of a coordinated action of any unit, and reports whether it is this unit's.
func (q *Queue) Decide(d replica.Decision) bool {
	t := q.asked[d.Action]
	if t != nil {
		t.Decision = d
		q.end(t, nil)
	}
	return t != nil
}
