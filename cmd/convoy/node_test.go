package main

import (
	"context"
	"encoding/json"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/cmd/internal/cli"
)

func TestBadPeersAreNamed(t *testing.T) {
	for want, flags := range map[string][]string{
		"cannot be reached":       {"--peers=[::1]:7500", "--listen=127.0.0.1:0"},
		"give --listen":           {"--peers=127.0.0.1:7500"},
		"missing port":            {"--peers=127.0.0.1"},
		"both a host and a port":  {"--peers=:7500"},
		"address of one host":     {"--peers=239.255.67.86:7500"},
		"at least one":            {"--peers="},
		"wait for callers":        {"--gateway"},
		"add --gateway":           {"--peers=127.0.0.1:7500", "--addr=:7000"},
		"--iface convoy-has-none": {"--peers=127.0.0.1:7500", "--iface=convoy-has-none"},
	} {
		assert.Contains(t, exits(t, 2, append([]string{"node", "--name=a", "--insecure", "--dir", t.TempDir()}, flags...)...), want)
	}
}

func TestPeersBeyondLoopbackMustBeAskedFor(t *testing.T) {
	p := peerFlags{peers: []string{"198.18.0.1:7500"}} // only parsed: no socket is opened
	_, _, err := p.resolve("", nil)
	assert.ErrorContains(t, err, "beyond loopback")
	_, _, err = p.resolve("tun0", nil)
	assert.NoError(t, err)
}

func TestANodeRunsAndEndsThoughNobodyReadsItsLog(t *testing.T) {
	unread, stderr := io.Pipe()
	defer unread.Close()
	printed, stdout := io.Pipe()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	status := make(chan int)
	go func() {
		args := []string{"node", "--name=a", "--insecure", "--bootstrap", "--json", "--addr=:0", "--http=127.0.0.1:0", "--dir", t.TempDir()}
		status <- cli.Run(ctx, rootCommand(), args, stdout, stderr)
	}()
	var node struct{ HTTP string }
	require.NoError(t, json.NewDecoder(printed).Decode(&node))
	exits(t, 0, "put", "k", "v", "--http", node.HTTP)
	stop()
	assert.Zero(t, <-status)
}
