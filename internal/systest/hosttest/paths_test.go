//go:build linux

package hosttest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/systest/netns"
	"github.com/convoy/convoy/internal/systest/wait"
)

func (n *node) awaitPaths(path string) {
	n.t.Helper()
	wait.Until(n.t, func() error {
		for _, m := range n.mustStatus().Members {
			if m.Name != n.name && m.Path != path {
				return fmt.Errorf("%s sends to %s by %q", n.name, m.Name, m.Path)
			}
		}
		return nil
	})
}

func TestNetnsOneSeedIsEnoughWithoutMulticastAndMayThenDie(t *testing.T) {
	network := newNetwork(t, size)
	require.NoError(t, network.DropBroadcast())
	f := &fleet{t: t, network: network, key: newKey(t)}
	for _, host := range network.Hosts {
		f.add(host, "--seeds="+network.Hosts[0].IPv4.Addr().String())
	}
	f.settle()
	for _, n := range f.nodes {
		n.awaitPaths("unicast")
	}
	exchangeValues(f.nodes, "first")
	time.Sleep(timing.Tau2(size))
	kill(f.nodes[0])
	require.NoError(t, f.nodes[0].Unplug())
	for _, n := range f.nodes[1:] {
		require.NoError(t, n.Run("ip", "neigh", "flush", "all")) // frames for the seed now wait for ARP
	}
	exchangeValues(f.nodes[1:], "without")
}

func TestNetnsAGroupGoesOnWhenMulticastIsFilteredUnderIt(t *testing.T) {
	f := startFleet(t, netns.Faults{})
	f.nodes[0].awaitPaths("multicast")
	require.NoError(t, f.network.DropBroadcast())
	began := time.Now()
	exchangeValues(f.nodes, "after")
	t.Logf("all had written after %v", time.Since(began).Round(ms))
	f.nodes[0].awaitPaths("unicast")
}

func TestNetnsLargeWritesAndAJoinerGetThroughANarrowPath(t *testing.T) {
	for name, narrow := range map[string]func(*fleet){
		"interface": func(f *fleet) {
			for _, n := range f.nodes {
				require.NoError(t, n.Run("ip", "link", "set", netns.Interface, "mtu", "1280"))
			}
		},
		"silent": func(f *fleet) { f.setFaults(netns.Faults{MaxPacket: 1280}) },
	} {
		t.Run(name, func(t *testing.T) {
			f := startFleet(t, netns.Faults{})
			narrow(f)
			began := time.Now()
			f.nodes[1].write("large", strings.Repeat("x", 2000))
			t.Logf("the first write took %v", time.Since(began).Round(ms))
			exchangeValues(f.nodes, "narrow")
			assert.LessOrEqual(t, f.nodes[1].mustStatus().PathSize, 1252)
			e := f.nodes[4]
			kill(e)
			e.dir = t.TempDir()
			e.writeKeys(f.key)
			e.start()
			f.settle()
		})
	}
}

func TestNetnsALargeWriteOnASlowLinkBlocksNobody(t *testing.T) {
	f := startFleet(t, netns.Faults{})
	a := f.nodes[0]
	if err := a.Run("tc", strings.Fields("qdisc add dev "+netns.Interface+" root tbf rate 6mbit burst 3k limit 10m")...); err != nil {
		t.Skip("this kernel cannot slow a link: ", err)
	}
	peersBlocked := func() int { return strings.Count(f.nodes[1].output(), "peer blocked") }
	measure(t, func() (string, bool) {
		before, began := f.blocks()+peersBlocked(), time.Now()
		a.write("map", strings.Repeat("x", 500_000))
		took := time.Since(began)
		done := make(chan struct{})
		go func() {
			defer close(done)
			assert.True(t, a.put("map?bulk=1", strings.Repeat("y", 500_000)).OK())
		}()
		time.Sleep(300 * ms)
		began = time.Now()
		a.write("stop?urgent=1", "now")
		urgent := time.Since(began)
		<-done
		blocks := f.blocks() + peersBlocked() - before
		return fmt.Sprintf("500 kB in %v, an urgent write behind bulk in %v, %d blocks", took.Round(ms), urgent.Round(ms), blocks),
			blocks == 0 && urgent < timing.Tau1(size)/2
	})
}

func TestNetnsANodeHearsAgainAfterItsCarrierFlapsBehindASnoopingSwitch(t *testing.T) {
	network := newNetwork(t, 3)
	require.NoError(t, network.Snoop())
	f := &fleet{t: t, network: network, key: newKey(t)}
	for _, host := range network.Hosts {
		f.add(host, "--max-level=1") // so that unicast is no way round
	}
	exchangeValues(f.nodes, "before")
	c := f.nodes[2]
	for _, down := range []time.Duration{0, 1500 * ms} { // the first is over between two looks at the interface
		require.NoError(t, c.Flap(down))
		began := time.Now()
		exchangeValues(f.nodes, fmt.Sprint("after", down))
		t.Logf("down for %v, and all had written %v later", down, time.Since(began).Round(ms))
	}
}
