package udp

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	readAtOnce = 8       // packets
	maxPacket  = 1 << 16 // a frame, or a train of them
)

// A reader takes all the packets that wait with one recvmmsg(2), and hands out
// their frames one by one. Package ipv4 makes that call too, but allocates for each packet.
type reader struct {
	in  syscall.RawConn
	try func(fd uintptr) (done bool)

	mu      sync.Mutex
	headers [readAtOnce]struct { // struct mmsghdr
		unix.Msghdr
		length uint32
	}
	vectors  [readAtOnce]unix.Iovec
	packets  [readAtOnce][]byte
	controls [readAtOnce][]byte
	count    int
	errno    syscall.Errno
	senders  [readAtOnce][unix.SizeofSockaddrInet6]byte
	frames   []arrival
	next     int
}

type arrival struct {
	data []byte // in packets
	from netip.AddrPort
}

func newReader(c *net.UDPConn) (*reader, error) {
	in, err := c.SyscallConn()
	if err != nil {
		return nil, err
	}
	r := &reader{in: in}
	r.try = r.recvmmsg
	for i := range r.headers {
		r.packets[i], r.controls[i] = make([]byte, maxPacket), make([]byte, unix.CmsgSpace(4))
		r.vectors[i].Base = &r.packets[i][0]
		r.vectors[i].SetLen(maxPacket)
		h := &r.headers[i]
		h.Iov, h.Iovlen, h.Control, h.Name = &r.vectors[i], 1, &r.controls[i][0], &r.senders[i][0]
	}
	// A kernel that lacks this option cuts trains up itself.
	return r, in.Control(func(fd uintptr) { _ = setOption(fd, unix.SOL_UDP, unix.UDP_GRO, 1) })
}

func (r *reader) receive(buf []byte) (int, netip.AddrPort, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.next == len(r.frames) {
		if err := r.fill(); err != nil {
			return 0, netip.AddrPort{}, err
		}
	}
	r.next++
	return copy(buf, r.frames[r.next-1].data), r.frames[r.next-1].from, nil
}

func (r *reader) fill() error {
	if err := r.in.Read(r.try); err != nil {
		return err
	}
	if r.errno != 0 {
		return os.NewSyscallError("recvmmsg", r.errno)
	}
	r.frames, r.next = r.frames[:0], 0
	for i, h := range r.headers[:r.count] {
		packet, from := r.packets[i][:h.length], sender(r.senders[i][:h.Namelen])
		for size := frameSize(r.controls[i][:h.Controllen]); size > 0 && len(packet) > size; packet = packet[size:] {
			r.frames = append(r.frames, arrival{packet[:size], from})
		}
		r.frames = append(r.frames, arrival{packet, from})
	}
	return nil
}

// sender reads a struct sockaddr_in or sockaddr_in6.
func sender(addr []byte) netip.AddrPort {
	switch len(addr) {
	case unix.SizeofSockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(addr[4:])), binary.BigEndian.Uint16(addr[2:]))
	case unix.SizeofSockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16([16]byte(addr[8:])), binary.BigEndian.Uint16(addr[2:]))
	}
	return netip.AddrPort{}
}

// recvmmsg does not block, so no signal can interrupt it.
func (r *reader) recvmmsg(fd uintptr) (done bool) {
	for i := range r.headers {
		r.headers[i].SetControllen(len(r.controls[i]))
		r.headers[i].Namelen = unix.SizeofSockaddrInet6
	}
	n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&r.headers)), readAtOnce, unix.MSG_DONTWAIT, 0, 0)
	r.count, r.errno = int(n), errno
	return errno != unix.EAGAIN
}

// frameSize is 0 for a packet that is no train. The socket asks for no control message but UDP_GRO's.
func frameSize(control []byte) int {
	if len(control) < unix.CmsgLen(4) {
		return 0
	}
	return int(binary.NativeEndian.Uint32(control[unix.CmsgLen(0):]))
}
