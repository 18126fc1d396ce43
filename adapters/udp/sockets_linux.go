package udp

import (
	"encoding/binary"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

func sharePort(fd uintptr) error {
	return setOption(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
}

// pinToInterface shuts out other interfaces. Binding to a device needs
// privilege before Linux 5.7, so it is the last resort.
func pinToInterface(fd uintptr, l link) error {
	switch {
	case l.dest.Is4() && l.dest.IsMulticast():
		// By default a socket hears its group wherever any socket has joined it.
		return setOption(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
	case l.dest.IsLinkLocalMulticast():
		return nil // the zone given to bind does it
	}
	err := unix.BindToDevice(int(fd), l.name)
	if errors.Is(err, unix.EPERM) {
		return fmt.Errorf("using %s needs Linux 5.7 or CAP_NET_RAW: %w", l.dest, err)
	}
	return err
}

// prepareSender forbids fragments, and keeps unicast on the interface. It also
// lets IPv6 bind an address that is still being checked for duplicates.
func prepareSender(fd uintptr, l link) error {
	index := int(binary.NativeEndian.Uint32(binary.BigEndian.AppendUint32(nil, uint32(l.index)))) // both options take network order
	if l.dest.Is6() {
		return errors.Join(setOption(fd, unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1),
			setOption(fd, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_IF, index), setOption(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1))
	}
	return errors.Join(setOption(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO),
		setOption(fd, unix.IPPROTO_IP, unix.IP_UNICAST_IF, index))
}

// growReceiveBuffer settles for net.core.rmem_max unless the process has the
// privilege to go past it.
func growReceiveBuffer(fd uintptr) error {
	if setOption(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) == nil {
		return nil
	}
	return setOption(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
}
