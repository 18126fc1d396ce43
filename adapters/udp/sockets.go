package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const (
	// receiveBuffer holds a burst of fragments while the process is off the CPU.
	receiveBuffer = 4 << 20
	// queueBuffer lets about eight full frames wait in the kernel, so that is all that an ACK can find ahead of it.
	// Linux doubles the figure, and charges over 2 kB for such a frame.
	queueBuffer = 9 << 10
)

// sockets serves one state of the link. in is bound to the destination, so that
// the kernel keeps other traffic on the port away, and not every system can send
// from such a socket. out sends, and hears what is sent to this unit alone. bulk
// sends what may wait.
type sockets struct {
	link          link
	dest          netip.AddrPort
	in, out, bulk *net.UDPConn

	group, direct *reader
	prompt, queue *writer
}

// openSockets picks a free port if port is 0.
func openSockets(l link, port uint16) (*sockets, error) {
	in, err := listen(l, port)
	if err != nil {
		return nil, fmt.Errorf("listen to %s on %s: %w", netip.AddrPortFrom(l.dest, port), l.name, err)
	}
	s := &sockets{link: l, dest: netip.AddrPortFrom(l.dest, portOf(in)), in: in}
	// On the group's port a unit can be a seed, and one rule in a firewall is enough. Another on this host may have it.
	if l.direct {
		s.out, _ = openSender(l, portOf(in))
	}
	if s.out == nil {
		s.out, err = openSender(l, 0)
	}
	if err == nil {
		s.bulk, err = openSender(l, 0)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("open a socket to send on %s: %w", l.name, err)
	}
	if err := s.configure(); err != nil {
		s.Close()
		return nil, fmt.Errorf("join %s on %s: %w", s.dest, l.name, err)
	}
	return s, nil
}

func portOf(c *net.UDPConn) uint16 { return uint16(c.LocalAddr().(*net.UDPAddr).Port) }

func (s *sockets) reader(direct bool) *reader {
	if direct {
		return s.direct
	}
	return s.group
}

func sendOne(c *net.UDPConn, frame []byte, to netip.AddrPort) error {
	err := c.SetWriteDeadline(time.Now().Add(sendTimeout))
	if err == nil {
		_, err = c.WriteToUDPAddrPort(frame, to)
	}
	return err
}

func openSender(l link, port uint16) (*net.UDPConn, error) {
	// Left to itself, Linux gives IPv4 frames on loopback another interface's address. IPv6 needs no help.
	network, from := l.bindable(port)
	if l.dest.Is6() && port == 0 {
		from = "[::]:0"
	}
	return listenWith(network, from, func(fd uintptr) error {
		return errors.Join(prepareSender(fd, l), pinToInterface(fd, l)) // Linux takes them only in this order
	})
}

// listenWith opens a socket, applying setOptions before it is bound.
func listenWith(network, addr string, setOptions func(fd uintptr) error) (*net.UDPConn, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var optionErr error
		err := raw.Control(func(fd uintptr) { optionErr = setOptions(fd) })
		return errors.Join(err, optionErr)
	}}
	conn, err := config.ListenPacket(context.Background(), network, addr)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

// configure names the interface in every step, so that no route is needed.
// Multicast loopback lets nodes on one host hear each other; Unix reads that
// option from the sender and Windows from the receiver.
func (s *sockets) configure() error {
	var errs [4]error
	s.group, errs[0] = newReader(s.in)
	s.direct, errs[1] = newReader(s.out)
	s.prompt, errs[2] = newWriter(s.out, s.dest)
	s.queue, errs[3] = newWriter(s.bulk, s.dest)
	err := errors.Join(errors.Join(errs[:]...), s.bulk.SetWriteBuffer(queueBuffer))
	_ = s.out.SetReadBuffer(receiveBuffer) // a smaller one only loses more of a burst
	if !s.link.dest.IsMulticast() {
		return errors.Join(err, ipv4.NewConn(s.out).SetTTL(1), ipv4.NewConn(s.bulk).SetTTL(1)) // it holds for unicast too
	}
	in, ifi := s.multicast(s.in), s.link.iface()
	err = errors.Join(err, in.JoinGroup(ifi, net.UDPAddrFromAddrPort(s.dest)), in.SetMulticastLoopback(true))
	for _, c := range [...]*net.UDPConn{s.out, s.bulk} { // multicast travels one hop unless it is told otherwise
		out := s.multicast(c)
		err = errors.Join(err, out.SetMulticastInterface(ifi), out.SetMulticastLoopback(true))
	}
	return err
}

// A multicaster is a socket of either IP version.
type multicaster interface {
	JoinGroup(*net.Interface, net.Addr) error
	LeaveGroup(*net.Interface, net.Addr) error
	SetMulticastInterface(*net.Interface) error
	SetMulticastLoopback(bool) error
}

func (s *sockets) multicast(c *net.UDPConn) multicaster {
	if s.link.dest.Is4() {
		return ipv4.NewPacketConn(c)
	}
	return ipv6.NewPacketConn(c)
}

// rejoin has the kernel announce the membership again. If joining fails, the Conn stops hearing its own frames, and reopens.
func (s *sockets) rejoin() {
	if s.link.dest.IsMulticast() && !s.link.local.IsLoopback() {
		in, ifi, group := s.multicast(s.in), s.link.iface(), net.UDPAddrFromAddrPort(s.dest)
		_ = in.LeaveGroup(ifi, group)
		_ = in.JoinGroup(ifi, group)
	}
}

// Close takes nil, and sockets that are only partly open.
func (s *sockets) Close() (err error) {
	if s == nil {
		return nil
	}
	for _, c := range [...]*net.UDPConn{s.in, s.out, s.bulk} {
		if c != nil {
			err = errors.Join(err, c.Close())
		}
	}
	return err
}
