package udp

import (
	"log/slog"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Looking at an interface takes a descriptor, and the rest of the program may have used them all.
func TestWorkingSocketsOutliveAFailedLook(t *testing.T) {
	to, err := parseTarget(":0")
	require.NoError(t, err)
	l, err := findLink("", to)
	require.NoError(t, err)
	s, err := openSockets(l, 0)
	require.NoError(t, err)
	c := &Conn{iface: l.name, target: to, seeds: &seedList{}, log: slog.New(slog.DiscardHandler)} // the test is its watcher
	c.state.Store(&state{sockets: s, replaced: make(chan struct{})})
	defer c.publish(nil, errReopening)

	var limit syscall.Rlimit
	require.NoError(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}))
	_, lookErr := findLink(l.name, to)
	c.refresh()
	require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit))

	require.ErrorIs(t, lookErr, syscall.EMFILE)
	send(t, c, "still here")
	require.Equal(t, "still here", next(t, c))
}
