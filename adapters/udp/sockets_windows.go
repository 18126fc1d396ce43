package udp

import (
	"errors"
	"net"
	"os"

	"golang.org/x/sys/windows"
)

// dontFragment is both IP_DONTFRAGMENT and IPV6_DONTFRAG in ws2ipdef.h.
const dontFragment = 14

// listen binds the interface's own address. Windows cannot bind a group, but
// gives such a socket the broadcasts and joined groups of that interface.
func listen(l link, port uint16) (*net.UDPConn, error) {
	network, local := l.bindable(port)
	return listenWith(network, local, func(fd uintptr) error {
		return errors.Join(
			setOption(fd, windows.SOL_SOCKET, windows.SO_REUSEADDR, 1),
			setOption(fd, windows.SOL_SOCKET, windows.SO_RCVBUF, receiveBuffer))
	})
}

// pinToInterface has nothing to add on Windows, where a socket sends through
// the interface that owns its address.
func pinToInterface(uintptr, link) error { return nil }

// prepareSender forbids fragments.
func prepareSender(fd uintptr, l link) error {
	if l.dest.Is6() {
		return setOption(fd, windows.IPPROTO_IPV6, dontFragment, 1)
	}
	return setOption(fd, windows.IPPROTO_IP, dontFragment, 1)
}

func setOption(fd uintptr, level, option, value int) error {
	return os.NewSyscallError("setsockopt", windows.SetsockoptInt(windows.Handle(fd), level, option, value))
}
