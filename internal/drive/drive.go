// Package drive runs an adapter's pure core over sealed datagrams, on real
// sockets or in the simulator. It is to the autonomic, causal and broker
// adapters what the shell is to the engine, and decides nothing.
package drive

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/rt"
	"github.com/convoy/convoy/internal/seal"
)

const (
	// MaxBody is the most that a core may send at once: with its seal, it fits IPv6 on Ethernet.
	MaxBody = 1452 - seal.Overhead
	// maxQueued is how many frames may wait for a socket, and maxCalls how many callbacks for the application.
	maxQueued = 4096
	maxCalls  = 1 << 16
)

// ErrClosed reports a Runner that was closed, or whose socket has failed.
var ErrClosed = errors.New("closed")

// A Socket sends datagrams by address; "" is all in range, where there is such a thing.
type Socket interface {
	SendTo(addr string, frame []byte) error
	ReceiveFrom(buf []byte) (n int, addr string, err error)
	Close() error
}

// Simulated is a socket that brings its own time and randomness.
type Simulated interface {
	Socket
	io.Reader
	Attach(receive func(from string, frame []byte)) error
	Now() time.Duration
	After(time.Duration, func())
}

// A Core is a protocol without I/O. Its methods are called one at a time.
type Core interface {
	// Receive takes an authentic body from one of the sockets, and must not keep it. An error counts it as malformed.
	Receive(now time.Duration, socket int, from string, body []byte) error
	// Step does what is due, and returns when to step again; 0 for no time.
	Step(now time.Duration) time.Duration
}

// Config says how frames are sealed, and where they go.
type Config struct {
	Group    string // the default is "convoy"
	Keys     [][]byte
	Insecure bool // allows no keys
	Channel  seal.Channel
	Sockets  []Socket // all real or all simulated
}

// A Runner drives one core.
type Runner struct {
	cfg    Config
	sim    Simulated // nil in real time
	now    func() time.Duration
	random io.Reader

	mu      sync.Mutex
	core    Core
	sealer  *seal.Sealer
	scratch []byte
	wake    time.Duration
	timer   *time.Timer
	calls   []func()
	closed  bool
	drops   map[string]uint64

	lane    rt.Lane
	queues  []chan datagram
	running sync.WaitGroup
}

type datagram struct {
	to    string
	frame []byte
}

// Open makes the core with build, which may keep the Runner, and starts it. The
// sockets belong to the Runner, even if Open fails.
func Open(cfg Config, build func(r *Runner, now time.Duration) (Core, error)) (*Runner, error) {
	r := &Runner{cfg: cfg, now: rt.NewClock(), random: rand.Reader, drops: map[string]uint64{}}
	r.mu.Lock()
	err := r.start(build)
	r.mu.Unlock()
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Runner) start(build func(*Runner, time.Duration) (Core, error)) error {
	switch cfg := r.cfg; {
	case len(cfg.Sockets) == 0 || slices.Contains(cfg.Sockets, nil):
		return errors.New("a socket is missing")
	case cfg.Insecure == (len(cfg.Keys) > 0):
		return errors.New("give either a key or Insecure")
	}
	if r.sim, _ = r.cfg.Sockets[0].(Simulated); r.sim != nil {
		r.now, r.random = r.sim.Now, r.sim
	}
	sender, err := uuid.NewRandomFromReader(r.random)
	if err != nil {
		return err
	}
	if r.sealer, err = seal.New(cmp.Or(r.cfg.Group, "convoy"), sender, 0, r.random, r.cfg.Keys...); err != nil {
		return err
	}
	for i, s := range r.cfg.Sockets {
		if err := r.attach(i, s); err != nil {
			return err
		}
	}
	core, err := build(r, r.now())
	if err == nil {
		r.core = core
		r.step()
	}
	return err
}

func (r *Runner) attach(i int, s Socket) error {
	sim, simulated := s.(Simulated)
	if simulated != (r.sim != nil) {
		return errors.New("real and simulated sockets cannot be mixed")
	}
	if simulated {
		return sim.Attach(func(from string, frame []byte) { r.receive(i, from, frame) })
	}
	queue := make(chan datagram, maxQueued)
	r.queues = append(r.queues, queue)
	r.running.Go(func() {
		for d := range queue {
			if s.SendTo(d.to, d.frame) != nil {
				r.mu.Lock()
				r.drops["send_failed"]++
				r.mu.Unlock()
			}
		}
	})
	r.running.Go(func() {
		buf := make([]byte, 2048)
		for {
			n, from, err := s.ReceiveFrom(buf)
			if err != nil {
				_ = r.halt() // callers learn of it by ErrClosed
				return
			}
			r.receive(i, from, buf[:n])
		}
	})
	return nil
}

