package broker_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/broker"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/adapters/udp"
)

func TestJoinAndLeave(t *testing.T) {
	w := newNetwork(t, 1, lan)
	a, b := w.join("a"), w.join()
	before := w.publish(a, "a")
	w.Run(time.Second)
	assert.Empty(t, b.got)

	require.NoError(t, b.Subscribe("a"))
	w.Run(time.Second)
	assert.Equal(t, []int{before}, b.got)
	assert.Equal(t, 1, a.Status().Views["a"])

	require.NoError(t, b.Unsubscribe("a"))
	between := w.publish(a, "a")
	w.Run(time.Second)
	assert.Equal(t, []int{before}, b.got)
	assert.Zero(t, a.Status().Views["a"])

	require.NoError(t, b.Subscribe("a"))
	w.Run(time.Second)
	assert.Equal(t, []int{before, between}, b.got)

	// A new run under an old name and address starts a stream of its own.
	a.host.Crash()
	again, err := broker.Open(broker.Config{Name: "n0", Socket: a.host.Socket(), Seeds: []string{"n1"}, Insecure: true})
	require.NoError(t, err)
	a.Node = again
	after := w.publish(a, "a")
	w.Run(2 * time.Second)
	assert.Equal(t, []int{before, between, after}, b.got)
}

func TestOnlySubscriberIsFound(t *testing.T) {
	w := newNetwork(t, 1, lan)
	for range 63 {
		w.join()
	}
	only := w.join("rare")
	for _, m := range w.members {
		w.publish(m, "rare")
	}
	w.Run(4 * time.Second)
	assert.Len(t, only.got, 64)
}

func TestSensorsOutliveABroker(t *testing.T) {
	w := sim.New(sim.Config{Seed: 1})
	var messages, readings int
	seeds := []string{"b0", "b1", "b2"}
	for _, name := range seeds {
		cfg := broker.Config{Name: name, Socket: w.Host(name).Socket(), Seeds: seeds, Insecure: true, Topics: []string{"heat"}}
		cfg.Aggregate = func(_ string, reports []broker.Report) []byte { return []byte{byte(len(reports))} }
		if name == "b0" {
			cfg.Aggregate = nil
			cfg.OnMessage = func(m broker.Message) { messages, readings = messages+1, readings+int(m.Data[0]) }
		}
		_, err := broker.Open(cfg)
		require.NoError(t, err)
	}
	var sensors []*broker.Sensor
	for i := range 10 {
		name := fmt.Sprint("s", i)
		s, err := broker.OpenSensor(broker.SensorConfig{Name: name, Socket: w.Host(name).Socket(), Seeds: seeds[2:], Insecure: true})
		require.NoError(t, err)
		sensors = append(sensors, s)
	}
	w.Run(time.Second)
	w.Host("b2").Crash()
	for _, s := range sensors {
		for range 5 {
			require.NoError(t, s.Report([]byte{1}, "heat"))
		}
	}
	w.Run(2 * time.Second)
	assert.Equal(t, 50, readings)
	assert.Less(t, messages, 40)
	for _, s := range sensors {
		assert.Zero(t, s.Status().Queued)
		require.NoError(t, s.Close())
	}
}

func TestRefusals(t *testing.T) {
	w := sim.New(sim.Config{})
	for want, cfg := range map[string]broker.Config{
		"a name takes":        {Insecure: true},
		"key or Insecure":     {Name: "a"},
		"a topic takes":       {Name: "a", Insecure: true, Topics: []string{strings.Repeat("x", 129)}},
		"under a millisecond": {Name: "a", Insecure: true, Round: -1},
	} {
		cfg.Socket = w.Host(want).Socket()
		_, err := broker.Open(cfg)
		require.ErrorContains(t, err, want)
	}
	_, err := broker.OpenSensor(broker.SensorConfig{Name: "s", Socket: w.Host("s").Socket(), Insecure: true})
	require.ErrorContains(t, err, "needs a seed")

	n, err := broker.Open(broker.Config{Name: "a", Socket: w.Host("a").Socket(), Seeds: []string{"absent"}, Insecure: true})
	require.NoError(t, err)
	require.ErrorIs(t, n.Publish(make([]byte, broker.MaxMessage+1), "t"), broker.ErrTooLarge)
	require.ErrorContains(t, n.Publish(nil), "1 to 32 topics")
	for i := range 32 {
		require.NoError(t, n.Subscribe(topicName(i)))
	}
	require.ErrorContains(t, n.Subscribe("more"), "at most 32")
	for range 1024 {
		require.NoError(t, n.Publish(nil, "t"))
	}
	require.ErrorIs(t, n.Publish(nil, "t"), broker.ErrBusy)
	require.NoError(t, n.Close())
	require.ErrorIs(t, n.Publish(nil, "t"), broker.ErrClosed)
	assert.Equal(t, 1024, n.Status().Queued)
}

func TestOverLoopback(t *testing.T) {
	got := make(chan broker.Message, 2)
	var seeds []string
	var last *broker.Node
	for _, name := range []string{"a", "b", "c"} {
		socket, err := udp.Listen("127.0.0.1:0")
		require.NoError(t, err)
		cfg := broker.Config{Name: name, Socket: socket, Seeds: seeds, Key: bytes.Repeat([]byte{7}, 32), Round: 20 * time.Millisecond}
		if name != "c" {
			cfg.Topics, cfg.OnMessage = []string{name}, func(m broker.Message) { got <- m }
		}
		node, err := broker.Open(cfg)
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, node.Close()) })
		seeds, last = append(seeds, socket.Addr()), node
	}
	want := broker.Message{From: "c", Topics: []string{"a", "b"}, Data: bytes.Repeat([]byte{1}, broker.MaxMessage)}
	require.NoError(t, last.Publish(want.Data, want.Topics...))
	for range 2 {
		select {
		case m := <-got:
			assert.Equal(t, want, m)
		case <-time.After(10 * time.Second):
			t.Fatal("nothing was delivered")
		}
	}
}

func TestPublisherWakesFromALongFreeze(t *testing.T) {
	w := newNetwork(t, 1, lan)
	a, b, sleeper := w.join("a"), w.join("a"), w.join("a")
	w.Run(time.Second)
	sleeper.host.Freeze(40 * time.Second)
	w.Run(16 * time.Second)
	for range 10 {
		w.publish(a, "a")
	}
	w.Run(24*time.Second + time.Millisecond)
	late := w.publish(sleeper, "a")
	w.Run(2 * time.Second)
	assert.Contains(t, b.got, late, "it was stamped with a stale clock")
}
