//go:build !linux

package udp

import (
	"cmp"
	"net"
	"net/netip"

	"github.com/convoy/convoy/internal/host/radio"
)

// A writer sends one datagram with each system call, and marks none for a class.
type writer struct {
	conn  *net.UDPConn
	group netip.AddrPort
}

func newWriter(c *net.UDPConn, group netip.AddrPort) (*writer, error) { return &writer{c, group}, nil }

// send returns how many datagrams it sent. With an error, the one after those is lost.
func (w *writer) send(batch []radio.Datagram) (sent int, err error) {
	if err := sendOne(w.conn, batch[0].Data, cmp.Or(batch[0].To, w.group)); err != nil {
		return 0, err
	}
	return 1, nil
}

type reader struct{ conn *net.UDPConn }

func newReader(c *net.UDPConn) (*reader, error) { return &reader{c}, nil }

func (r *reader) receive(buf []byte) (int, netip.AddrPort, error) {
	n, from, err := r.conn.ReadFromUDPAddrPort(buf)
	if n > 0 {
		err = nil // Windows reports a frame that was cut short with an error.
	}
	return n, netip.AddrPortFrom(from.Addr().Unmap().WithZone(""), from.Port()), err
}
