package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/convoy/convoy/internal/engine/audit"
	"github.com/convoy/convoy/internal/engine/history"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/replica"
)

// Submit queues a proposal, or refuses it at once.
func (e *Engine) Submit(r proposal.Request) (t *proposal.Ticket, err error) {
	e.loop.Look(func() {
		switch {
		case e.phase == stopped:
			err = e.loop.Err()
		case e.view.Leaving:
			err = fmt.Errorf("%w: it is leaving", loop.ErrClosed)
		case r.Ask != nil && !e.cfg.Observer && !e.modes.Usable():
			err = fmt.Errorf("a deadline needs a current view, and the unit is %s", e.modes.Mode())
		default:
			if t, err = e.proposals.Submit(r); err == nil && (r.Within > 0 || r.Urgent || !e.proposals.Backlogged()) {
				e.loop.Step()
			}
		}
	})
	if err != nil {
		return nil, r.Refusal(err)
	}
	return t, nil
}

// Wait blocks until the ticket has its outcome. If ctx ends first, the
// proposal is withdrawn if it has not been sent, and else its outcome is unknown.
func (e *Engine) Wait(ctx context.Context, t *proposal.Ticket) {
	if err := e.Follow(ctx, t); err != nil {
		e.Cancel(t, err)
	}
}

// Commit proposes, and waits for the outcome.
func (e *Engine) Commit(ctx context.Context, r proposal.Request) (*proposal.Ticket, error) {
	t, err := e.Submit(r)
	if err != nil {
		return nil, err
	}
	e.Wait(ctx, t)
	return t, t.Err
}

// Follow blocks until the ticket has its outcome or ctx ends, and leaves the proposal alone.
func (e *Engine) Follow(ctx context.Context, t *proposal.Ticket) error {
	return e.host.Wait(ctx, t.Done)
}

// Cancel ends a ticket now, if it has no outcome yet.
func (e *Engine) Cancel(t *proposal.Ticket, cause error) {
	e.loop.Look(func() { e.proposals.Cancel(t, cause) })
}

// SetKeys makes the first key seal this unit's frames, and all of them open others'. The engine keeps them.
func (e *Engine) SetKeys(keys [][]byte) (err error) {
	e.loop.Look(func() { err = e.link.SetKeys(keys) })
	return err
}

// SetHooks replaces the hooks, and tells the new ones the present mode.
func (e *Engine) SetHooks(h mode.Hooks) { e.loop.Look(func() { e.modes.SetHooks(h) }) }

// OnEntry has hook called for each entry that the unit holds, and each one after.
func (e *Engine) OnEntry(hook func(history.Event)) { e.loop.Look(func() { e.history.OnEntry(hook) }) }

// OnAsk sets who answers the coordinated actions that name this unit.
func (e *Engine) OnAsk(hook func(history.Event) bool) { e.loop.Look(func() { e.onAsk = hook }) }

// Watch returns a cursor at an index; 0 stands for the next entry to come.
func (e *Engine) Watch(from uint64) (c history.Cursor) {
	e.loop.Look(func() {
		if from == 0 && e.unit != nil {
			from = e.position.Index + 1
		}
		c = e.history.Cursor(from)
	})
	return c
}

// Next waits for the entry at the cursor, and moves on.
func (e *Engine) Next(ctx context.Context, c *history.Cursor) (ev history.Event, err error) {
	err = e.loop.Await(ctx, func() (ok bool, err error) {
		ev, ok, err = e.history.Next(c)
		return ok, err
	})
	return ev, err
}

// Snapshot takes a snapshot now, and returns its last entry once it is on disk.
func (e *Engine) Snapshot(ctx context.Context) (uint64, error) {
	var (
		l       *life
		logged  func() bool // a restart cannot use a snapshot that is ahead of the log
		index   uint64
		failure error
	)
	err := e.loop.Await(ctx, func() (bool, error) {
		switch {
		case e.unit == nil || l != nil && l != e.life:
			return false, errors.New("the unit has no group's state to take a snapshot of")
		case l == nil && e.phase == running && !e.shelf.Busy():
			l = e.life
			e.shelf.Take(func(i uint64, err error) { logged, index, failure = e.writer.Next(), i, err })
		}
		return logged != nil && logged(), failure
	})
	if err != nil {
		return 0, fmt.Errorf("snapshot: %w", err)
	}
	return index, nil
}

// Audit has every member hash its machine, and returns those that differ.
func (e *Engine) Audit(ctx context.Context) (diverged []audit.Divergence, err error) {
	t, err := e.Commit(ctx, proposal.Request{Data: replica.AuditOp()})
	if err != nil {
		return nil, err
	}
	var round *audit.Round
	var silent []string
	err = e.loop.Await(ctx, func() (bool, error) {
		if round = cmp.Or(round, e.auditor.Round(t.Outcome.Slot)); round == nil && e.position.Slot == t.Outcome.Slot {
			return false, nil // the round opens just after the record's entries are published
		} else if round == nil || round.Failed() {
			return false, fmt.Errorf("the machine could not be hashed at entry %d", t.Outcome.Index)
		}
		diverged, silent = e.auditor.Diverged(), round.Silent()
		return len(silent) == 0, nil
	})
	if err != nil && len(silent) > 0 {
		err = fmt.Errorf("no hash has come from %q: %w", silent, err)
	}
	return diverged, err
}
