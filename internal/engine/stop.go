package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/convoy/convoy/mrbp"
)

// ErrClosed reports a unit that was closed, has left, or has stopped on an error.
var ErrClosed = errors.New("the node has stopped")

// explain adds the way out to an error that stops the protocol.
func explain(err error) error {
	switch {
	case errors.Is(err, mrbp.ErrTwin):
		return fmt.Errorf("%w; %s", err, "move this data folder aside and start the unit again: it rejoins as a new unit")
	case errors.Is(err, mrbp.ErrNameTaken):
		return fmt.Errorf("%w; give this unit another name, or stop the other one", err)
	}
	return err
}

// stop ends the unit's part in the group. Nothing is voted or sent after it.
func (e *Engine) stop(err error) {
	if e.err != nil {
		return
	}
	if e.err = err; !errors.Is(err, ErrClosed) {
		e.log.Error("stopping", "err", err)
		e.err = fmt.Errorf("%w: %w", ErrClosed, err)
		e.abandonControl()
	}
	e.setMode(Stopped)
	e.failProposals(e.err)
	e.wakeWaiters()
	close(e.done)
	e.announceStop()
}

// Done is closed when the unit has stopped.
func (e *Engine) Done() <-chan struct{} { return e.done }

// Err returns what stopped the unit; nil if it runs, was closed or has left.
func (e *Engine) Err() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err == ErrClosed { //nolint:errorlint // a wrapped ErrClosed carries a cause
		return nil
	}
	return e.err
}

// Close stops the unit without leaving the ring, and releases the host and the store.
func (e *Engine) Close() error {
	// What has committed since the last write should be in the folder, for those who read it offline.
	var target uint64
	_ = e.Await(context.Background(), func() (bool, error) { // an error is a stop, which leaves nothing to save
		if target == 0 && e.unit != nil {
			target = e.stats.syncTime.Count + e.writing + 1
			e.unit.Save()
		}
		return e.unit == nil || e.stats.syncTime.Count >= target, nil
	})
	var second bool
	e.do(func() {
		e.stop(ErrClosed)
		second, e.closing = e.closing, true
	})
	if _, inline := e.host.(Platform); inline && second {
		return e.closed // the first call may be further up this very stack
	}
	e.release.Do(func() {
		e.closed = e.host.Stop()
		e.fetching.file.discard()
		e.closed = errors.Join(e.closed, e.store.Close())
	})
	return e.closed
}

func (e *Engine) announceStop() {
	if hook := e.cfg.Hooks.Stop; hook != nil {
		e.host.Go(Modes, func() { hook(e.Err()) })
	}
}
