package netns

import (
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"strings"
	"time"
)

// wireInterface is a host's end of a Wire.
const wireInterface = "convoy1"

// DropBroadcast makes the switch drop all multicast and broadcast, as a cellular
// network or a VPN would, apart from what finds a neighbour's address. It holds
// beside any Faults, and needs the nft command.
func (n *Network) DropBroadcast() error {
	cmd := exec.Command("nft", "-f", "-")
	cmd.Stdin = strings.NewReader(`table bridge unicast {
		chain forward {
			type filter hook forward priority 0
			ether type arp accept
			icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept
			ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00 drop
		}
	}
	`)
	return n.Switch.Do(func() error { return explain(cmd) })
}

// Wire joins two hosts, usually of different networks, by a cable of their own,
// and returns their addresses on it. A host takes one wire, and routes nothing over it.
func Wire(a, b *Host) (ends [2]netip.Addr, err error) {
	if err := a.ip(fmt.Sprintf("link add %s type veth peer name %[1]s netns %s", wireInterface, b.Name)); err != nil {
		return ends, err
	}
	for i, h := range []*Host{a, b} {
		ends[i] = netip.AddrFrom4([4]byte{198, 19, 0, byte(i + 1)}) // reserved for benchmarks
		if err := h.ip(fmt.Sprintf("addr add %s/30 dev %s", ends[i], wireInterface), "link set "+wireInterface+" up"); err != nil {
			return ends, err
		}
	}
	return ends, nil
}

// Snoop has the switch send a group's multicast only to the hosts that have joined it. Its queries never reach them. It needs the nft command.
func (n *Network) Snoop() error {
	commands := []string{"link set " + bridge + " type bridge mcast_snooping 1 mcast_query_response_interval 10 mcast_startup_query_count 1 mcast_querier 1"}
	for _, h := range n.Hosts {
		commands = append(commands, "link set "+h.Port+" type bridge_slave mcast_flood off")
	}
	cmd := exec.Command("nft", "-f", "-")
	cmd.Stdin = strings.NewReader("table bridge snoop {\nchain output {\ntype filter hook output priority 0\nip protocol igmp drop\n}\n}\n")
	return errors.Join(n.Switch.Do(func() error { return explain(cmd) }), n.Switch.ip(commands...))
}

// Flap takes the host's carrier away and gives it back, so that a snooping switch forgets its groups.
func (h *Host) Flap(down time.Duration) error {
	if err := h.hub.ip("link set " + h.Port + " down"); err != nil {
		return err
	}
	time.Sleep(down)
	return h.hub.ip("link set " + h.Port + " up")
}
