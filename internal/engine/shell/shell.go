// Package shell drives an engine with goroutines, a real clock and a real
// transport. It decides nothing.
package shell

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/host/rt"
	"github.com/convoy/convoy/mrbp"
)

// A Transport is fsm.Transport.
type Transport interface {
	Send(frame []byte) error
	Receive(buf []byte) (int, error)
	Close() error
}

// A batcher is a transport that may take several frames at once, as udp.Conn does.
type batcher interface {
	BatchSender(transport any) func(frames [][]byte, lost func(error))
}

// maxBatch bounds the frames that an ACK may have to wait for.
const maxBatch = 32

// The frames that may wait for the transport. One more is lost, as on the air.
const (
	maxScheduled = 16
	maxOther     = 1024
)

var errQueueFull = errors.New("the transport takes frames more slowly than they come")

// A Shell is an engine.Host.
type Shell struct {
	transport Transport
	now       func() time.Duration
	lanes     [loop.Lanes]rt.Lane
	scheduled chan []byte
	other     chan []byte
	overflow  atomic.Int64
	timer     *time.Timer
	stop      chan struct{}
	running   sync.WaitGroup
}

// New returns a shell that owns the transport once it is started.
func New(t Transport) *Shell {
	return &Shell{
		transport: t, now: rt.NewClock(), timer: time.NewTimer(time.Hour), stop: make(chan struct{}),
		scheduled: make(chan []byte, maxScheduled), other: make(chan []byte, maxOther),
	}
}

// Now implements engine.Host.
func (s *Shell) Now() time.Duration { return s.now() }

// Read implements engine.Host.
func (s *Shell) Read(p []byte) (int, error) { return rand.Read(p) }

// Start implements engine.Host.
func (s *Shell) Start(e *engine.Engine) {
	heard := make(chan struct{}, 1) // frames that come in a burst share one step
	s.running.Go(func() { s.receive(e, heard) })
	s.running.Go(func() { s.transmit(e.Lost) })
	s.running.Go(func() {
		for {
			select {
			case <-s.timer.C:
				e.Tick()
			case <-heard:
				e.Step()
			case <-s.stop:
				return
			}
		}
	})
}

func (s *Shell) receive(e *engine.Engine, heard chan<- struct{}) {
	buf := make([]byte, 2*mrbp.MaxBody)
	for {
		n, err := s.transport.Receive(buf)
		if err != nil {
			e.Fail(fmt.Errorf("receiving: %w", err)) // no news to an engine that is closing
			return
		}
		if e.Receive(buf[:n]) && len(heard) == 0 {
			heard <- struct{}{}
		}
	}
}

func (s *Shell) transmit(lost func(error)) {
	send, limit := s.sendEach, 1
	if b, ok := s.transport.(batcher); ok && b.BatchSender(s.transport) != nil {
		send, limit = b.BatchSender(s.transport), maxBatch
	}
	for frames := make([][]byte, 0, limit); ; frames = frames[:0] {
		select {
		case <-s.stop:
			return
		default:
		}
		if frames = s.waiting(frames); len(frames) == 0 {
			select {
			case frame := <-s.scheduled:
				frames = append(frames, frame)
			case frame := <-s.other:
				frames = append(frames, frame)
			case <-s.stop:
				return
			}
		}
		send(s.waiting(frames), lost)
		for range s.overflow.Swap(0) {
			lost(errQueueFull)
		}
	}
}

// waiting fills frames up with those that are queued.
func (s *Shell) waiting(frames [][]byte) [][]byte {
	for _, queue := range [...]chan []byte{s.scheduled, s.other} {
		for len(frames) < cap(frames) && len(queue) > 0 {
			frames = append(frames, <-queue)
		}
	}
	return frames
}

func (s *Shell) sendEach(frames [][]byte, lost func(error)) {
	for _, frame := range frames {
		if err := s.transport.Send(frame); err != nil {
			lost(err)
		}
	}
}

// Send implements engine.Host. A site's ACK overtakes all other frames.
func (s *Shell) Send(frame []byte, kind mrbp.FrameKind) {
	queue := s.other
	if kind == mrbp.KindACK {
		queue = s.scheduled
	}
	select {
	case queue <- frame:
	default:
		s.overflow.Add(1)
	}
}

// Go implements engine.Host.
func (s *Shell) Go(l loop.Lane, steps ...func()) { s.lanes[l].Add(steps...) }

// WakeAt implements engine.Host.
func (s *Shell) WakeAt(t time.Duration) { s.timer.Reset(t - s.now()) }

// Wait implements engine.Host.
func (s *Shell) Wait(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Stop implements engine.Host. It does not wait for hooks, as one may be the caller.
func (s *Shell) Stop(release func() error) error {
	close(s.stop)
	s.timer.Stop()
	err := s.transport.Close()
	s.running.Wait()
	var released error
	if !rt.Within(engine.StopPatience, func() {
		s.awaitStorage()
		released = release()
	}) {
		return errors.Join(err, engine.ErrStuck)
	}
	rt.Within(rt.LogPatience, func() { s.lanes[loop.Logs].Wait() })
	return errors.Join(err, released)
}

func (s *Shell) awaitStorage() {
	// A job may hand its result on to another lane, so go round until none had to be waited for.
	for busy := true; busy; {
		busy = false
		for _, l := range loop.StorageLanes {
			busy = s.lanes[l].Wait() || busy
		}
	}
}
