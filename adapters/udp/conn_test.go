package udp

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/leaktest"
)

// patience is how long a test waits for what must happen, before it fails.
const patience = 20 * time.Second

func TestMain(m *testing.M) { leaktest.Main(m) }

func mustOpen(t testing.TB, cfg Config) *Conn {
	t.Helper()
	c, err := Open(cfg)
	require.NoError(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func send(t testing.TB, c *Conn, frame string) {
	t.Helper()
	require.NoError(t, c.Send([]byte(frame)))
}

func next(t testing.TB, c *Conn) string {
	t.Helper()
	defer time.AfterFunc(patience, func() { c.Close() }).Stop()
	buf := make([]byte, 2048)
	n, err := c.Receive(buf)
	require.NoError(t, err, "no frame came")
	return string(buf[:n])
}

func TestNodesOnOneHostHearEachOther(t *testing.T) {
	addrs := []string{":0"}
	if runtime.GOOS == "linux" { // elsewhere loopback has no broadcast
		addrs = append(addrs, "broadcast:0", "127.255.255.255:0")
	}
	for _, addr := range addrs {
		t.Run(addr, func(t *testing.T) {
			nodes := []*Conn{mustOpen(t, Config{Addr: addr})}
			for range 7 {
				nodes = append(nodes, mustOpen(t, Config{Addr: nodes[0].Addr()}))
			}
			for i, from := range nodes {
				send(t, from, fmt.Sprint(i))
				for _, to := range nodes {
					assert.Equal(t, fmt.Sprint(i), next(t, to))
				}
			}
		})
	}
}

// sendBatch sends as a node does.
func sendBatch(c *Conn, class radio.Class, frames [][]byte, lost func(error)) {
	var batch []radio.Datagram
	for _, frame := range frames {
		batch = append(batch, radio.Datagram{Data: frame, Class: class})
	}
	radio.Behind(c).(radio.Device).Send(batch, lost)
}

// burst has runs of one size, and all that can end one.
func burst() (frames [][]byte) {
	for _, run := range [][2]int{{70, 100}, {1, 40}, {2, 100}, {2, 0}, {50, 1400}, {1, 1}, {3, 2}} {
		for range run[0] {
			frames = append(frames, bytes.Repeat([]byte{byte(len(frames))}, run[1]))
		}
	}
	return frames
}

func TestABatchArrivesAsItsFramesAndLosesOnlyThoseThatSendWould(t *testing.T) {
	from := mustOpen(t, Config{Addr: ":0"})
	to := mustOpen(t, Config{Addr: from.Addr()})
	var lost []error
	frames, tooLong := burst(), make([]byte, 70_000)
	sendBatch(from, radio.Bulk, slices.Concat(frames[:5], [][]byte{tooLong, tooLong}, frames[5:]), func(err error) { lost = append(lost, err) })
	require.Len(t, lost, 2)
	assert.ErrorContains(t, lost[0], "70000-byte frame lost")
	for _, frame := range frames {
		require.Equal(t, string(frame), next(t, to))
	}

	require.NoError(t, from.Close())
	sendBatch(from, radio.Control, frames[:1], func(err error) { lost = append(lost, err) })
	assert.Equal(t, []error{net.ErrClosed}, lost[2:])
}

func TestATransportThatEmbedsAConnIsNotPassedBy(t *testing.T) {
	wrapper := struct{ *Conn }{mustOpen(t, Config{Addr: ":0"})}
	assert.Equal(t, wrapper, radio.Behind(wrapper))
}

func TestOtherTrafficOnThePortIsNotHeard(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot bind a group, so it also delivers unicast")
	}
	ours := mustOpen(t, Config{Addr: ":0"})
	port := ours.target.port
	theirs := mustOpen(t, Config{Addr: fmt.Sprintf("239.255.1.1:%d", port)})
	send(t, theirs, "another group")
	require.Equal(t, "another group", next(t, theirs))

	// The bind would fail if either Conn held the port on every address.
	unicast, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(port)})
	require.NoError(t, err)
	defer unicast.Close()
	_, err = unicast.WriteTo([]byte("unicast"), unicast.LocalAddr())
	require.NoError(t, err)

	send(t, ours, "ours")
	assert.Equal(t, "ours", next(t, ours))
}

