package broker_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/convoy/convoy/adapters/sim"
)

// The paper's Figure 5 delays a message if, in a topic of interest, the entry of one process "p"
// is above the receiver's. Whichever process that is, the rule fails.
func TestPaperComparesOneEntry(t *testing.T) {
	const sensor, controller, monitor = 0, 1, 2
	delivers := func(message, local [3]int, p int) bool { return message[p] <= local[p] }
	reading, stop, nothingYet := [3]int{sensor: 1}, [3]int{sensor: 1, controller: 1}, [3]int{}
	assert.False(t, delivers(reading, nothingYet, sensor), "as the sender: not even a first message is delivered")
	assert.True(t, delivers(stop, nothingYet, monitor), "as the receiver: the stop overtakes the reading")

	w := newNetwork(t, 1, lan)
	s, c, m := w.join(), w.join("cell"), w.join("cell")
	w.Run(time.Second)
	// The monitor loses every frame from the sensor, and the controller's until the stop is on its way.
	w.Isolate("n2")
	first := w.publish(s, "cell")
	w.Run(50 * time.Millisecond)
	w.Heal()
	w.CutLinks(func(from, to string) bool { return from == "n0" && to == "n2" })
	second := w.publish(c, "cell")
	w.Run(time.Second)
	assert.Equal(t, []int{first, second}, m.got)
	assert.NotZero(t, c.Status().Retransmitted)
}

// Figure 5 never merges vectors, so the chain of topics a, b, c would lose its
// first link at the relay, which takes only b. Nor may the monitor wait for b.
func TestOrderCrossesTopicsThatAreNotTaken(t *testing.T) {
	w := newNetwork(t, 1, lan)
	source, first, relay, monitor := w.join(), w.join("a"), w.join("b"), w.join("a", "c")
	w.Run(2 * time.Second)
	w.CutLinks(func(from, to string) bool { return to == "n3" && from != "n2" })
	cause := w.publish(source, "a")
	w.Run(200 * time.Millisecond)
	w.publish(first, "b")
	w.Run(200 * time.Millisecond)
	effect := w.publish(relay, "c")
	w.Run(200 * time.Millisecond)
	assert.Empty(t, monitor.got)
	assert.Equal(t, 1, monitor.Status().Pending)
	w.Heal()
	w.Run(time.Second)
	assert.Equal(t, []int{cause, effect}, monitor.got)
	assert.Zero(t, monitor.Status().GivenUp)
}

// The paper waits for a cause without limit, though all who hold it may be gone.
func TestCauseThatNobodyCanSupplyIsGivenUp(t *testing.T) {
	w := newNetwork(t, 1, sim.Conditions{})
	witness, monitor, source := w.join("b"), w.join("a", "c"), w.join()
	w.Run(2 * time.Second)
	w.CutLinks(func(from, to string) bool { return from == "n2" && to == "n1" })
	w.publish(source, "a")
	w.publish(source, "b")
	w.Run(200 * time.Millisecond)
	effect := w.publish(witness, "c")
	w.Run(4 * time.Second)
	assert.Empty(t, monitor.got)
	w.Run(2 * time.Second)
	assert.Equal(t, []int{effect}, monitor.got)
	assert.EqualValues(t, 1, monitor.Status().GivenUp)

	w.Heal()
	w.Run(2 * time.Second)
	assert.Equal(t, []int{effect}, monitor.got, "the cause must not follow its effect")
}

// A buffer cannot be both freed and complete: a node that is away too long misses messages.
func TestGarbageCollectionEndsRepair(t *testing.T) {
	w := newNetwork(t, 1, lan)
	a, b, away := w.join("a"), w.join("a"), w.join("a")
	w.Run(time.Second)
	w.Isolate("n2")
	old := w.publish(a, "a")
	w.Run(19 * time.Second)
	assert.Equal(t, 1, b.Status().Buffered)
	w.Run(2 * time.Second)
	for _, m := range []*member{a, b} {
		assert.Zero(t, m.Status().Buffered)
		assert.Zero(t, m.Status().Streams)
		assert.Equal(t, 1, m.Status().Peers, "the silent peer is forgotten")
	}
	held := w.publish(away, "a")
	w.Heal()
	w.Run(3 * time.Second)
	fresh := w.publish(a, "a")
	w.Run(time.Second)
	assert.Equal(t, []int{old, held, fresh}, b.got)
	assert.Equal(t, []int{held, fresh}, away.got)
}
