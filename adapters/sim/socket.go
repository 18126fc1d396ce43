package sim

import (
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/host/drive"
	"github.com/convoy/convoy/internal/host/radio"
)

// A Socket sends datagrams by address. It is what the autonomic, causal and broker adapters run on.
type Socket interface {
	SendTo(addr string, frame []byte) error
	ReceiveFrom(buf []byte) (n int, addr string, err error)
	Close() error
}

// Socket returns what an adapter needs to run on this host, in virtual time.
// An address is a host's name, and "" is all in range. A host has one socket
// open at a time, apart from its node, and the socket cannot be wrapped.
func (h *Host) Socket() Socket { return &socket{host: h} }

type socket struct {
	host    *Host
	receive func(from string, frame []byte)
	closed  bool
	waiting int
}

func (s *socket) ReceiveFrom([]byte) (int, string, error) { return 0, "", errWrapped }

func (s *socket) SendTo(addr string, frame []byte) error {
	p := packet{data: frame, socket: true, class: radio.Control, to: s.host.world.named[addr]}
	if addr != "" && p.to == nil {
		return fmt.Errorf("sim: no host is called %q", addr)
	}
	if !s.closed && s.host.frozenUntil <= s.host.world.now {
		s.host.send(p)
	}
	return nil
}

func (s *socket) Close() error {
	if s.closed = true; s.host.socket == s {
		s.host.socket = nil
	}
	return nil
}

func (s *socket) arrive(from string, frame []byte) {
	switch {
	case s == nil:
	case s.host.frozenUntil <= s.host.world.now:
		s.receive(from, frame)
	case s.waiting < socketBuffer:
		s.waiting++
		s.After(0, func() {
			s.waiting--
			s.receive(from, frame)
		})
	}
}

var _ drive.Simulated = (*socket)(nil)

func (s *socket) Attach(receive func(from string, frame []byte)) error {
	if s.host.socket != nil || s.closed {
		return fmt.Errorf("sim: host %q has a socket open already, or this one has been used", s.host.name)
	}
	s.receive, s.host.socket, s.host.crashed = receive, s, false
	return nil
}

// Carry implements drive.Simulated.
func (s *socket) Carry(air any, o drive.Overlay) (platform any, deliver, relay func(frame []byte), err error) {
	p, ok := air.(*process)
	if air == nil {
		p = &process{host: s.host}
	} else if !ok || p.host != s.host {
		return nil, nil, nil, errors.New("sim: a gateway's radio and socket must come from one host")
	}
	p.overlay, p.radioless = &o, air == nil
	return p, func(frame []byte) { p.take(frame, radio.Source{}) }, func(frame []byte) { p.transmit(packet{kind: "relayed", data: frame}) }, nil
}

func (s *socket) Now() time.Duration         { return s.host.clock.read(s.host.world.now) }
func (s *socket) Read(b []byte) (int, error) { return s.host.world.fill(b) }

func (s *socket) After(d time.Duration, f func()) {
	h := s.host
	h.world.After(h.clock.when(s.Now()+d)-h.world.now, func() {
		if h.frozenUntil > h.world.now {
			s.After(h.frozenUntil-h.world.now, f)
		} else if !s.closed {
			f()
		}
	})
}