// With address reuse set before the bind, 600 draws would almost surely repeat a port.
func TestPortZeroNeverPicksAPortInUse(t *testing.T) {
	l, err := findLink("", target{ip: netip.MustParseAddr("239.255.1.2")})
	require.NoError(t, err)
	seen := map[string]bool{}
	for range 600 {
		conn, err := listen(l, 0)
		require.NoError(t, err)
		defer conn.Close()
		require.False(t, seen[conn.LocalAddr().String()])
		seen[conn.LocalAddr().String()] = true
	}
}

func TestOpenExplainsBadConfig(t *testing.T) {
	loopback, err := findInterface("")
	require.NoError(t, err)
	for addr, want := range map[string]string{
		"239.1.1.1":         "is not GROUP:PORT",
		"239.1.1.1:70000":   "port must be a number",
		"trucks:1":          "neither an IP address",
		"[::1]:1":           "not a multicast group",
		"[ff12::1%radio]:1": `give "radio" as the interface`,
		"127.0.0.1:1":       "try broadcast:1",
	} {
		_, err := Open(Config{Addr: addr})
		assert.ErrorContains(t, err, want, addr)
	}
	_, err = Open(Config{Interface: "no-such-radio"})
	assert.ErrorContains(t, err, `no interface "no-such-radio"`)
	assert.ErrorContains(t, err, loopback.Name)
}

func TestBroadcastAddress(t *testing.T) {
	for subnet, want := range map[string]string{
		"10.1.2.3/8": "10.255.255.255", "10.1.2.3/22": "10.1.3.255", "10.1.2.1/30": "10.1.2.3", "10.1.2.3/31": "",
	} {
		got, ok := broadcastOf(netip.MustParsePrefix(subnet))
		if assert.Equal(t, want != "", ok, subnet) && ok {
			assert.Equal(t, want, got.String())
		}
	}
}

func TestCloseEndsEveryCall(t *testing.T) {
	c := mustOpen(t, Config{Addr: ":0"})
	var calls sync.WaitGroup
	for range 3 {
		calls.Go(func() {
			var err error
			for err == nil {
				_, err = c.Receive(make([]byte, 16))
			}
			assert.ErrorIs(t, err, net.ErrClosed)
		})
	}
	send(t, c, "last")
	calls.Go(func() { assert.NoError(t, c.Close()) })
	require.NoError(t, c.Close())
	calls.Wait()
	assert.ErrorIs(t, c.Send([]byte("late")), net.ErrClosed)
}

func TestOddSizesDoNoHarm(t *testing.T) {
	c := mustOpen(t, Config{Addr: ":0"})
	err := c.Send(make([]byte, 70000))
	require.ErrorContains(t, err, "70000-byte frame lost")
	require.NotErrorIs(t, err, net.ErrClosed)
	for _, frame := range []string{"", string(make([]byte, 3000)), "whole"} {
		send(t, c, frame)
	}
	assert.Empty(t, next(t, c))
	assert.Len(t, next(t, c), 2048, "cut to the buffer")
	assert.Equal(t, "whole", next(t, c))
}

func TestSendOnRetiredSocketsIsNotFinal(t *testing.T) {
	c := mustOpen(t, Config{Addr: ":0"})
	require.NoError(t, c.state.Load().sockets.out.Close())
	err := c.Send([]byte("x"))
	assert.ErrorIs(t, err, errReopening)
	assert.NotErrorIs(t, err, net.ErrClosed)
}

func roundTrip(t testing.TB) func() {
	c := mustOpen(t, Config{Addr: ":0"})
	frame := make([]byte, 1200)
	return func() {
		if err := c.Send(frame); err != nil {
			t.Fatal(err)
		}
		if _, err := c.Receive(frame); err != nil {
			t.Fatal(err)
		}
	}
}

func TestFramesCostNoAllocation(t *testing.T) {
	assert.Zero(t, testing.AllocsPerRun(2000, roundTrip(t)))
}

func BenchmarkSendAndReceive(b *testing.B) {
	step := roundTrip(b)
	b.ReportAllocs()
	for b.Loop() {
		step()
	}
}
