package udptest

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/convoy/convoy/adapters/udp"
	device "github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/leaktest"
	"github.com/convoy/convoy/internal/systest/netns"
)

const (
	radio    = netns.Interface
	patience = 20 * time.Second // for what must happen
)

func TestMain(m *testing.M) { leaktest.Main(m) }

// twoHosts makes a network whose hosts have no default route.
func twoHosts(t *testing.T) (a, b *netns.Host) {
	t.Helper()
	if err := netns.Enabled(); err != nil {
		t.Skip(err)
	}
	t.Parallel()
	network, err := netns.New(2)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, network.Close()) })
	return network.Hosts[0], network.Hosts[1]
}

// inEveryMode runs test on a new pair of hosts for each kind of address.
func inEveryMode(t *testing.T, test func(t *testing.T, a, b *netns.Host, cfg udp.Config)) {
	if err := netns.Enabled(); err != nil {
		t.Skip(err)
	}
	t.Parallel()
	for name, addr := range map[string]string{
		"IPv4": udp.DefaultAddr, "IPv6 link": "[ff12::6786]:6786", "IPv6 site": "[ff15::6786]:6786", "broadcast": "broadcast:6786",
	} {
		t.Run(name, func(t *testing.T) {
			a, b := twoHosts(t)
			test(t, a, b, udp.Config{Interface: radio, Addr: addr})
		})
	}
}

func openIn(t *testing.T, h *netns.Host, cfg udp.Config) (c *udp.Conn) {
	t.Helper()
	require.NoError(t, h.Do(func() (err error) { c, err = udp.Open(cfg); return err }))
	t.Cleanup(func() { c.Close() })
	return c
}

func run(t *testing.T, h *netns.Host, commands ...string) {
	t.Helper()
	for _, command := range commands {
		args := strings.Fields(command)
		require.NoError(t, h.Run(args[0], args[1:]...))
	}
}

func send(t *testing.T, c *udp.Conn, frame string) {
	t.Helper()
	require.NoError(t, c.Send([]byte(frame)))
}

func next(t *testing.T, c *udp.Conn) string {
	t.Helper()
	defer time.AfterFunc(patience, func() { c.Close() }).Stop()
	frame := make([]byte, 2048)
	size, err := c.Receive(frame)
	require.NoError(t, err, "no frame came")
	return string(frame[:size])
}

// reaches repeats a new frame until it gets through, as the protocol would.
func reaches(t *testing.T, from, to *udp.Conn) {
	t.Helper()
	frame := rand.Text()
	done := make(chan struct{})
	var sender sync.WaitGroup
	defer sender.Wait()
	defer close(done)
	sender.Go(func() {
		for tick := time.Tick(20 * time.Millisecond); ; {
			assert.NotErrorIs(t, from.Send([]byte(frame)), net.ErrClosed)
			select {
			case <-tick:
			case <-done:
				return
			}
		}
	})
	defer time.AfterFunc(patience, func() { to.Close() }).Stop()
	for next(t, to) != frame {
		continue
	}
}

func connected(t *testing.T, a, b *udp.Conn) {
	t.Helper()
	reaches(t, a, b)
	reaches(t, b, a)
}

func TestNetnsHostsMeetWithoutADefaultRoute(t *testing.T) {
	inEveryMode(t, func(t *testing.T, a, b *netns.Host, cfg udp.Config) {
		first, second, remote := openIn(t, a, cfg), openIn(t, a, cfg), openIn(t, b, cfg)
		connected(t, first, remote)
		connected(t, first, second)
	})
}

func TestNetnsDefaultStaysOnLoopback(t *testing.T) {
	a, b := twoHosts(t)
	run(t, a, "ip route add default dev "+radio)
	local := openIn(t, a, udp.Config{})
	require.Equal(t, udp.DefaultAddr, local.Addr())
	neighbour, remote := openIn(t, a, udp.Config{Interface: radio}), openIn(t, b, udp.Config{Interface: radio})

	send(t, local, "loopback")
	send(t, neighbour, "radio")
	assert.Equal(t, "radio", next(t, remote))
	assert.Equal(t, "radio", next(t, neighbour))
	connected(t, neighbour, remote)
	send(t, local, "loopback again")
	assert.Equal(t, "loopback", next(t, local))
	assert.Equal(t, "loopback again", next(t, local))
}

