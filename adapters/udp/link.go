package udp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"strings"
)

// errNotReady marks an interface that exists but cannot carry frames yet. Open
// waits it out, because a robot's software often starts before its radio.
var errNotReady = errors.New("not ready")

// errCannotList marks a look that failed, and so says nothing of the interface.
var errCannotList = errors.New("cannot list")

// link holds all that sockets depend on in an interface. When it differs from
// one look to the next, they are stale.
type link struct {
	name    string
	index   int
	local   netip.Addr // this host on the interface
	dest    netip.Addr // the group, or the subnet's broadcast address
	mtu     int
	carrier bool // a switch forgets the group when that is lost
	direct  bool // a node uses the Conn, and so wants unicast too
}

func linkOf(ifi net.Interface, local, dest netip.Addr) link {
	return link{ifi.Name, ifi.Index, local, dest, ifi.MTU, ifi.Flags&net.FlagRunning != 0, false}
}

func (l link) iface() *net.Interface { return &net.Interface{Index: l.index, Name: l.name} }

// bindable returns this host's address with a port, as package net takes it.
func (l link) bindable(port uint16) (network, addr string) {
	network, local := "udp4", l.local
	if local.Is6() {
		network = "udp6"
	}
	if local.Is6() && local.IsLinkLocalUnicast() {
		local = local.WithZone(strconv.Itoa(l.index))
	}
	return network, netip.AddrPortFrom(local, port).String()
}

// room is the largest datagram that the interface takes.
func (l link) room() int {
	if l.dest.Is6() {
		return max(l.mtu-48, 0)
	}
	return max(l.mtu-28, 0)
}

// findInterface returns the named interface, or loopback for an empty name.
func findInterface(name string) (net.Interface, error) {
	all, err := net.Interfaces()
	if err != nil {
		return net.Interface{}, fmt.Errorf("%w interfaces: %w", errCannotList, err)
	}
	names := make([]string, len(all))
	for i, ifi := range all {
		if ifi.Name == name || name == "" && ifi.Flags&net.FlagLoopback != 0 {
			return ifi, nil
		}
		names[i] = ifi.Name
	}
	return net.Interface{}, fmt.Errorf("no interface %q; this host has %s", name, strings.Join(names, ", "))
}

// findLink works out how the named interface reaches t at this moment.
func findLink(name string, t target) (link, error) {
	ifi, err := findInterface(name)
	if err != nil {
		return link{}, err
	}
	if t.ip.Is6() && ifi.Flags&net.FlagLoopback != 0 && runtime.GOOS == "linux" {
		return link{}, fmt.Errorf("IPv6 multicast does not work on Linux's loopback interface %s; name another interface or use an IPv4 group", ifi.Name)
	}
	if ifi.Flags&net.FlagUp == 0 {
		return link{}, fmt.Errorf("interface %s is %w: it is down", ifi.Name, errNotReady)
	}
	subnets, err := subnetsOf(ifi, t.ip.Is6())
	if err != nil {
		return link{}, err
	}
	if t.ip.IsMulticast() {
		return linkOf(ifi, subnets[0].Addr(), t.ip), nil
	}
	for _, subnet := range subnets {
		if dest, ok := broadcastOf(subnet); ok && (dest == t.ip || !t.ip.IsValid()) {
			return linkOf(ifi, subnet.Addr(), dest), nil
		}
	}
	if !t.ip.IsValid() {
		return link{}, fmt.Errorf("interface %s has no subnet with a broadcast address (it has %v); use a multicast group", ifi.Name, subnets)
	}
	return link{}, fmt.Errorf("%s is neither a multicast group nor the broadcast address of interface %s (it has %v); try %s",
		t.ip, ifi.Name, subnets, target{port: t.port})
}

// subnetsOf returns an interface's addresses of one IP version: one at least.
func subnetsOf(ifi net.Interface, ipv6 bool) ([]netip.Prefix, error) {
	addrs, err := ifi.Addrs()
	if err != nil {
		return nil, fmt.Errorf("%w addresses of %s: %w", errCannotList, ifi.Name, err)
	}
	var subnets []netip.Prefix
	for _, addr := range addrs {
		if subnet, err := netip.ParsePrefix(addr.String()); err == nil && subnet.Addr().Is6() == ipv6 {
			subnets = append(subnets, subnet)
		}
	}
	if len(subnets) == 0 {
		version := "IPv4"
		if ipv6 {
			version = "IPv6"
		}
		return nil, fmt.Errorf("interface %s is %w: it has no %s address", ifi.Name, errNotReady, version)
	}
	return subnets, nil
}
