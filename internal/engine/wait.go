package engine

import (
	"context"
	"slices"
)

// A waiter is a caller blocked on a condition of the engine's state.
type waiter struct {
	met  func() (bool, error)
	err  error
	done chan struct{}
}

// Await blocks until met, which runs under the engine's lock, returns true or
// an error; or until ctx ends or the unit stops.
func (e *Engine) Await(ctx context.Context, met func() (bool, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := &waiter{met: met}
	e.look(func() {
		if !e.settle(w) {
			w.done = make(chan struct{})
			e.waiters = append(e.waiters, w)
			e.step()
		}
	})
	if w.done == nil {
		return w.err
	}
	if err := e.host.Wait(ctx, w.done); err != nil {
		e.look(func() {
			if i := slices.Index(e.waiters, w); i >= 0 {
				e.waiters, w.err = slices.Delete(e.waiters, i, i+1), err
			}
		})
	}
	return w.err
}

func (e *Engine) settle(w *waiter) bool {
	ok, err := w.met()
	if !ok && err == nil {
		err = e.err
	}
	w.err = err
	return ok || err != nil
}

func (e *Engine) wakeWaiters() {
	e.waiters = slices.DeleteFunc(e.waiters, func(w *waiter) bool {
		if !e.settle(w) {
			return false
		}
		close(w.done)
		return true
	})
}
