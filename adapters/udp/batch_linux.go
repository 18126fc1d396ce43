package udp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"github.com/convoy/convoy/internal/host/radio"
)

// Linux moves many datagrams in one system call. It also carries a train of
// frames of one size through its stack as a single packet, and cuts that up
// only where it must: see UDP_SEGMENT and UDP_GRO in udp(7).
const (
	maxTrainFrames = 64
	maxTrainBytes  = 65507 // as for one IPv4 datagram
)

// expedited is the code point EF as a whole byte of the IP header. RFC 8325 maps it to Wi-Fi's voice class.
const expedited = 46 << 2

// A writer sends for one socket.
type writer struct {
	write   func([]ipv4.Message, int) (int, error) // serves IPv6 too
	conn    *net.UDPConn
	raw     syscall.RawConn
	group   *net.UDPAddr
	voice   []byte       // the control message for that class
	trains  atomic.Bool  // may be sent
	longest atomic.Int32 // and of how many frames; see [writer.fitTrains]
}

func newWriter(c *net.UDPConn, group netip.AddrPort) (*writer, error) {
	raw, err := c.SyscallConn()
	if err != nil {
		return nil, err
	}
	w := &writer{write: ipv4.NewPacketConn(c).WriteBatch, conn: c, raw: raw, group: net.UDPAddrFromAddrPort(group)}
	if w.voice = control(unix.IPPROTO_IP, unix.IP_TOS, int32(expedited)); group.Addr().Is6() {
		w.voice = control(unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int32(expedited))
	}
	w.longest.Store(2)
	// A kernel that lacks the option would send a train as one datagram.
	return w, raw.Control(func(fd uintptr) { w.trains.Store(setOption(fd, unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil) })
}

// send returns how many datagrams it sent. With an error, the one after those is lost.
func (w *writer) send(batch []radio.Datagram) (sent int, err error) {
	if err := w.conn.SetWriteDeadline(time.Now().Add(sendTimeout)); err != nil {
		return 0, err
	}
	packets := w.pack(batch, w.trains.Load())
	n, err := w.write(packets, 0)
	if err != nil && len(packets[0].Buffers) > 1 {
		if errors.Is(err, unix.EIO) { // The device cannot compute checksums, as many radios cannot.
			w.trains.Store(false)
		}
		packets = w.pack(batch, false)
		n, err = w.write(packets, 0)
	}
	for _, p := range packets[:max(n, 0)] {
		sent += len(p.Buffers)
	}
	if len(batch) > 2 && w.trains.Load() {
		w.fitTrains()
	}
	return sent, err
}

// fitTrains lets trains grow only while the device takes them at once. The
// kernel admits a train whole, so a long one would undo the short queue.
func (w *writer) fitTrains() {
	_ = w.raw.Control(func(fd uintptr) { // it fails only on a closed socket
		if waiting, err := unix.IoctlGetInt(int(fd), unix.SIOCOUTQ); err == nil && waiting == 0 {
			w.longest.Store(min(2*w.longest.Load(), maxTrainFrames))
		} else {
			w.longest.Store(1)
		}
	})
}

func (w *writer) pack(batch []radio.Datagram, trains bool) (packets []ipv4.Message) {
	frames := make([][]byte, len(batch))
	for i, d := range batch {
		frames[i] = d.Data
	}
	for len(batch) > 0 {
		p := ipv4.Message{Buffers: frames[:1], Addr: w.group}
		if batch[0].To.IsValid() {
			p.Addr = net.UDPAddrFromAddrPort(batch[0].To)
		}
		if n := trainLength(batch[:min(len(batch), int(w.longest.Load()))]); batch[0].Class == radio.Voice {
			p.OOB = w.voice
		} else if trains && n > 1 {
			p.Buffers, p.OOB = frames[:n], control(unix.SOL_UDP, unix.UDP_SEGMENT, uint16(len(frames[0])))
		}
		packets, batch, frames = append(packets, p), batch[len(p.Buffers):], frames[len(p.Buffers):]
	}
	return packets
}

// trainLength counts the datagrams that have the size, the address and the class of the first. The last of a train may be shorter.
func trainLength(batch []radio.Datagram) int {
	first, n := batch[0], 1
	for size := len(first.Data); n < len(batch) && (n+1)*size <= maxTrainBytes && len(batch[n-1].Data) == size; n++ {
		if next := batch[n]; len(next.Data) > size || len(next.Data) == 0 || next.To != first.To || next.Class != first.Class {
			break
		}
	}
	return n
}

// control returns a control message with one number.
func control[T uint16 | int32](level, kind int32, value T) []byte {
	header, size := unix.Cmsghdr{Level: level, Type: kind}, binary.Size(value)
	header.SetLen(unix.CmsgLen(size))
	message := make([]byte, unix.CmsgSpace(size))
	_, _ = binary.Encode(message, binary.NativeEndian, header) // Both fit.
	_, _ = binary.Encode(message[unix.CmsgLen(0):], binary.NativeEndian, value)
	return message
}
