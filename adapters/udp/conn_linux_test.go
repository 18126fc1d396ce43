package udp

import (
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"github.com/convoy/convoy/internal/host/radio"
)

func TestADeviceThatRefusesTrainsLosesNoFrame(t *testing.T) {
	c := mustOpen(t, Config{Addr: ":0"})
	b, calls, trains := c.state.Load().sockets.prompt, 0, 0
	b.trains.Store(true)
	write := b.write
	b.write = func(packets []ipv4.Message, flags int) (int, error) {
		if calls++; len(packets[0].Buffers) > 1 {
			trains++
			return -1, unix.EIO
		}
		return write(packets, flags)
	}
	for range 2 {
		sendBatch(c, radio.Control, burst(), func(err error) { assert.NoError(t, err) })
		for _, frame := range burst() {
			require.Equal(t, string(frame), next(t, c))
		}
	}
	assert.Equal(t, 1, trains)
	assert.Equal(t, 3, calls)
}

func TestAStalledRadioHoldsABatchUpOnlyOnce(t *testing.T) {
	c := mustOpen(t, Config{Addr: ":0"})
	b, waits, lost := c.state.Load().sockets.prompt, 0, 0
	b.trains.Store(false)
	b.write = func([]ipv4.Message, int) (int, error) {
		waits++
		return 0, os.ErrDeadlineExceeded
	}
	sendBatch(c, radio.Control, burst(), func(error) { lost++ })
	assert.Equal(t, 1, waits)
	assert.Len(t, burst(), lost)
}

// An older release reads with a plain socket.
func TestASocketThatTakesNoTrainsGetsTheirFrames(t *testing.T) {
	c := mustOpen(t, Config{Addr: ":0"})
	s := c.state.Load().sockets
	require.NoError(t, s.group.in.Control(func(fd uintptr) { _ = setOption(fd, unix.SOL_UDP, unix.UDP_GRO, 0) }))
	require.NoError(t, s.in.SetReadDeadline(time.Now().Add(patience)))
	sendBatch(c, radio.Control, burst(), func(err error) { assert.NoError(t, err) })
	buf := make([]byte, 1<<16)
	for _, frame := range burst() {
		n, err := s.in.Read(buf)
		require.NoError(t, err)
		require.Equal(t, string(frame), string(buf[:n]))
	}
}

func TestIPv6OnLoopbackIsRefused(t *testing.T) {
	_, err := Open(Config{Addr: "[ff12::6786]:0"})
	assert.ErrorContains(t, err, "name another interface")
}

func TestUnicastReachesANodeOnTheGroupsPortAndOnlyVoiceIsMarked(t *testing.T) {
	to := mustOpen(t, Config{Addr: ":0"})
	device{to}.Start()
	from := mustOpen(t, Config{Addr: to.Addr()})
	device{from}.Start()
	s := to.state.Load().sockets
	require.NoError(t, s.direct.in.Control(func(fd uintptr) { _ = setOption(fd, unix.IPPROTO_IP, unix.IP_RECVTOS, 1) }))
	require.NoError(t, s.out.SetReadDeadline(time.Now().Add(patience)))
	for class, mark := range map[radio.Class]byte{radio.Bulk: 0, radio.Control: 0, radio.Voice: 0xb8} {
		d := radio.Datagram{Data: make([]byte, 1000), Class: class, To: netip.AddrPortFrom(s.link.local, to.target.port)}
		device{from}.Send([]radio.Datagram{d}, func(err error) { assert.NoError(t, err) })
		control := make([]byte, 64)
		n, _, _, _, err := s.out.ReadMsgUDP(make([]byte, 2000), control)
		require.NoError(t, err)
		assert.Equal(t, []int{1000, int(mark)}, []int{n, int(control[unix.CmsgLen(0)])})
	}
}
