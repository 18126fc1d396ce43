package gossip

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const testFrame = 1300

func newCore(t testing.TB, seed uint64, sensor bool, sent *[][]byte) *Core {
	c, err := New(Config{
		Name: "n", Sensor: sensor, Round: time.Second, MaxFrame: testFrame, Random: rand.New(rand.NewPCG(seed, 0)),
		Send:    func(_ string, frame []byte) { *sent = append(*sent, frame) },
		Deliver: func(string, []string, []byte) {},
	}, 0)
	require.NoError(t, err)
	if !sensor {
		require.NoError(t, c.Subscribe("a"))
	}
	return c
}

func FuzzReceive(f *testing.F) {
	var sent [][]byte
	a, s := newCore(f, 1, false, &sent), newCore(f, 2, true, &sent)
	a.sendView("x", true)
	require.NoError(f, s.Receive(0, 0, "a", sent[0]))
	require.NoError(f, s.Report("a", []byte("reading")))
	s.Step(0)
	require.NoError(f, a.Receive(0, 0, "s", sent[1]))
	require.NoError(f, a.Publish([]byte("data"), "a", "b"))
	a.Step(0)
	a.sendDigest("x", topicID("a"), 0)
	a.send("x", kindMessage, a.store.all[1].raw)
	for _, frame := range append(sent, []byte{2, 0, 1, 0}) {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		var sent [][]byte
		c, peer := newCore(t, 3, false, &sent), newCore(t, 4, false, new([][]byte))
		before := c.Stats()
		if c.Receive(0, 0, "x", frame) != nil {
			require.Equal(t, before, c.Stats())
			require.Zero(t, c.clock)
		}
		c.Step(time.Second)
		for _, frame := range sent {
			require.NoError(t, peer.Receive(0, 0, "c", frame))
		}
	})
}

// feed hands c a message as a peer would.
func feed(t *testing.T, c *Core, m *message, topics ...string) {
	var sent [][]byte
	sender := newCore(t, 9, false, &sent)
	m.setTopics(topics)
	sender.clock = m.stamp
	sender.send("c", kindMessage, m.encode())
	for _, frame := range sent {
		require.LessOrEqual(t, len(frame), testFrame)
		require.NoError(t, c.Receive(0, 0, "x", frame))
	}
}

func TestLargestMessageFitsAndOverflowRaisesTheFloor(t *testing.T) {
	c := newCore(t, 1, false, new([][]byte))
	m := &message{publisher: 1, stamp: maxClock, from: strings.Repeat("n", MaxName), data: make([]byte, MaxData)}
	for i := range maxStreams {
		m.causes = append(m.causes, entry{stream{id(i + 1), 2}, uint64(i + 1)})
	}
	topics := []string{"a"}
	for i := range MaxTopics - 1 {
		topics = append(topics, fmt.Sprintf("%0*d", MaxName, i))
	}
	feed(t, c, m, topics...)
	assert.EqualValues(t, 1, c.Stats().Delivered)
	assert.Len(t, c.past, maxStreams)

	feed(t, c, &message{publisher: 2, stamp: MaxTopics, from: "n"}, "a")
	assert.EqualValues(t, 1, c.Stats().Delivered, "a cause that fell out of the vector is still barred")
}

func TestPendingIsBounded(t *testing.T) {
	c := newCore(t, 1, false, new([][]byte))
	for i := range uint64(maxPending + 1) {
		require.Len(t, c.pending, int(i))
		feed(t, c, &message{publisher: 1, stamp: i + 2, from: "n", causes: vector{{stream{topicID("a"), 1}, i + 1}}}, "a")
	}
	assert.EqualValues(t, maxPending+1, c.Stats().Delivered)
	assert.EqualValues(t, 1, c.Stats().GivenUp)
}
