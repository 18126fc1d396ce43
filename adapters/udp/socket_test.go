package udp

import (
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSocketsAnswerEachOtherUntilClosed(t *testing.T) {
	var pair [2]*Socket
	for i := range pair {
		s, err := Listen("")
		require.NoError(t, err)
		defer time.AfterFunc(patience, func() { s.Close() }).Stop()
		pair[i] = s
	}
	to, err := Resolve(pair[1].Addr())
	require.NoError(t, err)
	buf := make([]byte, 16)
	for i, from := range pair {
		require.NoError(t, from.SendTo(to, []byte("frame")))
		var n int
		n, to, err = pair[1-i].ReceiveFrom(buf)
		require.NoError(t, err)
		assert.Equal(t, "frame", string(buf[:n]))
		assert.Equal(t, from.Addr(), to)
	}
	for _, s := range pair {
		require.ErrorContains(t, s.SendTo("no address", nil), "is not HOST:PORT")
		require.NoError(t, s.Close())
		_, _, err = s.ReceiveFrom(buf)
		require.ErrorIs(t, err, net.ErrClosed)
		require.ErrorIs(t, s.SendTo(to, nil), net.ErrClosed)
	}
}

func TestResolveWantsAHostAndAPort(t *testing.T) {
	for _, addr := range []string{":7000", "127.0.0.1:0", "127.0.0.1"} {
		_, err := Resolve(addr)
		require.ErrorContains(t, err, addr)
	}
}
