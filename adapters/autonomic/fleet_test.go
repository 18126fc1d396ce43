package autonomic_test

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/sim"
)

const ms = time.Millisecond

// A fleet is agents in a simulated world, watched by an oracle with vector
// clocks of its own, which fails the test on a repeat or a breach of causal order.
type fleet struct {
	*sim.World
	t      *testing.T
	names  []string
	agents map[string]*autonomic.Agent
	tune   func(*autonomic.Config)
	size   int
	sent   []post
	clocks map[string]map[string]int
	got    map[string]map[int]time.Duration // each agent's messages, with their delays
}

type post struct {
	from  string
	at    time.Duration
	clock map[string]int
}

func newFleet(t *testing.T, world sim.Config, n int, tune func(*autonomic.Config)) *fleet {
	f := &fleet{World: sim.New(world), t: t, tune: tune, size: 200, agents: map[string]*autonomic.Agent{},
		clocks: map[string]map[string]int{}, got: map[string]map[int]time.Duration{}}
	for i := range n {
		if n > 26 {
			f.names = append(f.names, fmt.Sprint("n", i))
		} else {
			f.names = append(f.names, string(rune('a'+i)))
		}
	}
	for _, name := range f.names {
		f.clocks[name] = map[string]int{}
		f.start(name)
	}
	return f
}

func (f *fleet) start(name string) {
	f.got[name] = map[int]time.Duration{}
	cfg := autonomic.Config{Name: name, Socket: f.Host(name).Socket(), Peers: f.names, Key: slices.Repeat([]byte{9}, 32)}
	if f.tune != nil {
		f.tune(&cfg)
	}
	strict := cfg.Lifetime == 0 && f.agents[name] == nil
	cfg.OnMessage = func(m autonomic.Message) {
		i := int(binary.BigEndian.Uint32(m.Data))
		p, clock := f.sent[i], f.clocks[name]
		if _, twice := f.got[name][i]; twice || m.From != p.from {
			f.t.Fatalf("%s got message %d of %s twice, or as from %q", name, i, p.from, m.From)
		}
		f.got[name][i] = (f.Now() - p.at).Round(time.Microsecond)
		if cfg.Unordered {
			return
		}
		if clock[p.from] >= p.clock[p.from] {
			f.t.Fatalf("%s got %v of %s after its effect %v", name, p.clock, p.from, clock)
		}
		clock[p.from]++
		for who, n := range p.clock {
			if strict && clock[who] < n {
				f.t.Fatalf("%s got %v of %s before its causes: %v", name, p.clock, p.from, clock)
			}
			clock[who] = max(clock[who], n)
		}
	}
	a, err := autonomic.Open(cfg)
	require.NoError(f.t, err)
	f.agents[name] = a
}

func (f *fleet) send(from string) {
	f.clocks[from][from]++
	data := make([]byte, f.size)
	binary.BigEndian.PutUint32(data, uint32(len(f.sent)))
	f.sent = append(f.sent, post{from, f.Now(), maps.Clone(f.clocks[from])})
	require.NoError(f.t, f.agents[from].Send(data))
}

// stream has an agent send at an interval for a while.
func (f *fleet) stream(from string, every, span time.Duration) {
	for range span / every {
		f.send(from)
		f.Run(every)
	}
}

// settle waits until all but the named agents have every message.
func (f *fleet) settle(except ...string) {
	f.t.Helper()
	missing := func() (lacks []string) {
		for _, name := range f.names {
			for i, p := range f.sent {
				if _, ok := f.got[name][i]; !ok && p.from != name && !slices.Contains(except, name) {
					lacks = append(lacks, fmt.Sprint(name, " lacks ", i, " of ", p.from))
					break
				}
			}
		}
		return lacks
	}
	for i := 0; i < 150 && missing() != nil; i++ {
		f.Run(100 * ms)
	}
	require.Empty(f.t, missing())
}

// meanDelay is over the deliveries of the messages in [first, end).
func (f *fleet) meanDelay(first, end int) time.Duration {
	var sum, n time.Duration
	for _, got := range f.got {
		for i, d := range got {
			if i >= first && i < end {
				sum, n = sum+d, n+1
			}
		}
	}
	return sum / n
}

// frames gives each agent's count of one kind of frame.
func (f *fleet) frames(kind string) (counts []int) {
	for _, name := range f.names {
		counts = append(counts, int(f.agents[name].FramesByKind()[kind]))
	}
	return counts
}

func profile(name string) autonomic.Profile {
	all := autonomic.Profiles()
	return all[slices.IndexFunc(all, func(p autonomic.Profile) bool { return p.String() == name })]
}

func fixed(p autonomic.Profile) func(*autonomic.Config) {
	return func(c *autonomic.Config) { c.Profile = p }
}

// views gives each agent, as its peers, the views that it is in. A view is a string of names.
func views(all ...string) func(*autonomic.Config) {
	return func(c *autonomic.Config) {
		c.Peers = nil
		for _, view := range all {
			if names := strings.Split(view, ""); slices.Contains(names, c.Name) {
				c.Peers = append(c.Peers, names...)
			}
		}
	}
}

// farLink makes the link between two agents slow and lossy, and the rest take 5 ms.
func farLink(x, y string, far sim.Conditions) func(from, to string) sim.Conditions {
	return func(from, to string) sim.Conditions {
		if from == x && to == y || from == y && to == x {
			return far
		}
		return sim.Conditions{Delay: 5 * ms}
	}
}
