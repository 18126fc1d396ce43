package netns

import (
	"fmt"
	"math"
	"os/exec"
	"strings"
)

// Faults is what the switch does to IP packets, TCP and UDP alike. The zero
// value passes everything. ARP and neighbour discovery always pass, so a healed
// link works at once.
type Faults struct {
	// Loss is the share of packets that is lost, from 0 to 1. Each receiver of a
	// multicast draws its own lot, as on the air.
	Loss float64
	// Cut reports whether nothing gets from one host to another. Hosts count from 0.
	Cut func(from, to int) bool
	// MaxPacket, if set, drops larger packets without a word, as a tunnel may.
	MaxPacket int
}

// Isolate cuts one host off from the rest.
func Isolate(host int) func(from, to int) bool {
	return func(from, to int) bool { return from == host || to == host }
}

// Deafen lets a host send, but not receive.
func Deafen(host int) func(from, to int) bool {
	return func(_, to int) bool { return to == host }
}

// Chain lets each host hear only the one before it and the one after it.
func Chain(from, to int) bool { return from != to+1 && to != from+1 }

const lots = 1_000_000

// SetFaults replaces the faults in force, in one step. It needs the nft command.
//
// Packets are dropped in the switch, so a sender sees no error and only its
// protocol can tell.
func (n *Network) SetFaults(f Faults) error {
	if !(f.Loss >= 0 && f.Loss <= 1) {
		return fmt.Errorf("netns: the loss is %v; it must be from 0 to 1", f.Loss)
	}
	cmd := exec.Command("nft", "-f", "-")
	cmd.Stdin = strings.NewReader(n.ruleset(f))
	return n.Switch.Do(func() error { return explain(cmd) })
}

func (n *Network) ruleset(f Faults) string {
	rules := []string{
		"type filter hook forward priority 0",
		"ether type arp accept",
		"icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept",
	}
	var cuts []string
	for i, from := range n.Hosts {
		for j, to := range n.Hosts {
			if i != j && f.Cut != nil && f.Cut(i, j) {
				cuts = append(cuts, fmt.Sprintf("%q . %q", from.Port, to.Port))
			}
		}
	}
	if len(cuts) > 0 { // a set costs one look-up, however many links are cut
		rules = append(rules, "iifname . oifname { "+strings.Join(cuts, ", ")+" } drop")
	}
	if f.MaxPacket > 0 {
		rules = append(rules, fmt.Sprintf("ip length > %d drop", f.MaxPacket))
	}
	if lost := int(math.Round(f.Loss * lots)); lost > 0 {
		rules = append(rules, fmt.Sprintf("numgen random mod %d <= %d drop", lots, lost-1))
	}
	// Declaring the table first lets the deletion succeed the first time too.
	return "table bridge faults\ndelete table bridge faults\n" +
		"table bridge faults {\nchain forward {\n" + strings.Join(rules, "\n") + "\n}\n}\n"
}