func TestNetnsOtherInterfacesAreNotHeard(t *testing.T) {
	inEveryMode(t, func(t *testing.T, a, b *netns.Host, cfg udp.Config) {
		// The second interface shares the subnet, so even its broadcast address is the same.
		run(t, a, "ip link add wire0 type veth peer name wire1", "ip link set wire0 up", "ip link set wire1 up",
			"ip addr add "+netip.PrefixFrom(b.IPv4.Addr().Next(), b.IPv4.Bits()).String()+" dev wire0")
		wired := openIn(t, a, udp.Config{Interface: "wire0", Addr: cfg.Addr})
		require.Eventually(t, func() bool { return wired.Send([]byte("wire")) == nil }, patience, 10*time.Millisecond)
		require.Equal(t, "wire", next(t, wired))

		connected(t, openIn(t, a, cfg), openIn(t, b, cfg))
		send(t, wired, "wire again")
		assert.Equal(t, "wire again", next(t, wired))
	})
}

func TestNetnsFramesTravelOneHop(t *testing.T) {
	inEveryMode(t, func(t *testing.T, a, b *netns.Host, cfg udp.Config) {
		from, to := openIn(t, a, cfg), openIn(t, b, cfg)
		connected(t, from, to)
		// A Conn does not show headers. A plain socket on its port hears what it has joined.
		_, port, err := net.SplitHostPort(cfg.Addr)
		require.NoError(t, err)
		network := "udp4"
		if strings.HasPrefix(cfg.Addr, "[") {
			network = "udp6"
		}
		shared := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
			return raw.Control(func(fd uintptr) {
				assert.NoError(t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
			})
		}}
		var tap net.PacketConn
		require.NoError(t, b.Do(func() (err error) { tap, err = shared.ListenPacket(t.Context(), network, ":"+port); return err }))
		defer tap.Close()
		require.NoError(t, tap.SetReadDeadline(time.Now().Add(patience)))
		buf := make([]byte, 2048)
		if network == "udp4" {
			conn := ipv4.NewPacketConn(tap)
			require.NoError(t, conn.SetControlMessage(ipv4.FlagTTL, true))
			send(t, from, "hop")
			_, header, _, err := conn.ReadFrom(buf)
			require.NoError(t, err)
			assert.Equal(t, 1, header.TTL)
		} else {
			conn := ipv6.NewPacketConn(tap)
			require.NoError(t, conn.SetControlMessage(ipv6.FlagHopLimit, true))
			send(t, from, "hop")
			_, header, _, err := conn.ReadFrom(buf)
			require.NoError(t, err)
			assert.Equal(t, 1, header.HopLimit)
		}
	})
}

func TestNetnsFramesAreNeverFragmented(t *testing.T) {
	inEveryMode(t, func(t *testing.T, a, b *netns.Host, cfg udp.Config) {
		from, to := openIn(t, a, cfg), openIn(t, b, cfg)
		connected(t, from, to)
		assert.NoError(t, from.Send(make([]byte, 1452)))
		assert.ErrorIs(t, from.Send(make([]byte, 1473)), unix.EMSGSIZE)
		reaches(t, from, to)
	})
}

func TestNetnsABurstWaitsInTheReceiveBuffer(t *testing.T) {
	a, _ := twoHosts(t)
	c := openIn(t, a, udp.Config{})
	const frames = 2000
	for i := range frames {
		send(t, c, fmt.Sprintf("%1200d", i))
	}
	for range frames {
		require.Len(t, next(t, c), 1200)
	}
}

