package autonomic

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/internal/host/drive"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/pieces"
)

const (
	// frameLifetime allows a few repairs on a near link. After it the ring's own recovery has asked again.
	frameLifetime = 200 * time.Millisecond
	maxUnread     = 1024 // frames
)

type nodePlug = radio.Plug

// A Transport carries a ring's frames over an agent: it is an fsm.Transport for
// networks without broadcast. It is safe for concurrent use.
type Transport struct {
	nodePlug
	agent   *Agent
	gateway *gateway      // or nil
	frames  atomic.Uint32 // numbers them from a random start, which tells a restarted sender's pieces from its old ones
	joiner  pieces.Joiner[string]
	deliver func(frame []byte) // to the node

	unread    chan []byte
	overflows atomic.Uint64
	closed    chan struct{}
	close     func() error
}

// OpenTransport opens an agent for a node. The ring orders and repairs for
// itself, so frames are delivered as they come, and given up after
// cfg.Lifetime, by default 200 ms. cfg.OnMessage and cfg.Level must be unset.
// The socket belongs to the Transport, even if opening fails.
func OpenTransport(cfg Config) (*Transport, error) { return openTransport(cfg, nil) }

func openTransport(cfg Config, g *gateway) (t *Transport, err error) {
	if cfg.OnMessage != nil || cfg.Level != Accepted {
		return nil, errors.Join(errors.New("autonomic: a Transport takes no OnMessage and no Level"), closeSocket(cfg))
	}
	t = &Transport{gateway: g, unread: make(chan []byte, maxUnread), closed: make(chan struct{})}
	t.deliver = t.keep
	t.close = sync.OnceValue(func() error {
		close(t.closed)
		return errors.Join(t.agent.Close(), g.close())
	})
	cfg.Unordered, cfg.Lifetime, cfg.OnMessage = true, cmp.Or(cfg.Lifetime, frameLifetime), t.fromAgent
	if s, ok := cfg.Socket.(drive.Simulated); ok {
		if err := t.simulate(s); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	if t.agent, err = Open(cfg); err != nil {
		return nil, err
	}
	var start [4]byte
	_, _ = io.ReadFull(t.agent.runner.Random(), start[:]) // Open has just read from it, and any start will do
	t.frames.Store(binary.BigEndian.Uint32(start[:]))
	return t, nil
}

// simulate has the simulator call what goroutines otherwise would.
func (t *Transport) simulate(s drive.Simulated) error {
	var air any
	if t.gateway != nil {
		air = t.gateway.radio
	}
	platform, deliver, relay, err := s.Carry(air, drive.Overlay{Send: func(frame []byte) { _ = t.Send(frame) }, Hear: t.fromRadio, Close: t.Close})
	if t.nodePlug, t.deliver = radio.NewPlug(t, platform), deliver; t.gateway != nil {
		t.gateway.send = func(frame []byte) error {
			relay(frame)
			return nil
		}
	}
	return err
}

func closeSocket(cfg Config) error {
	if cfg.Socket == nil {
		return nil
	}
	return cfg.Socket.Close()
}

func (t *Transport) fromAgent(m Message) {
	frame := t.joiner.Add(m.From, m.Data)
	if frame != nil && (t.gateway == nil || t.gateway.fromWire(frame)) {
		t.deliver(frame)
	}
}

// keep queues a frame for the node. If the node lags, the oldest frame goes, being the stalest.
func (t *Transport) keep(frame []byte) {
	for {
		select {
		case t.unread <- frame:
			return
		default:
		}
		select {
		case <-t.unread:
			t.overflows.Add(1)
		default:
		}
	}
}

// Send hands a frame of up to 9,000 bytes to the group, and does not wait. An error means that it is lost for some.
func (t *Transport) Send(frame []byte) error {
	if t.gateway == nil {
		return t.toAgent(frame)
	}
	return errors.Join(t.gateway.fromNode(frame), t.toAgent(frame))
}

func (t *Transport) toAgent(frame []byte) error { return cut(t.frames.Add(1), frame, t.agent.Send) }

// Receive waits for the next frame. Its only error is net.ErrClosed, after Close.
func (t *Transport) Receive(buf []byte) (int, error) {
	select {
	case frame := <-t.unread:
		return copy(buf, frame), nil
	case <-t.closed:
		return 0, net.ErrClosed
	}
}

// Status is the agent's. Its Drops also count, as "slow_node", the frames that waited in vain for Receive.
func (t *Transport) Status() Status {
	s := t.agent.Status()
	if n := t.overflows.Load(); n > 0 {
		s.Drops["slow_node"] = n
	}
	return s
}

// SetKeys replaces Key and AcceptKeys. Call it beside the node's SetKeys.
func (t *Transport) SetKeys(key []byte, accept ...[]byte) error {
	if err := t.agent.SetKeys(key, accept...); err != nil || t.gateway == nil {
		return err
	}
	return t.gateway.setKeys(drive.KeyRing(key, accept))
}

// Close closes the agent, and a gateway's radio. Closing again does nothing.
func (t *Transport) Close() error { return t.close() }
