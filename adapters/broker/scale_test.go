package broker_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
)

func topicName(i int) string { return fmt.Sprint("t", i) }

// load has random nodes publish 50 messages a second to nodes that take two topics each. The
// perturbed freeze for half of all 100 ms spans, and one node crashes. It returns the deliveries made under load.
func load(t testing.TB, nodes, topics int, perturbed float64, span time.Duration) (*network, int) {
	w, random := newNetwork(t, 1, lan), rand.New(rand.NewPCG(1, 2))
	for i := range nodes {
		w.join(topicName(i%topics), topicName(random.IntN(topics)))
	}
	w.Run(time.Second)
	frozen := w.members[:int(perturbed*float64(nodes))]
	calm := w.Every(100*time.Millisecond, func() {
		for _, m := range frozen {
			if random.IntN(2) == 0 {
				m.host.Freeze(99 * time.Millisecond)
			}
		}
	})
	w.After(span/2, w.members[nodes-1].crash)
	stop := w.Every(20*time.Millisecond, func() {
		if m := w.members[random.IntN(nodes)]; !m.dead {
			w.publish(m, m.topics[:1+random.IntN(2)]...)
		}
	})
	w.Run(span)
	stop()
	inTime := w.deliveries()
	w.Run(2 * time.Second)
	calm()
	assert.Zero(t, w.misled)
	assert.GreaterOrEqual(t, w.share(), 0.999)
	return w, inTime
}

func TestHalfTheNodesFreezingCostsLittleThroughput(t *testing.T) {
	_, calm := load(t, 32, 2, 0, 3*time.Second)
	_, perturbed := load(t, 32, 2, 0.5, 3*time.Second)
	assert.GreaterOrEqual(t, float64(perturbed), 0.8*float64(calm))
}

func TestLargestSizeKeepsPartialViews(t *testing.T) {
	w, _ := load(t, 256, 16, 0.5, time.Second)
	for _, m := range w.members {
		assert.Less(t, m.Status().Peers, 200)
		for _, size := range m.Status().Views {
			assert.LessOrEqual(t, size, 12)
		}
	}
}

func BenchmarkScale(b *testing.B) {
	for _, nodes := range []int{32, 256} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			for b.Loop() {
				_, calm := load(b, nodes, nodes/16, 0, 10*time.Second)
				w, perturbed := load(b, nodes, nodes/16, 0.5, 10*time.Second)
				var frames uint64
				for _, m := range w.members {
					frames += m.Status().FramesSent
				}
				b.ReportMetric(100*w.share(), "%delivered")
				b.ReportMetric(100*float64(perturbed)/float64(calm), "%of-calm")
				b.ReportMetric(float64(frames)/float64(w.deliveries()), "frames/delivery")
			}
		})
	}
}

// Order must hold whatever happens, so this goes far past the faults under which delivery is promised.
func TestOrderSurvivesChaos(t *testing.T) {
	var givenUp uint64
	for seed := range uint64(6) {
		w := newNetwork(t, seed, sim.Conditions{Loss: 0.12 * float64(seed), Duplicate: 0.05, Jitter: 300 * time.Millisecond})
		random := rand.New(rand.NewPCG(seed, 0))
		topic := func() string { return topicName(random.IntN(4)) }
		for range 8 {
			w.join(topic(), topic())
		}
		for range 400 {
			w.Run(100 * time.Millisecond)
			switch m, dice := w.members[random.IntN(len(w.members))], random.IntN(100); {
			case m.dead:
			case dice < 1:
				m.crash()
				w.join(topic())
			case dice < 3:
				w.Isolate(hostName(m.index))
			case dice < 4:
				w.Heal()
			case dice < 6:
				m.host.Freeze(time.Duration(random.IntN(8)) * time.Second)
			case dice < 12:
				require.NoError(t, m.Subscribe(topic()))
			case dice < 17:
				require.NoError(t, m.Unsubscribe(topic()))
			default:
				w.publish(m, []string{topic(), topic()}[random.IntN(2):]...)
			}
		}
		w.Heal()
		w.SetConditions(lan)
		w.Run(20 * time.Second)
		assert.Zero(t, w.misled, "seed %d", seed)
		assert.Greater(t, w.deliveries(), 100, "seed %d", seed)
		for _, m := range w.members {
			s := m.Status()
			givenUp += s.GivenUp
			assert.Zero(t, s.Drops["malformed"])
			assert.True(t, m.dead || s.Pending == 0, "seed %d: %d is held up", seed, m.index)
		}
	}
	assert.NotZero(t, givenUp, "the faults were too mild to force a gap")
}

func TestVectorWiderThanAFrame(t *testing.T) {
	w := newNetwork(t, 1, lan)
	var topics []string
	for i := range 32 {
		topics = append(topics, topicName(i))
	}
	for range 10 {
		w.join(topics...)
	}
	for range 2 {
		w.Run(time.Second)
		for _, m := range w.members {
			w.publish(m, topics...)
		}
	}
	w.Run(time.Second)
	assert.Equal(t, 320, w.members[0].Status().Streams)
	assert.InDelta(t, 1, w.share(), 0)
	assert.Zero(t, w.misled)
}
