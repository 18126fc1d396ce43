package drive

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/seal"
)

const (
	// MaxBody is the most that a core may send at once: with its seal, it fits IPv6 on Ethernet.
	MaxBody = 1452 - seal.Overhead
	// maxQueued is how many frames may wait for a socket.
	maxQueued = 4096
)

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
	// Carry puts an adapter under a node on the socket's host; radio is that host's transport, or nil. It
	// returns what fsm.Open runs the node on, and the functions that give a frame to the node and to the radio.
	Carry(radio any, o Overlay) (platform any, deliver, relay func(frame []byte), err error)
}

// An Overlay is an adapter that a simulated node sends through.
type Overlay struct {
	Send  func(frame []byte) // takes the node's frames
	Hear  func(frame []byte) // and the radio's
	Close func() error
}

type datagram struct {
	to    string
	frame []byte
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
				_ = r.halt(fmt.Errorf("%w: its socket has failed: %w", ErrClosed, err)) // the first failure says enough
				return
			}
			r.receive(i, from, buf[:n])
		}
	})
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
