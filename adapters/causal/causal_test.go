package causal_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/causal"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/adapters/udp"
)

func TestAMessageCrossesCellsOnLoopback(t *testing.T) {
	network := causal.Network{Key: bytes.Repeat([]byte{7}, 32)}
	listen := func() *udp.Socket {
		s, err := udp.Listen("")
		require.NoError(t, err)
		return s
	}
	sockets, got := []*udp.Socket{listen(), listen()}, make(chan causal.Message, 1)
	var hosts []*causal.Host
	for i, socket := range sockets {
		s, err := causal.OpenStation(causal.StationConfig{Network: network, Socket: socket, Peers: []string{sockets[1-i].Addr()}})
		require.NoError(t, err)
		defer s.Close()
		h, err := causal.OpenHost(causal.HostConfig{
			Network: network, Name: "ab"[i : i+1], Socket: listen(), Station: socket.Addr(), OnMessage: func(m causal.Message) { got <- m },
		})
		require.NoError(t, err)
		defer h.Close()
		require.Eventually(t, func() bool { return h.Status().Attached }, 10*time.Second, time.Millisecond)
		hosts = append(hosts, h)
	}
	require.NoError(t, hosts[0].Send([]byte("hi")))
	select {
	case m := <-got:
		require.Equal(t, causal.Message{From: "a", Data: []byte("hi")}, m)
	case <-time.After(10 * time.Second):
		t.Fatal("nothing came")
	}
}

func TestStationsAndHostsMayRestart(t *testing.T) {
	world, network := sim.New(sim.Config{}), causal.Network{Insecure: true}
	var got []byte
	station := func() *causal.Station {
		s, err := causal.OpenStation(causal.StationConfig{Network: network, Socket: world.Host("s").Socket()})
		require.NoError(t, err)
		return s
	}
	host := func(name string) *causal.Host {
		h, err := causal.OpenHost(causal.HostConfig{
			Network: network, Name: name, Socket: world.Host(name).Socket(), Station: "s",
			OnMessage: func(m causal.Message) { got = append(got, m.Data...) },
		})
		require.NoError(t, err)
		return h
	}
	send := func(h *causal.Host, text string) {
		world.Run(2 * time.Second)
		require.NoError(t, h.Send([]byte(text)))
		world.Run(time.Second)
	}
	s, a, _ := station(), host("a"), host("b")
	send(a, "1")
	require.NoError(t, s.Close())
	s = station()
	send(a, "2")
	require.NoError(t, a.Close())
	require.ErrorIs(t, a.Send(nil), causal.ErrClosed)
	send(host("a"), "3")
	require.Equal(t, "123", string(got))
	world.Run(15 * time.Second)
	require.Equal(t, 2, s.Status().Hosts, "the first run of a is forgotten")
}

func TestBadSettingsAndLimitsAreNamed(t *testing.T) {
	world, network := sim.New(sim.Config{}), causal.Network{Insecure: true}
	for want, cfg := range map[string]causal.StationConfig{
		"key":      {},
		"distance": {Network: network, Distance: -1},
		"address":  {Network: network, Peers: []string{""}},
		"deadline": {Network: causal.Network{Insecure: true, Deadline: time.Hour}},
	} {
		cfg.Socket = world.Host(want).Socket()
		_, err := causal.OpenStation(cfg)
		require.ErrorContains(t, err, want)
	}
	_, err := causal.OpenHost(causal.HostConfig{Network: network, Socket: world.Host("x").Socket(), Station: "s"})
	require.ErrorContains(t, err, "name")

	h, err := causal.OpenHost(causal.HostConfig{Network: network, Name: "h", Socket: world.Host("h").Socket(), Station: "key"})
	require.NoError(t, err)
	require.ErrorContains(t, h.HandOver(""), "address")
	require.ErrorIs(t, h.Send(make([]byte, causal.MaxMessage+1)), causal.ErrTooLarge)
	for range 256 {
		require.NoError(t, h.Send(nil))
	}
	require.ErrorIs(t, h.Send(nil), causal.ErrBusy)
	world.Run(time.Second)
	require.EqualValues(t, 256, h.Status().Drops["overflow"])
}
