// Package shell drives an engine with goroutines, a real clock and a real
// transport. It decides nothing.
package shell

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/host/rt"
)

// A Transport is fsm.Transport.
type Transport interface {
	Send(frame []byte) error
	Receive(buf []byte) (int, error)
	Close() error
}

// A Shell is an engine.Host.
type Shell struct {
	transport    Transport
	device       radio.Device
	now          func() time.Duration
	lanes        [loop.Lanes]rt.Lane
	prompt, bulk chan radio.Datagram
	overflow     atomic.Int64
	timer        *time.Timer
	stop         chan struct{}
	running      sync.WaitGroup
}

// New returns a shell that owns the transport once it is started.
func New(t Transport) *Shell {
	device, ok := radio.Behind(t).(radio.Device)
	if !ok {
		device = plain{t}
	}
	device.Start()
	return &Shell{
		transport: t, device: device, now: rt.NewClock(), timer: time.NewTimer(time.Hour), stop: make(chan struct{}),
		prompt: make(chan radio.Datagram, maxPrompt), bulk: make(chan radio.Datagram, maxBulk),
	}
}

// Now implements engine.Host.
func (s *Shell) Now() time.Duration { return s.now() }

// Read implements engine.Host.
func (s *Shell) Read(p []byte) (int, error) { return rand.Read(p) }

// Start implements engine.Host.
func (s *Shell) Start(e *engine.Engine) {
	heard := make(chan struct{}, 1) // frames that come in a burst share one step
	s.running.Go(func() { s.receive(e, false, heard) })
	if s.device.Traits().Direct {
		s.running.Go(func() { s.receive(e, true, heard) })
	}
	s.startSending(e.Lost)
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