func TestNetnsRecovery(t *testing.T) {
	inEveryMode(t, func(t *testing.T, a, b *netns.Host, cfg udp.Config) {
		remote := openIn(t, b, cfg)
		var log bytes.Buffer
		cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
		run(t, a, "ip link set "+radio+" down")
		c := openIn(t, a, cfg)
		failsWith := func(cause string) {
			t.Helper()
			require.EventuallyWithT(t, func(t *assert.CollectT) {
				assert.ErrorContains(t, c.Send([]byte("lost")), cause)
			}, patience, 10*time.Millisecond)
		}

		for range 2 { // down at the start, then down while running
			run(t, a, "ip link set "+radio+" down")
			failsWith("it is down")
			run(t, a, "ip link set "+radio+" up")
			connected(t, c, remote)
		}

		require.NoError(t, a.Unplug())
		failsWith("no interface")
		require.NoError(t, a.Plug())
		connected(t, c, remote)

		for i, h := range []*netns.Host{a, b} { // both move to another subnet
			run(t, h, "ip addr flush dev "+radio, fmt.Sprintf("ip addr add 198.19.0.%d/24 dev %s", i+1, radio),
				fmt.Sprintf("ip addr add fe80::%d/64 dev %s", i+1, radio))
		}
		connected(t, c, remote)

		require.NoError(t, c.Close())
		assert.Contains(t, log.String(), "it is down")
		assert.Contains(t, log.String(), "link is ready")
	})
}

// An interface that is back before the next look, just as it was, has still
// lost its groups. Dropping the membership leaves the same state.
func TestNetnsRecoveryFromASilentlyDroppedGroup(t *testing.T) {
	a, _ := twoHosts(t)
	group := netip.MustParseAddrPort("239.255.1.3:6787")
	c := openIn(t, a, udp.Config{Interface: radio, Addr: group.String()})
	deaf := boundTo(t, group)
	membership := &unix.IPMreq{Multiaddr: group.Addr().As4(), Interface: a.IPv4.Addr().As4()}
	require.NoError(t, unix.SetsockoptIPMreq(deaf.fd, unix.IPPROTO_IP, unix.IP_DROP_MEMBERSHIP, membership))
	reaches(t, c, c)
	assert.NotEqual(t, deaf.inode, boundTo(t, group).inode)
}

func TestNetnsARefusedFrameIsOnlyALostFrame(t *testing.T) {
	a, b := twoHosts(t)
	from, to := openIn(t, a, udp.Config{Interface: radio}), openIn(t, b, udp.Config{Interface: radio})
	run(t, a, "nft add table ip cut", "nft add chain ip cut out { type filter hook output priority 0 ; policy drop ; }")
	assert.ErrorIs(t, from.Send([]byte("lost")), unix.EPERM)
	run(t, a, "nft delete table ip cut")
	reaches(t, from, to)
}

func TestNetnsAStalledRadioDoesNotHoldSend(t *testing.T) {
	a, b := twoHosts(t)
	from, to := openIn(t, a, udp.Config{Interface: radio}), openIn(t, b, udp.Config{Interface: radio})
	if err := a.Run("tc", strings.Fields("qdisc add dev "+radio+" root tbf rate 1kbit burst 2k limit 100m")...); err != nil {
		t.Skip("this kernel cannot slow a link: ", err)
	}
	var err error
	for i := 0; i < 20000 && err == nil; i++ {
		err = from.Send(make([]byte, 1400))
	}
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
	run(t, a, "tc qdisc del dev "+radio+" root")
	reaches(t, from, to)
}

// sendBatch sends as a node does.
func sendBatch(c *udp.Conn, class device.Class, frames [][]byte, lost func(error)) {
	var batch []device.Datagram
	for _, frame := range frames {
		batch = append(batch, device.Datagram{Data: frame, Class: class})
	}
	device.Behind(c).(device.Device).Send(batch, lost)
}

func TestNetnsABatchCrossesAsItsFrames(t *testing.T) {
	inEveryMode(t, func(t *testing.T, a, b *netns.Host, cfg udp.Config) {
		from, to := openIn(t, a, cfg), openIn(t, b, cfg)
		var frames [][]byte
		for i := range 30 {
			frames = append(frames, bytes.Repeat([]byte{byte(i)}, 1400-i/10))
		}
		tooLong, lost := make([]byte, 1600), 0
		sendBatch(from, device.Bulk, append([][]byte{tooLong, tooLong}, frames...), func(err error) {
			lost++
			assert.ErrorIs(t, err, syscall.EMSGSIZE)
		})
		assert.Equal(t, 2, lost)
		defer time.AfterFunc(patience, func() { to.Close() }).Stop()
		buf := make([]byte, 2048)
		for _, frame := range frames {
			n, err := to.Receive(buf)
			require.NoError(t, err)
			require.Equal(t, frame, buf[:n])
		}
	})
}