// Do runs f as one of the core's own calls, and then steps the core.
func (r *Runner) Do(f func(now time.Duration)) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || r.core == nil {
		return ErrClosed
	}
	f(r.now())
	r.step()
	return nil
}

func (r *Runner) receive(socket int, from string, frame []byte) {
	_ = r.Do(func(now time.Duration) { // a closed Runner has no use for it
		if r.sealer.Echo(frame) {
			return
		}
		h, body, err := r.sealer.Open(r.scratch[:0], frame)
		switch {
		case err != nil:
			r.drops[seal.Cause(err)]++
		case h.Channel != r.cfg.Channel:
			r.drops["other_channel"]++
		case r.core.Receive(now, socket, from, body) != nil:
			r.drops["malformed"]++
		}
		if err == nil {
			r.scratch = body
		}
	})
}

func (r *Runner) step() {
	now := r.now()
	next := r.core.Step(now)
	if next == 0 || r.wake != 0 && r.wake <= next {
		return
	}
	r.wake = next
	tick := func() {
		_ = r.Do(func(time.Duration) { // nor for a tick
			if r.wake == next {
				r.wake = 0
			}
		})
	}
	if r.sim != nil {
		r.sim.After(next-now, tick)
		return
	}
	if r.timer != nil {
		r.timer.Stop()
	}
	r.timer = time.AfterFunc(next-now, tick)
}

// Send seals a body and sends it. Only the core may call it. Like any datagram, the frame may be lost.
func (r *Runner) Send(socket int, to string, body []byte) {
	if len(body) > MaxBody {
		panic(fmt.Sprintf("drive: a core sent %d bytes, and the limit is %d", len(body), MaxBody))
	}
	frame := r.sealer.Seal(r.cfg.Channel, uuid.Nil, body)
	if r.sim != nil {
		if r.cfg.Sockets[socket].SendTo(to, frame) != nil {
			r.drops["send_failed"]++
		}
		return
	}
	select {
	case r.queues[socket] <- datagram{to, frame}:
	default:
		r.drops["send_failed"]++
	}
}

// Call has the application's f run soon, in order and outside the core. Only
// the core may call it. It reports false, and drops f, if 65,536 calls wait.
func (r *Runner) Call(f func()) bool {
	if len(r.calls) >= maxCalls {
		r.drops["slow_application"]++
		return false
	}
	r.calls = append(r.calls, f)
	if r.sim != nil {
		r.sim.After(0, r.callNext)
	} else {
		r.lane.Add(r.callNext)
	}
	return true
}

func (r *Runner) callNext() {
	r.mu.Lock()
	f, closed := r.calls[0], r.closed
	r.calls[0], r.calls = nil, r.calls[1:]
	r.mu.Unlock()
	if !closed {
		f()
	}
}

// Random gives random bytes, which in the simulator follow from its seed.
func (r *Runner) Random() io.Reader { return r.random }

// SetKeys makes the first key seal, and all of them open.
func (r *Runner) SetKeys(keys ...[]byte) (err error) {
	return cmp.Or(r.Do(func(time.Duration) { err = r.sealer.SetKeys(keys...) }), err)
}

// Drops counts what was dropped, by cause.
func (r *Runner) Drops() map[string]uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.drops)
}

// halt stops the core and the sockets, and returns their errors if it is the first to do so.
func (r *Runner) halt() (err error) {
	r.mu.Lock()
	already := r.closed
	if r.closed = true; r.timer != nil {
		r.timer.Stop()
	}
	r.mu.Unlock()
	if already {
		return nil
	}
	for _, queue := range r.queues {
		close(queue)
	}
	for _, s := range r.cfg.Sockets {
		if s != nil {
			err = errors.Join(err, s.Close())
		}
	}
	return err
}

// Close stops the core and closes the sockets. A callback may call it.
func (r *Runner) Close() error {
	err := r.halt()
	r.running.Wait()
	return err
}
