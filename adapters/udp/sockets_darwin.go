package udp

import "golang.org/x/sys/unix"

func sharePort(fd uintptr) error {
	return setOption(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
}

func pinToInterface(fd uintptr, l link) error {
	if l.dest.Is6() {
		return setOption(fd, unix.IPPROTO_IPV6, unix.IPV6_BOUND_IF, l.index)
	}
	return setOption(fd, unix.IPPROTO_IP, unix.IP_BOUND_IF, l.index)
}

// prepareSender forbids fragments.
func prepareSender(fd uintptr, l link) error {
	if l.dest.Is6() {
		return setOption(fd, unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1)
	}
	return setOption(fd, unix.IPPROTO_IP, unix.IP_DONTFRAG, 1)
}

// growReceiveBuffer takes the most it can get: macOS refuses a size past its
// limit instead of lowering it.
func growReceiveBuffer(fd uintptr) (err error) {
	for size := receiveBuffer; size >= 64<<10; size /= 2 {
		if err = setOption(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size); err == nil {
			break
		}
	}
	return err
}
