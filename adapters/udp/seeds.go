package udp

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"unicode"
)

const maxSeeds = 64

// parseSeeds returns each seed as HOST:PORT. reaches tells the addresses that the Conn could send to.
func parseSeeds(list string, port uint16, reaches func(netip.Addr) bool) (seeds []string, err error) {
	for _, given := range strings.FieldsFunc(list, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		seed := given
		if _, err := netip.ParseAddr(strings.Trim(given, "[]")); err == nil || !strings.Contains(given, ":") {
			seed = net.JoinHostPort(strings.Trim(given, "[]"), strconv.Itoa(int(port)))
		}
		host, port, err := splitHostPort(seed)
		if err != nil {
			return nil, fmt.Errorf("seed %w", err)
		}
		if ip, err := netip.ParseAddr(host); err == nil {
			if ip = ip.Unmap().WithZone(""); !reaches(ip) {
				return nil, fmt.Errorf("seed %q must be one host's address, of the group's IP version, and on loopback unless an interface is named", given)
			}
			seed = netip.AddrPortFrom(ip, port).String()
		}
		seeds = append(seeds, seed)
	}
	if len(seeds) > maxSeeds {
		return nil, fmt.Errorf("%d seeds are given, and the limit is %d", len(seeds), maxSeeds)
	}
	return seeds, nil
}

// A seedList is a Conn's seeds, and the addresses that they have at the moment.
type seedList struct {
	*directory
	names   []string
	found   atomic.Pointer[[]netip.AddrPort]
	failing bool
}

// refresh brings the addresses up to date. After Open, only the watcher may call it.
func (s *seedList) refresh(log *slog.Logger) {
	var found []netip.AddrPort
	var failures error
	for _, seed := range s.names {
		if addr, err := s.find(seed); err == nil {
			found = append(found, addr)
		} else if !errors.Is(err, errLookingUp) {
			failures = errors.Join(failures, err)
		}
	}
	if failures != nil && !s.failing {
		log.Warn("a seed has no address yet; looking again", "cause", failures)
	}
	s.failing = failures != nil
	s.found.Store(&found)
}
