package udp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/internal/host/logq"
	"github.com/convoy/convoy/internal/host/radio"
)

// sendTimeout bounds the wait for room in the kernel's queue. A frame held
// longer by a stalled radio is better lost.
const sendTimeout = 100 * time.Millisecond

// Config says where a group meets. The zero value is DefaultAddr on loopback.
type Config struct {
	// Interface names the network interface, such as "wlan0". Empty means loopback.
	Interface string

	// Addr is a multicast group ("239.255.67.86:6786", "[ff12::6786]:6786"),
	// "broadcast:PORT", or the subnet's broadcast address and a port. ":PORT"
	// is the default group on that port. Port 0 picks a free port, which
	// Conn.Addr reports.
	Addr string

	// Seeds is for a network that filters multicast: one or more other units, as HOST or
	// HOST:PORT with commas between. A node calls them, and learns of the rest from them.
	// The default port is Addr's. A name is looked up again whenever its host is silent.
	Seeds string

	// Logger is told when the link is lost and when it is back. It is never waited for. Nil is silent.
	Logger *slog.Logger
}

// Conn sends frames to a group and receives the group's frames. It is safe for
// concurrent use.
type Conn struct {
	plug
	iface  string
	target target
	log    *slog.Logger
	logs   *logq.Queue

	// state is never nil. After Open, only the watcher replaces it.
	state atomic.Pointer[state]

	seeds *seedList

	// The watcher reads these to notice sockets that have gone deaf.
	unheard atomic.Int32 // 0 if a frame came in since the last Send; see deaf
	waiting atomic.Int32 // calls blocked in Receive
	lonely  atomic.Int32 // looks since the group's last frame from another host

	direct   bool               // see link.direct; it belongs to the watcher
	starting chan chan struct{} // asks the watcher to set it

	closeOnce sync.Once
	closing   chan struct{} // closed by Close
	closed    chan struct{} // closed by the watcher, after the sockets
}

// state is either working sockets or the reason for having none.
type state struct {
	sockets  *sockets
	err      error
	replaced chan struct{} // closed once a newer state is in place
}

// Open joins the group. The interface must exist. If it is down or has no
// address yet, Open succeeds and frames flow once it is ready; only port 0
// needs it ready at once.
func Open(cfg Config) (*Conn, error) {
	c, err := open(cfg)
	if err != nil {
		return nil, fmt.Errorf("udp: %w", err)
	}
	return c, nil
}

func open(cfg Config) (*Conn, error) {
	t, err := parseTarget(cfg.Addr)
	if err != nil {
		return nil, err
	}
	ifi, err := findInterface(cfg.Interface)
	if err != nil {
		return nil, err
	}
	var s *sockets
	l, linkErr := findLink(ifi.Name, t)
	if linkErr == nil {
		if s, err = openSockets(l, t.port); err != nil {
			return nil, err
		}
		t.port = s.dest.Port()
	} else if !errors.Is(linkErr, errNotReady) || t.port == 0 {
		return nil, linkErr
	}

	reaches := func(ip netip.Addr) bool {
		return ip.Is6() == t.ip.Is6() && !ip.IsMulticast() && !ip.IsUnspecified() && (ip.IsLoopback() || ifi.Flags&net.FlagLoopback == 0)
	}
	seeds, err := parseSeeds(cfg.Seeds, t.port, reaches)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}

	log, logs := logq.New(cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)), nil)
	c := &Conn{
		iface:    ifi.Name,
		target:   t,
		logs:     logs,
		seeds:    &seedList{directory: newDirectory(reaches), names: seeds},
		log:      log.With("interface", ifi.Name, "addr", t.String()),
		starting: make(chan chan struct{}),
		closing:  make(chan struct{}),
		closed:   make(chan struct{}),
	}
	c.plug = radio.NewPlug(c, device{c})
	c.seeds.refresh(c.log)
	c.state.Store(&state{sockets: s, err: linkErr, replaced: make(chan struct{})})
	if linkErr != nil {
		c.log.Warn("waiting for the link", "cause", linkErr)
	}
	if err := goInNamespace(c.watch); err != nil {
		c.publish(nil, net.ErrClosed)
		c.seeds.close()
		return nil, err
	}
	return c, nil
}

// Addr returns the GROUP:PORT in use, in the form Config.Addr takes.
func (c *Conn) Addr() string { return c.target.String() }

// Send hands one frame to the network. An error means that this frame is lost,
// because the link is down, the kernel is out of room or the frame exceeds the
// interface's MTU. Only [net.ErrClosed] is final.
func (c *Conn) Send(frame []byte) error {
	s, err := c.sender(true)
	if err == nil {
		err = sendOne(s.out, frame, s.dest)
	}
	return c.explain(frame, err)
}

// sender returns the sockets for a frame that is about to be sent.
func (c *Conn) sender(toGroup bool) (*sockets, error) {
	st := c.state.Load()
	if st.sockets == nil {
		return nil, st.err
	}
	if toGroup {
		c.unheard.CompareAndSwap(0, 1)
	}
	return st.sockets, nil
}

func (c *Conn) explain(frame []byte, err error) error {
	if err == nil {
		return nil
	}
	select {
	case <-c.closing:
		return net.ErrClosed
	default:
	}
	if errors.Is(err, net.ErrClosed) {
		err = errReopening // the sockets were closed, not the Conn
	}
	return fmt.Errorf("udp: %d-byte frame lost: %w", len(frame), err)
}

// Receive waits for the next frame, copies it into buf and returns its length.
// A frame longer than buf is cut short. The Conn's own frames come back too.
// Receive waits through any outage; its only error is [net.ErrClosed], after Close.
func (c *Conn) Receive(buf []byte) (int, error) {
	n, _, err := c.receive(false, buf)
	return n, err
}

func (c *Conn) receive(direct bool, buf []byte) (int, netip.AddrPort, error) {
	if !direct {
		c.waiting.Add(1)
		defer c.waiting.Add(-1)
	}
	for {
		st := c.state.Load()
		if s := st.sockets; s != nil {
			if n, from, err := s.reader(direct).receive(buf); err == nil {
				c.heard(s, direct, from)
				return n, from, nil
			}
		}
		select {
		case <-c.closing:
			return 0, netip.AddrPort{}, net.ErrClosed
		case <-st.replaced:
		case <-time.After(readRetry):
		}
	}
}

func (c *Conn) heard(s *sockets, direct bool, from netip.AddrPort) {
	if len(c.seeds.names) > 0 {
		c.seeds.heard(from)
	}
	if direct {
		return
	}
	if c.unheard.Store(0); from.Addr() != s.link.local && from.Port() != portOf(s.bulk) {
		c.lonely.Store(0)
	}
}

// readRetry keeps Receive from spinning on a socket that fails every read.
const readRetry = 50 * time.Millisecond

// Close leaves the group and ends every Receive. Closing again does nothing.
func (c *Conn) Close() error {
	c.closeOnce.Do(func() { close(c.closing) })
	<-c.closed
	c.seeds.close()
	c.logs.Flush()
	return nil
}
