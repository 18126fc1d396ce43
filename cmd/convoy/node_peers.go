package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/convoy/convoy/adapters/udp"
)

// peerFlags describe a network without broadcast.
type peerFlags struct {
	peers   []string
	listen  string
	gateway bool
}

func (p *peerFlags) register(f *pflag.FlagSet) {
	f.StringSliceVar(&p.peers, "peers", nil, "use unicast to these `HOST:PORT,...` instead of multicast; the list may include this node")
	f.StringVar(&p.listen, "listen", "", "the `HOST:PORT` that peers send to (default: the peers' port on --iface, or on every address of a gateway)")
	f.BoolVar(&p.gateway, "gateway", false, "use both the radio and --peers, and relay the ring's frames between them")
}

// wanted holds for --listen alone too: such a node waits to be called.
func (p *peerFlags) wanted() bool { return len(p.peers) > 0 || p.listen != "" }

func (p *peerFlags) check(given func(flag string) bool) error {
	switch {
	case !p.wanted() && (given("peers") || p.gateway):
		return errors.New("give --peers at least one HOST:PORT, or --listen to wait for callers")
	case p.wanted() && given("addr") && !p.gateway:
		return errors.New("--peers replaces the radio that --addr names; add --gateway to use both")
	case p.wanted() && given("seeds"):
		return errors.New("give --seeds or --peers, not both")
	}
	return nil
}

// open returns this node's socket, and the peers as the socket takes them. A host's name stays one, so that it is looked up again.
func (p *peerFlags) open(iface string, log *slog.Logger) (*udp.Socket, []string, error) {
	names, found, err := p.resolve(iface, log)
	if err != nil {
		return nil, nil, err
	}
	listen := p.listen
	if listen == "" {
		if listen, err = p.defaultListen(iface, found); err != nil {
			return nil, nil, err
		}
	}
	socket, err := udp.Listen(listen)
	if err != nil {
		return nil, nil, fmt.Errorf("--listen: %w", err)
	}
	for _, peer := range found {
		if !reaches(socket.Addr(), peer.Addr()) {
			return nil, nil, errors.Join(fmt.Errorf("--peers: %s cannot be reached from %s", peer, socket.Addr()), socket.Close())
		}
	}
	return socket, names, nil
}

// resolve also returns the addresses that are known now. A robot may start before its peers have any.
func (p *peerFlags) resolve(iface string, log *slog.Logger) (names []string, found []netip.AddrPort, err error) {
	var unknown error
	for _, given := range p.peers {
		name := strings.TrimSpace(given)
		text, err := udp.Resolve(name)
		if _, unlisted := errors.AsType[*net.DNSError](err); unlisted {
			names, unknown = append(names, name), err
			continue
		} else if err != nil {
			return nil, nil, fmt.Errorf("--peers: %w", err)
		}
		if _, err := netip.ParseAddrPort(name); err == nil {
			name = text
		}
		peer, err := netip.ParseAddrPort(text)
		switch ip := peer.Addr(); {
		case err != nil || ip.IsMulticast() || ip.IsUnspecified():
			return nil, nil, fmt.Errorf("--peers: %q is not the address of one host", given)
		case !ip.IsLoopback() && iface == "" && p.listen == "":
			return nil, nil, fmt.Errorf("--peers: %s is beyond loopback; give --iface or --listen", given)
		case !slices.Contains(found, peer):
			names, found = append(names, name), append(found, peer)
		}
	}
	if unknown != nil && len(found) == 0 && p.listen == "" {
		return nil, nil, fmt.Errorf("--peers: %w; to start before any peer has an address, give --listen", unknown)
	} else if unknown != nil {
		log.Warn("a peer has no address yet; looking again", "cause", unknown)
	}
	return names, found, nil
}

func (p *peerFlags) defaultListen(iface string, peers []netip.AddrPort) (string, error) {
	if iface == "" {
		return "", errors.New("on loopback the peers share an address; give --listen 127.0.0.1:PORT")
	}
	own, err := addressesOf(iface)
	if err != nil {
		return "", fmt.Errorf("--iface %s: %w", iface, err)
	}
	listed := slices.DeleteFunc(slices.Clone(peers), func(a netip.AddrPort) bool { return !slices.Contains(own, a.Addr()) })
	port := peers[0].Port()
	switch {
	case len(listed) == 1:
		return listed[0].String(), nil
	case slices.ContainsFunc(peers, func(a netip.AddrPort) bool { return a.Port() != port }):
		return "", errors.New("the peers have different ports; give --listen HOST:PORT")
	case p.gateway: // --iface is the radio, and the wire is some other interface
		return fmt.Sprint(":", port), nil
	}
	first := peers[0].Addr()
	for _, ip := range own {
		if ip.Is4() == first.Is4() && ip.IsLinkLocalUnicast() == first.IsLinkLocalUnicast() {
			return netip.AddrPortFrom(ip.WithZone(first.Zone()), port).String(), nil
		}
	}
	return "", fmt.Errorf("--iface %s has no address that can reach %s; give --listen HOST:PORT", iface, first)
}

// reaches reports whether a socket on one address could ever send to another.
func reaches(listening string, peer netip.Addr) bool {
	self, err := netip.ParseAddrPort(listening)
	ip := self.Addr()
	return err == nil && (ip.IsUnspecified() || ip.Is4() == peer.Is4() && (peer.IsLoopback() || !ip.IsLoopback()))
}

func addressesOf(iface string) (ips []netip.Addr, err error) {
	ifi, err := net.InterfaceByName(iface)
	if err != nil {
		return nil, err
	}
	addrs, err := ifi.Addrs()
	for _, addr := range addrs {
		if subnet, err := netip.ParsePrefix(addr.String()); err == nil {
			ips = append(ips, subnet.Addr())
		}
	}
	return ips, err
}
