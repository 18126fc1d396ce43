package fsm

import (
	"runtime"
	"slices"
	"sync/atomic"
)

// A guard tells whether its caller is inside code that holds the machine:
// Apply, or a read. Waiting for the group from there would deadlock. Go has no
// goroutine-local state, so it looks for run's frame on the stack.
type guard struct{ active atomic.Int32 }

//go:noinline
func (g *guard) run(f func()) {
	g.active.Add(1)
	defer g.active.Add(-1)
	f()
}

// guardPC is the address to which f returns in run.
var guardPC = func() uintptr {
	var pc [1]uintptr
	new(guard).run(func() { runtime.Callers(2, pc[:]) })
	return pc[0]
}()

func (g *guard) check() error {
	if g.active.Load() == 0 {
		return nil
	}
	var pcs [64]uintptr
	for skip := 2; ; skip += len(pcs) {
		n := runtime.Callers(skip, pcs[:])
		if slices.Contains(pcs[:n], guardPC) {
			return ErrWouldDeadlock
		}
		if n < len(pcs) {
			return nil
		}
	}
}
