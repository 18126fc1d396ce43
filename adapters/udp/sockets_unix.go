//go:build linux || darwin

package udp

import (
	"errors"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// listen opens a socket bound to the link's destination. It is made by hand
// because package net would bind a group to the wildcard address, and so hear
// unicast and every other group on the port.
func listen(l link, port uint16) (*net.UDPConn, error) {
	var addr unix.Sockaddr
	family := unix.AF_INET
	if l.dest.Is4() {
		addr = &unix.SockaddrInet4{Addr: l.dest.As4(), Port: int(port)}
	} else {
		family = unix.AF_INET6
		addr = &unix.SockaddrInet6{Addr: l.dest.As16(), Port: int(port), ZoneId: uint32(l.index)}
	}

	// The lock keeps the descriptor out of a child process started meanwhile.
	syscall.ForkLock.RLock()
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, unix.IPPROTO_UDP)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), "udp")
	defer file.Close() // FilePacketConn works on a duplicate

	if err := errors.Join(pinToInterface(uintptr(fd), l), growReceiveBuffer(uintptr(fd))); err != nil {
		return nil, err
	}
	// Asked for any port, a socket that already shares may be given one that
	// another group is using. So it starts to share only once it is bound.
	if port == 0 {
		err = errors.Join(unix.Bind(fd, addr), sharePort(uintptr(fd)))
	} else {
		err = errors.Join(sharePort(uintptr(fd)), unix.Bind(fd, addr))
	}
	if err != nil {
		return nil, err
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

func setOption(fd uintptr, level, option, value int) error {
	return os.NewSyscallError("setsockopt", unix.SetsockoptInt(int(fd), level, option, value))
}
