package autonomic

import (
	"bytes"
	"crypto/rand"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/wire/seal"
)

var ringKey = bytes.Repeat([]byte{7}, 32)

// A segment is a network for goroutines in a synctest bubble. Its plugs serve as sockets and as radios.
type segment struct {
	mu    sync.Mutex
	plugs []*plug
	down  bool
	sent  int
}

type plugFrame struct {
	from string
	data []byte
}

type plug struct {
	segment *segment
	name    string
	in      chan plugFrame
	closed  chan struct{}
	once    sync.Once
}

func (s *segment) plug(name string) *plug {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := &plug{segment: s, name: name, in: make(chan plugFrame, 4096), closed: make(chan struct{})}
	s.plugs = append(s.plugs, p)
	return p
}

func (s *segment) setDown(down bool) { s.mu.Lock(); defer s.mu.Unlock(); s.down = down }
func (s *segment) frames() int       { s.mu.Lock(); defer s.mu.Unlock(); return s.sent }

func (p *plug) SendTo(addr string, frame []byte) error {
	s := p.segment
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent++
	for _, to := range s.plugs {
		if !s.down && (addr == "" || addr == to.name) && len(to.in) < cap(to.in) {
			to.in <- plugFrame{p.name, bytes.Clone(frame)}
		}
	}
	return nil
}

func (p *plug) ReceiveFrom(buf []byte) (int, string, error) {
	select {
	case f := <-p.in:
		return copy(buf, f.data), f.from, nil
	case <-p.closed:
		return 0, "", net.ErrClosed
	}
}

func (p *plug) Send(frame []byte) error { return p.SendTo("", frame) }
func (p *plug) Close() error            { p.once.Do(func() { close(p.closed) }); return nil }
func (p *plug) Receive(buf []byte) (int, error) {
	n, _, err := p.ReceiveFrom(buf)
	return n, err
}

// transport opens one that has the others of all as peers: a gateway, if there is a cell.
func (s *segment) transport(t *testing.T, cell *segment, name string, all ...string) (tr *Transport) {
	cfg := Config{Name: name, Socket: s.plug(name), Key: ringKey, Peers: slices.DeleteFunc(all, func(n string) bool { return n == name })}
	var err error
	if cell == nil {
		tr, err = OpenTransport(cfg)
	} else {
		tr, err = OpenGateway(cell.plug(name), cfg)
	}
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, tr.Close()) })
	return tr
}

// arrivals lets a second pass, and takes what is then waiting.
func (t *Transport) arrivals() (frames [][]byte) {
	time.Sleep(time.Second)
	for len(t.unread) > 0 {
		frames = append(frames, <-t.unread)
	}
	return frames
}

type byteCounter struct{ N int }

func (c *byteCounter) Apply(e fsm.Entry[string]) int { c.N += len(e.Command); return c.N }

func TestARingSpansCellsAndPeersBesideADeadOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wire, west, east segment
		transports := []fsm.Transport{
			west.plug("a"), wire.transport(t, &west, "b", "c", "e", "dead"),
			wire.transport(t, &east, "c", "b", "e", "dead"), east.plug("d"), wire.transport(t, nil, "e", "b", "c", "dead"),
		}
		for i, transport := range transports {
			node, err := fsm.Open(&byteCounter{}, fsm.Config{Name: string(rune('a' + i)), Key: ringKey, Transport: transport, Bootstrap: i == 0})
			require.NoError(t, err)
			defer node.Close()
			time.Sleep(3 * time.Second)
			done, err := node.Propose(t.Context(), string(bytes.Repeat([]byte("x"), 5000)))
			require.NoError(t, err)
			assert.Equal(t, 5000*(i+1), done.Result)
		}
	})
}

func TestStaleFramesAreDroppedAndTheQueueIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wire segment
		a, b := wire.transport(t, nil, "a", "b"), wire.transport(t, nil, "b", "a")
		require.Empty(t, b.arrivals())
		wire.setDown(true)
		require.NoError(t, a.Send([]byte("stale")))
		time.Sleep(2 * frameLifetime)
		wire.setDown(false)
		largest := bytes.Repeat([]byte("0123456789"), maxRingFrame/10)
		require.NoError(t, a.Send(largest))
		require.Equal(t, [][]byte{largest}, b.arrivals())
		require.ErrorContains(t, a.Send(append(largest, 0)), "9001")

		for i := range maxUnread + 5 {
			require.NoError(t, a.Send([]byte{byte(i)}))
			time.Sleep(time.Millisecond)
		}
		kept := b.arrivals()
		require.Len(t, kept, maxUnread)
		assert.Equal(t, []byte{5}, kept[0])
		assert.EqualValues(t, 5, b.Status().Drops["slow_node"])
		require.NoError(t, b.Close())
		_, err := b.Receive(nil)
		assert.ErrorIs(t, err, net.ErrClosed)
	})
}

func TestTwoGatewaysOnACellMakeNoLoopAndRelayNoStranger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wire, west, east segment
		gateways := []*Transport{wire.transport(t, &west, "a", "b", "c"), wire.transport(t, &west, "b", "a", "c"), wire.transport(t, &east, "c", "a", "b")}
		sealed := func(key []byte) []byte {
			sealer, err := seal.New("convoy", uuid.New(), 1, rand.Reader, key)
			require.NoError(t, err)
			return sealer.Seal(seal.Ring, uuid.Nil, make([]byte, 1300))
		}
		time.Sleep(time.Second)
		for _, cell := range []*segment{&west, &east} {
			frame := sealed(ringKey)
			require.NoError(t, cell.plug("unit").Send(frame))
			for _, g := range gateways {
				assert.Equal(t, [][]byte{frame}, g.arrivals())
			}
		}
		assert.Equal(t, 2, east.frames(), "each frame is on the air once")
		assert.LessOrEqual(t, west.frames(), 4, "and at most once more for a second gateway")

		next := bytes.Repeat([]byte{8}, 32)
		require.NoError(t, west.plug("stranger").Send(sealed(next)))
		assert.Empty(t, gateways[2].arrivals())
		for _, g := range gateways {
			require.NoError(t, g.SetKeys(ringKey, next))
		}
		require.NoError(t, west.plug("friend").Send(sealed(next)))
		assert.Len(t, gateways[2].arrivals(), 1)
	})
}
