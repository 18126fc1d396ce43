package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"
)

// A Socket sends and receives unicast datagrams, for the autonomic, causal and
// broker adapters. It is safe for concurrent use.
type Socket struct {
	conn  *net.UDPConn
	names *directory
}

// Listen opens a socket on HOST:PORT. Port 0 picks a free one, and "" is a free port on loopback.
func Listen(addr string) (*Socket, error) {
	if addr == "" {
		addr = "127.0.0.1:0"
	}
	local, err := net.ResolveUDPAddr("udp", addr)
	if err != nil {
		return nil, fmt.Errorf("udp: %w", err)
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, fmt.Errorf("udp: %w", err)
	}
	_ = conn.SetReadBuffer(receiveBuffer) // a smaller one only loses more of a burst
	own := conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
	return &Socket{conn, newDirectory(func(ip netip.Addr) bool {
		return !ip.IsMulticast() && (own.IsUnspecified() || own.Is4() == ip.Is4() && (ip.IsLoopback() || !own.IsLoopback()))
	})}, nil
}

// Resolve turns HOST:PORT into the form that SendTo takes and ReceiveFrom gives.
func Resolve(addr string) (string, error) {
	to, err := net.ResolveUDPAddr("udp", addr)
	if err != nil {
		return "", fmt.Errorf("udp: %w", err)
	}
	if to.Port == 0 || to.IP == nil {
		return "", fmt.Errorf("udp: %q needs both a host and a port", addr)
	}
	return unmapped(to.AddrPort()).String(), nil
}

func unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// Addr returns the IP:PORT in use.
func (s *Socket) Addr() string { return s.conn.LocalAddr().String() }

// SendTo sends a frame to HOST:PORT. An error means that this frame is lost. A
// host's name is looked up in the background, and again whenever that host is silent.
func (s *Socket) SendTo(addr string, frame []byte) error {
	to, err := s.names.find(addr)
	if err != nil {
		return fmt.Errorf("udp: sending to %q: %w", addr, err)
	}
	// Frames for a dead neighbour wait for ARP in this socket's buffer. Those for the living must not wait behind them.
	// So short a deadline can pass while the goroutine is off the CPU, before any write was tried, hence the second go.
	for range 2 {
		if err = s.conn.SetWriteDeadline(time.Now().Add(time.Millisecond)); err == nil {
			_, err = s.conn.WriteToUDPAddrPort(frame, to)
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
	}
	return err
}

// ReceiveFrom waits for a frame, copies it into buf, and returns its length and
// its sender's IP:PORT, or the name by which SendTo knows that. A frame longer than buf is cut short, or on Windows
// lost. The only error is [net.ErrClosed], after Close.
func (s *Socket) ReceiveFrom(buf []byte) (int, string, error) {
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buf)
		switch {
		case err == nil:
			from = unmapped(from)
			return n, cmp.Or(s.names.heard(from), from.String()), nil
		case errors.Is(err, net.ErrClosed):
			return 0, "", net.ErrClosed
		}
		time.Sleep(time.Millisecond) // Windows reports an oversized datagram here; never spin on an error
	}
}

// Close ends every ReceiveFrom.
func (s *Socket) Close() error {
	s.names.close()
	return s.conn.Close()
}

// SendTo is Send, so that a Conn can serve as an adapter's socket. The address must be "", for all.
func (c *Conn) SendTo(addr string, frame []byte) error {
	if addr != "" {
		return fmt.Errorf("udp: a group's Conn cannot send to %q alone", addr)
	}
	return c.Send(frame)
}

// ReceiveFrom is Receive, with the address "".
func (c *Conn) ReceiveFrom(buf []byte) (int, string, error) {
	n, err := c.Receive(buf)
	return n, "", err
}
