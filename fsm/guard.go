package fsm

import (
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"
)

// A guard tells whether its caller is inside code that holds its machine:
// Apply, or a read. Waiting for the group from there would deadlock. Go has no
// goroutine-local state, so run spells the guard's number in stack frames, and
// check looks for them. Another node's guard on the stack is no obstacle.
type guard struct {
	number uint64
	frames []uintptr // what run puts on the stack
	active atomic.Int32
}

var guards atomic.Uint64

func newGuard() *guard {
	g := &guard{number: guards.Add(1)}
	g.frames = make([]uintptr, bits.Len64(g.number)+2)
	g.run(func() { runtime.Callers(2, g.frames) })
	return g
}

//go:noinline
func (g *guard) run(f func()) {
	g.active.Add(1)
	defer g.active.Add(-1)
	spell(g.number, f)
}

// spell calls f beneath a frame for each bit of n. The two branches differ in their return address.
//
//go:noinline
func spell(n uint64, f func()) {
	switch {
	case n == 0:
		f()
	case n&1 == 0:
		spell(n/2, f)
	default:
		spell((n-1)/2, f)
	}
}

func (g *guard) check() error {
	if g.active.Load() == 0 {
		return nil
	}
	stack := make([]uintptr, 64)
	for runtime.Callers(2, stack) == len(stack) {
		stack = make([]uintptr, 2*len(stack))
	}
	for ; len(stack) >= len(g.frames); stack = stack[1:] {
		if slices.Equal(stack[:len(g.frames)], g.frames) {
			return ErrWouldDeadlock
		}
	}
	return nil
}
