package testbed

import (
	"context"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

type simulated struct{ world *sim.World }

func newSimulated(seed uint64) simulated {
	return simulated{sim.New(sim.Config{Seed: seed, Radio: sim.Radio80211p()})}
}

func (s simulated) attach(name string) (fsm.Transport, string, error) {
	return s.world.Host(name).Transport(), "data", nil
}

func (s simulated) runWith(d time.Duration, call func(context.Context)) {
	end := s.world.Now() + d
	call(s.world.Context(d))
	s.world.Run(max(end-s.world.Now(), 0))
}

func (s simulated) powerOff(name string)   { s.world.Host(name).Crash() }
func (s simulated) isolate(names []string) { s.world.Isolate(names...) }
func (s simulated) heal()                  { s.world.Heal() }
func (s simulated) setLoss(share float64)  { s.world.SetConditions(sim.Conditions{Loss: share}) }
func (s simulated) run(d time.Duration)    { s.world.Run(d) }
func (s simulated) close() error           { return nil }
