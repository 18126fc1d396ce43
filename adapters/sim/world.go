package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"
)

// Config describes a world. The zero value is a lossless network in which all hear all.
type Config struct {
	Seed uint64
	Conditions
	// Radio, if set, gives frames airtime, and has them contend and collide.
	Radio *Radio
	// Links, if set, gives the share of frames that one host can get through
	// to another at a time; 0 is out of range. Hosts count from 0 in the order made.
	Links func(from, to int, at time.Duration) float64
	// Margin, if set, gives by how many dB a host's signal at another is above what the
	// Radio's BitRate needs. It takes the place of a sharp edge: see [Movement.Margins].
	Margin func(from, to int, at time.Duration) float64
	// Sync is about how long a disk takes to sync. The default is a millisecond.
	Sync time.Duration
}

// A World is virtual time, and the hosts that live in it.
type World struct {
	cfg            Config
	random         *rand.Rand
	now            time.Duration
	queue          queue
	hosts          []*Host
	named          map[string]*Host
	cuts           func(from, to *Host) bool
	tap            func(Frame) bool
	linkConditions func(from, to string) Conditions
	air            Airtime
	accessPoints   map[int]*Host // by cell
	fading         map[[2]int]*rayleigh
}

// New returns a world at time zero.
func New(cfg Config) *World {
	if cfg.Sync == 0 {
		cfg.Sync = time.Millisecond
	}
	return &World{
		cfg: cfg, random: rand.New(rand.NewPCG(cfg.Seed, 0x636f6e766f79)),
		named: map[string]*Host{}, accessPoints: map[int]*Host{}, fading: map[[2]int]*rayleigh{},
	}
}

// Now returns the virtual time.
func (w *World) Now() time.Duration { return w.now }

// After has f called after a delay.
func (w *World) After(delay time.Duration, f func()) { w.queue.push(w.now+max(delay, 0), f) }

// Every has f called at an interval, which must be positive, until stop is called.
func (w *World) Every(interval time.Duration, f func()) (stop func()) {
	if interval <= 0 {
		panic("sim: the interval must be positive")
	}
	stopped := false
	var tick func()
	tick = func() {
		if !stopped {
			w.After(interval, tick)
			f()
		}
	}
	w.After(interval, tick)
	return func() { stopped = true }
}

// Run lets time pass.
func (w *World) Run(d time.Duration) { w.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done, which it asks after every event, but no
// longer than limit. It reports whether done came true.
func (w *World) RunUntil(limit time.Duration, done func() bool) bool {
	end := w.now + limit
	for !done() {
		if len(w.queue.events) == 0 || w.queue.events[0].at > end {
			w.now = max(w.now, end)
			return done()
		}
		e := w.queue.pop()
		w.now = max(w.now, e.at)
		e.run()
	}
	return true
}

// Context returns a context that ends, with context.DeadlineExceeded, after a span of virtual time.
func (w *World) Context(d time.Duration) context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	w.After(d, cancel)
	return virtualDeadline{ctx}
}

type virtualDeadline struct{ context.Context }

func (c virtualDeadline) Err() error {
	if c.Context.Err() != nil {
		return context.DeadlineExceeded
	}
	return nil
}

// patience ends a wait that nothing else would, so that a test fails and does not hang.
const patience = 10 * time.Minute

func (w *World) wait(ctx context.Context, done <-chan struct{}) (err error) {
	over := w.RunUntil(patience, func() bool {
		select {
		case <-done:
			return true
		default:
			err = ctx.Err()
			return err != nil
		}
	})
	if !over {
		return fmt.Errorf("sim: waited %v of virtual time: %w", patience, context.DeadlineExceeded)
	}
	return err
}

// upTo returns a random duration in [0, d].
func (w *World) upTo(d time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(max(d, 0)) + 1))
}

func (w *World) chance(p float64) bool { return p > 0 && w.random.Float64() < p }

func (w *World) fill(b []byte) (int, error) {
	for i := range b {
		b[i] = byte(w.random.Uint32())
	}
	return len(b), nil
}
