package autonomic

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/maphash"
	"sync"

	"github.com/google/uuid"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/host/drive"
	"github.com/convoy/convoy/internal/wire"
	"github.com/convoy/convoy/internal/wire/seal"
)

// remembered is the least number of frames that a gateway knows again: seconds
// of the busiest ring, where a copy comes back within a frame's lifetime.
const remembered = 1 << 15

// OpenGateway is OpenTransport for a node that also has a radio, such as a
// udp.Conn. It serves its own node on both sides, and relays the ring's frames
// between them, so one ring spans cells whose other nodes know only their radio.
// cfg.Group and the keys must be the ring's: nothing else is relayed.
//
// A gateway relays each frame once, so any number may share a cell without a
// loop. The radio belongs to the Transport, even if opening fails.
func OpenGateway(radio fsm.Transport, cfg Config) (*Transport, error) {
	if radio == nil {
		return nil, errors.Join(errors.New("autonomic: a gateway needs a radio"), closeSocket(cfg))
	}
	opener, err := seal.New(cmp.Or(cfg.Group, "convoy"), uuid.Nil, 0, rand.Reader, drive.KeyRing(cfg.Key, cfg.AcceptKeys)...)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("autonomic: %w", err), radio.Close(), closeSocket(cfg))
	}
	opener.Newest = wire.Level
	g := &gateway{radio: radio, send: radio.Send, opener: opener, seed: maphash.MakeSeed(), recent: map[uint64]bool{}}
	t, err := openTransport(cfg, g)
	if err != nil {
		return nil, errors.Join(err, radio.Close())
	}
	if _, simulated := cfg.Socket.(drive.Simulated); !simulated {
		go t.listenToRadio()
	}
	return t, nil
}

type gateway struct {
	radio fsm.Transport
	send  func(frame []byte) error // over it
	seed  maphash.Seed

	mu            sync.Mutex
	opener        *seal.Sealer
	scratch       []byte
	recent, older map[uint64]bool
}

// listenToRadio ends with the radio. A failed radio stops the node, as it would without a gateway.
func (t *Transport) listenToRadio() {
	defer t.Close()
	buf := make([]byte, maxRingFrame)
	for {
		n, err := t.gateway.radio.Receive(buf)
		if err != nil {
			return
		}
		t.fromRadio(buf[:n])
	}
}

func (t *Transport) fromRadio(frame []byte) {
	if !t.gateway.authentic(frame) {
		t.deliver(bytes.Clone(frame)) // the node counts it by cause, which is how a wrong key is found
	} else if t.gateway.first(frame) {
		t.deliver(bytes.Clone(frame))
		_ = t.toAgent(frame) // a lost frame, which the ring repairs
	}
}

// fromWire relays a frame to the cell, and reports whether it is new.
func (g *gateway) fromWire(frame []byte) bool {
	if !g.first(frame) {
		return false
	}
	_ = g.send(frame) // a lost frame, which the ring repairs
	return true
}

func (g *gateway) fromNode(frame []byte) error {
	g.first(frame) // so that its echo is not relayed
	return g.send(frame)
}

// first reports whether a frame is new, and remembers it. Every frame of a ring
// has a nonce of its own, so equal bytes are a copy and never a retransmission.
func (g *gateway) first(frame []byte) bool {
	sum := maphash.Bytes(g.seed, frame)
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.recent[sum] || g.older[sum] {
		return false
	}
	if len(g.recent) == remembered {
		g.recent, g.older = map[uint64]bool{}, g.recent
	}
	g.recent[sum] = true
	return true
}

// authentic keeps strangers and other groups in the cell off the wire.
func (g *gateway) authentic(frame []byte) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, body, err := g.opener.Open(g.scratch[:0], frame)
	if err == nil {
		g.scratch = body
	}
	return err == nil
}

func (g *gateway) setKeys(keys [][]byte) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.opener.SetKeys(keys...)
}

func (g *gateway) close() error {
	if g == nil {
		return nil
	}
	return g.radio.Close()
}
