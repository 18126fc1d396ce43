package shell

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/mrbp"
)

// maxBatch is the most datagrams that a device gets at once.
const maxBatch = 32

// The datagrams that may wait for the transport. One more is lost, as on the air.
const (
	maxPrompt = 512
	maxBulk   = 2048
)

var errQueueFull = errors.New("the transport takes frames more slowly than they come")

// plain is the device of a transport that has no other.
type plain struct{ Transport }

func (plain) Start()               {}
func (plain) Traits() radio.Traits { return radio.Traits{} }

func (p plain) Send(batch []radio.Datagram, lost func(error)) {
	for _, d := range batch {
		if err := p.Transport.Send(d.Data); err != nil {
			lost(err)
		}
	}
}

func (p plain) Receive(_ bool, buf []byte) (int, netip.AddrPort, error) {
	n, err := p.Transport.Receive(buf)
	return n, netip.AddrPort{}, err
}

// Traits implements engine.Host.
func (s *Shell) Traits() radio.Traits { return s.device.Traits() }

func (s *Shell) receive(e *engine.Engine, direct bool, heard chan<- struct{}) {
	buf := make([]byte, 2*mrbp.MaxBody)
	for {
		n, from, err := s.device.Receive(direct, buf)
		if err != nil {
			e.Fail(fmt.Errorf("receiving: %w", err)) // no news to an engine that is closing
			return
		}
		if e.Receive(buf[:n], radio.Source{Addr: from, Direct: direct}) {
			select {
			case heard <- struct{}{}:
			default:
			}
		}
	}
}

// Send implements engine.Host.
func (s *Shell) Send(d radio.Datagram) {
	queue := s.prompt
	if d.Class == radio.Bulk {
		queue = s.bulk
	}
	select {
	case queue <- d:
	default:
		s.overflow.Add(1)
	}
}

// startSending gives bulk a goroutine of its own, as it waits for room in the device. A user's transport gets one call at a time.
func (s *Shell) startSending(lost func(error)) {
	if _, single := s.device.(plain); single {
		s.running.Go(func() { s.transmit(s.prompt, s.bulk, 1, lost) })
		return
	}
	s.running.Go(func() { s.transmit(s.prompt, nil, maxBatch, lost) })
	s.running.Go(func() { s.transmit(s.bulk, nil, maxBatch, lost) })
}

// transmit sends from the first queue, and from the second while that is empty.
func (s *Shell) transmit(first, second chan radio.Datagram, limit int, lost func(error)) {
	for batch := make([]radio.Datagram, 0, limit); ; batch = batch[:0] {
		select {
		case <-s.stop:
			return
		default:
		}
		if len(first) == 0 {
			select {
			case d := <-first:
				batch = append(batch, d)
			case d := <-second:
				batch = append(batch, d)
			case <-s.stop:
				return
			}
		}
		for len(batch) < limit && len(first) > 0 {
			batch = append(batch, <-first)
		}
		s.device.Send(batch, lost)
		for range s.overflow.Swap(0) {
			lost(errQueueFull)
		}
	}
}
