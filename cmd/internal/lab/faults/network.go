package faults

import (
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// A network is how a schedule's units reach each other. The report counts those that are not the usual.
type network string

const (
	multicast network = ""
	filtered  network = "network: no multicast, and one seed"
	agents    network = "network: unicast agents"
	gateways  network = "network: two cells with gateways"
)

// The trials of what paths promise, as the report counts them. Each starts from a calm.
const (
	holding    = "multicast held for all"
	narrowing  = "large frames lost for all"
	overtaking = "urgent behind bulk"
)

// cellGateways is how many of the first units are gateways. Units are in the two cells by turns.
const cellGateways = 4

func (s *schedule) anyWorld(seed uint64) sim.Config {
	world := sim.Config{Seed: seed}
	if s.radio = s.oneIn(6); s.radio {
		if world.Radio = sim.Radio80211p(); s.oneIn(3) {
			world.Radio = sim.Radio80211a()
			world.Radio.AccessPoint = true
		}
	}
	if !s.radio && s.levels.risen && s.oneIn(4) {
		s.network = pick(s, filtered, filtered, agents, gateways)
		s.injected[string(s.network)]++
	}
	switch s.network {
	case filtered:
		world.MulticastLoss = 1
	case agents, gateways:
		s.slowest = 200 * time.Millisecond // an agent tries a frame for so long
	}
	return world
}

func (s *schedule) setConditions(c sim.Conditions) {
	if s.network == filtered {
		c.MulticastLoss = 1
	}
	s.SetConditions(c)
}

func (s *schedule) isGateway(u *unit) bool {
	return s.network == gateways && slices.Index(s.units, u) < cellGateways
}

func (s *schedule) transport(u *unit) (fsm.Transport, error) {
	cfg := autonomic.Config{Name: u.name, Socket: u.host.Socket(), Key: s.settings.Key}
	for _, other := range s.units {
		if s.network == agents || s.isGateway(other) {
			cfg.Peers = append(cfg.Peers, other.name)
		}
	}
	switch s.network {
	case agents:
		return autonomic.OpenTransport(cfg)
	case gateways:
		if u.host.SetCell(slices.Index(s.units, u) % 2); s.isGateway(u) {
			return autonomic.OpenGateway(u.host.Transport(), cfg)
		}
	case filtered:
		s.seed(u)
	}
	return u.host.Transport(), nil
}

// seed gives a unit the first other one that has not left for good.
func (s *schedule) seed(u *unit) {
	if i := slices.IndexFunc(s.units, func(other *unit) bool { return other != u && !other.gone }); i >= 0 {
		u.host.SetSeeds(s.units[i].name)
	}
}

func smallMTU(s *schedule, victim *unit) bool {
	victim.host.SetMTU(pick(s, 576, 1000, 1280))
	return true
}

func losesLargeFrames(s *schedule) sim.Conditions {
	return sim.Conditions{MaxSize: 520 + s.random.IntN(800)}
}

// hold has all members go over to unicast.
func (s *schedule) hold() {
	s.injected[holding]++
	period := pick[time.Duration](s, 102400, 204800) * time.Microsecond
	s.slowest = max(s.slowest, period)
	s.setConditions(sim.Conditions{Hold: period})
	s.awaitUnicast()
}

// awaitUnicast waits until each member sends to each other one by its address.
func (s *schedule) awaitUnicast() {
	s.await("paths", func() string {
		if what := s.unrecovered(); what != "" {
			return what
		}
		for _, u := range s.members() {
			for _, m := range u.node.Status().Members {
				if m.Name != u.name && m.Path != "unicast" {
					return fmt.Sprintf("%s sends to %s by %q", u.name, m.Name, m.Path)
				}
			}
		}
		return ""
	})
}

// narrow has a large command commit within seconds, although large frames vanish.
func (s *schedule) narrow() {
	s.injected[narrowing]++
	s.setConditions(losesLargeFrames(s))
	from := s.Now()
	s.commit(pick(s, s.members()...), command{Filler: make([]byte, 5000)})
	if took := s.Now() - from; took > 8*time.Second+s.tau2(len(s.units)) {
		s.failf("paths: a command of 5 kB took %v over a narrow path", took)
	}
}

// overtake has an urgent command commit in time behind its own unit's bulk.
func (s *schedule) overtake() {
	s.injected[overtaking]++
	u := pick(s, s.members()...)
	s.blocksNobody("bulk", func() {
		bulk, _ := s.propose(u, command{Filler: make([]byte, 600<<10), Bulk: true}, fsm.Bulk())
		s.pass(s.upTo(200 * time.Millisecond))
		urgent, _ := s.propose(u, command{}, fsm.Urgent())
		if s.pass(s.deadline()); s.oracle.applied[urgent] == 0 {
			s.failf("bulk: an urgent command has not committed by τ1")
		}
		s.await("progress", func() string {
			if s.oracle.applied[bulk] == 0 {
				return "a bulk command has not committed"
			}
			return ""
		})
	})
}
