package udp

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
)

// DefaultAddr is the group used when Config.Addr is empty. It lies in the
// administratively scoped range, apart from the group and ports of ROS 2.
const DefaultAddr = "239.255.67.86:6786"

const broadcastHost = "broadcast"

// target is where the user asked frames to go.
type target struct {
	// ip is a multicast group or a subnet's broadcast address. The zero value
	// stands for the broadcast address of whichever subnet the interface is on.
	ip   netip.Addr
	port uint16
}

func parseTarget(addr string) (target, error) {
	if addr == "" {
		addr = DefaultAddr
	}
	host, portText, err := net.SplitHostPort(addr)
	if err != nil {
		return target{}, fmt.Errorf("address %q is not GROUP:PORT, such as %s, [ff12::6786]:6786 or broadcast:6786", addr, DefaultAddr)
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return target{}, fmt.Errorf("address %q: the port must be a number from 0 to 65535", addr)
	}
	t := target{port: uint16(port)}
	switch host {
	case broadcastHost:
		return t, nil
	case "":
		t.ip = netip.MustParseAddrPort(DefaultAddr).Addr()
		return t, nil
	}
	ip, err := netip.ParseAddr(host)
	t.ip = ip.Unmap()
	switch {
	case err != nil:
		return target{}, fmt.Errorf("address %q: %q is neither an IP address nor %q", addr, host, broadcastHost)
	case ip.Zone() != "":
		return target{}, fmt.Errorf("address %q: give %q as the interface, not as a zone", addr, ip.Zone())
	case t.ip.Is6() && !t.ip.IsMulticast():
		return target{}, fmt.Errorf("address %q is not a multicast group; IPv6 groups start with ff, such as ff12::6786", addr)
	}
	return t, nil
}

func (t target) String() string {
	host := broadcastHost
	if t.ip.IsValid() {
		host = t.ip.String()
	}
	return net.JoinHostPort(host, strconv.Itoa(int(t.port)))
}

// broadcastOf returns the last address of an IPv4 subnet. A /31 or a /32 has
// no broadcast address.
func broadcastOf(subnet netip.Prefix) (netip.Addr, bool) {
	if subnet.Bits() > 30 {
		return netip.Addr{}, false
	}
	ip := subnet.Addr().As4()
	mask := net.CIDRMask(subnet.Bits(), 32)
	for i := range ip {
		ip[i] |= ^mask[i]
	}
	return netip.AddrFrom4(ip), true
}
