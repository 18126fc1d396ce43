package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"
)

const (
	// lookAgain is how long a named host may be silent before its name is looked up again, and the time between tries.
	lookAgain = 3 * time.Second
	maxNames  = 256
)

var errLookingUp = errors.New("its name is being looked up")

// A directory looks host names up in the background, and again while nothing comes from their addresses.
type directory struct {
	lookup func(ctx context.Context, network, host string) ([]netip.Addr, error)
	usable func(netip.Addr) bool

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	byName map[string]*namedHost
	byAddr map[netip.AddrPort]*namedHost
}

type namedHost struct {
	name    string
	addr    netip.AddrPort // zero until a lookup has given one
	err     error          // why it is zero
	goodTo  time.Time
	looking bool
}

func newDirectory(usable func(netip.Addr) bool) *directory {
	d := &directory{
		lookup: net.DefaultResolver.LookupNetIP, usable: usable,
		byName: map[string]*namedHost{}, byAddr: map[netip.AddrPort]*namedHost{},
	}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	return d
}

func splitHostPort(name string) (host string, port uint16, err error) {
	host, portText, err := net.SplitHostPort(name)
	n, _ := strconv.ParseUint(portText, 10, 32)
	if err != nil || host == "" || n == 0 || n > 65535 {
		return "", 0, fmt.Errorf("%q is not HOST:PORT, with a port from 1 to 65535", name)
	}
	return host, uint16(n), nil
}

// find returns the address of HOST:PORT as it is known now. It never waits.
func (d *directory) find(name string) (netip.AddrPort, error) {
	if addr, err := netip.ParseAddrPort(name); err == nil {
		return addr, nil
	}
	host, port, err := splitHostPort(name)
	if err != nil {
		return netip.AddrPort{}, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	h := d.byName[name]
	if h == nil {
		if len(d.byName) == maxNames {
			return netip.AddrPort{}, fmt.Errorf("%q is one host name more than the limit of %d", name, maxNames)
		}
		h = &namedHost{name: name, err: errLookingUp}
		d.byName[name] = h
	}
	if !h.looking && time.Now().After(h.goodTo) && d.ctx.Err() == nil {
		h.looking = true
		d.running.Go(func() { d.look(h, host, port) })
	}
	return h.addr, h.err
}

// look keeps the old address if the lookup fails. Of several, it takes the one after that.
func (d *directory) look(h *namedHost, host string, port uint16) {
	ips, err := d.lookup(d.ctx, "ip", host)
	for i, ip := range ips {
		ips[i] = ip.Unmap()
	}
	ips = slices.DeleteFunc(ips, func(ip netip.Addr) bool { return !d.usable(ip) })
	slices.SortFunc(ips, netip.Addr.Compare)
	d.mu.Lock()
	defer d.mu.Unlock()
	h.looking, h.goodTo = false, time.Now().Add(lookAgain)
	switch {
	case len(ips) > 0:
		delete(d.byAddr, h.addr)
		h.addr, h.err = netip.AddrPortFrom(ips[(slices.Index(ips, h.addr.Addr())+1)%len(ips)], port), nil
		d.byAddr[h.addr] = h
	case h.addr.IsValid():
	case err != nil:
		h.err = err
	default:
		h.err = fmt.Errorf("%q has no address that this socket can reach", host)
	}
}

// heard notes a datagram from an address, and returns its name, or "" if it has none.
func (d *directory) heard(from netip.AddrPort) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	h := d.byAddr[from]
	if h == nil {
		return ""
	}
	h.goodTo = time.Now().Add(lookAgain)
	return h.name
}

func (d *directory) close() {
	d.mu.Lock()
	d.cancel()
	d.mu.Unlock()
	d.running.Wait()
}
