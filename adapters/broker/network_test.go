package broker_test

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/broker"
	"github.com/convoy/convoy/adapters/sim"
)

// A network is simulated nodes under an oracle, which keeps plain vector clocks
// from the calls to Publish and OnMessage and reads nothing of the protocol.
type network struct {
	*sim.World
	t       testing.TB
	members []*member
	posts   []post
	misled  int // deliveries that were repeats, or came after an effect
}

type member struct {
	*broker.Node
	host   *sim.Host
	index  int
	dead   bool
	topics []string
	clock  [256]uint16 // by publisher
	seen   [256]uint16 // the same, over delivered messages only
	got    []int       // indexes into posts
}

func (m *member) crash() {
	m.dead = true
	m.host.Crash()
}

type post struct {
	from   int
	topics []string
	clock  [256]uint16
}

func newNetwork(t testing.TB, seed uint64, c sim.Conditions) *network {
	return &network{World: sim.New(sim.Config{Seed: seed, Conditions: c}), t: t}
}

func hostName(i int) string { return fmt.Sprint("n", i) }

func (w *network) join(topics ...string) *member {
	m := &member{index: len(w.members), topics: topics, host: w.Host(hostName(len(w.members)))}
	var err error
	m.Node, err = broker.Open(broker.Config{
		Name: hostName(m.index), Socket: m.host.Socket(), Seeds: []string{"n0", "n1", "n2"}, Insecure: true, Topics: topics,
		OnMessage: func(msg broker.Message) {
			i, err := strconv.Atoi(string(msg.Data))
			require.NoError(w.t, err)
			w.observe(m, i)
		},
	})
	require.NoError(w.t, err)
	w.members = append(w.members, m)
	return m
}

func (w *network) observe(m *member, i int) {
	p := &w.posts[i]
	if m.seen[p.from] >= p.clock[p.from] {
		w.misled++
	}
	for j, c := range p.clock[:len(w.members)] {
		m.clock[j], m.seen[j] = max(m.clock[j], c), max(m.seen[j], c)
	}
	m.got = append(m.got, i)
}

func (w *network) publish(m *member, topics ...string) int {
	i := len(w.posts)
	require.NoError(w.t, m.Publish([]byte(strconv.Itoa(i)), topics...))
	m.clock[m.index]++
	w.posts = append(w.posts, post{m.index, topics, m.clock})
	return i
}

// share is how much of what the live members were owed they got, going by member.topics.
func (w *network) share() float64 {
	var owed, got float64
	for _, m := range w.members {
		has := map[int]bool{}
		for _, i := range m.got {
			has[i] = true
		}
		for i := range w.posts {
			if !m.dead && slices.ContainsFunc(w.posts[i].topics, func(t string) bool { return slices.Contains(m.topics, t) }) {
				if owed++; has[i] {
					got++
				}
			}
		}
	}
	return got / owed
}

func (w *network) deliveries() (n int) {
	for _, m := range w.members {
		n += len(m.got)
	}
	return n
}

var lan = sim.Conditions{Loss: 0.001, Delay: time.Millisecond, Jitter: 4 * time.Millisecond}
