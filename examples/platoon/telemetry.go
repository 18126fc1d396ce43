package platoon

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/causal"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

const (
	cellLength = 200.0 // m
	sampleGap  = 2 * tick
)

// stations take turns along the road, so that three serve a road of any length.
var stations = []string{"roadside0", "roadside1", "roadside2"}

// Telemetry counts what has gone through the roadside stations.
type Telemetry struct {
	Sent      int `json:"sent"`
	Used      int `json:"used"` // ticks in which a follower went by a sample, in place of its radar
	HandOvers int `json:"handovers"`
}

// A sample is a vehicle's motion. The next one replaces it, so it needs no vote.
type sample struct {
	At           time.Duration
	Speed, Accel float64
}

// A roadside is a second network, beside the ring's. It is always simulated, and keeps the road's time.
type roadside struct {
	Telemetry
	world  *sim.World
	hosts  map[string]*causal.Host
	latest map[[2]string]sample // by receiver and sender
}

// Samples age quickly, so they do not wait long for one that is lost.
var roadNetwork = causal.Network{Insecure: true, Deadline: tick}

func newRoadside(cfg Config) (*roadside, error) {
	r := &roadside{world: sim.New(sim.Config{Seed: cfg.Seed}), hosts: map[string]*causal.Host{}, latest: map[[2]string]sample{}}
	r.setLoss(cfg.Loss)
	for i, name := range stations {
		peers := slices.Concat(stations[:i], stations[i+1:])
		if _, err := causal.OpenStation(causal.StationConfig{Network: roadNetwork, Socket: r.world.Host(name).Socket(), Peers: peers}); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *roadside) setLoss(share float64) {
	r.world.SetConditions(sim.Conditions{Loss: share, Delay: 2 * time.Millisecond})
}

func (v *vehicle) running() bool { return v.unit.node.Mode() != fsm.Stopped }

// step lets a tick pass, in which the vehicles whose computers run may report.
func (r *roadside) step(lane []*vehicle) error {
	for _, v := range lane {
		if r.world.Now()%sampleGap == 0 && v.running() {
			if err := r.report(v); err != nil {
				return err
			}
		}
	}
	r.world.Run(tick)
	return nil
}

func (r *roadside) report(v *vehicle) (err error) {
	station := stations[int(max(v.position, 0)/cellLength)%len(stations)]
	if r.hosts[v.name] == nil {
		r.hosts[v.name], err = causal.OpenHost(causal.HostConfig{
			Network: roadNetwork, Name: v.name, Socket: r.world.Host(v.name).Socket(), Station: station,
			OnMessage: func(m causal.Message) {
				var s sample
				if _, err := binary.Decode(m.Data, binary.BigEndian, &s); err == nil {
					r.latest[[2]string{v.name, m.From}] = s
				}
			},
		})
		if err != nil {
			return err
		}
	}
	host := r.hosts[v.name]
	if host.Status().Station != station {
		r.HandOvers++
	}
	r.Sent++
	data, err := binary.Append(nil, binary.BigEndian, sample{r.world.Now(), v.speed, v.accel})
	return cmp.Or(err, host.HandOver(station), host.Send(data))
}

// sharpen puts the last sample of the vehicle ahead into an echo, if it is the fresher of the two.
func (r *roadside) sharpen(e echo, v, ahead *vehicle) echo {
	if r == nil || !v.running() {
		return e
	}
	if s, ok := r.latest[[2]string{v.name, ahead.name}]; ok && r.world.Now()-s.At < radarTicks*tick {
		e.speed, e.accel = s.Speed, s.Accel
		r.Used++
	}
	return e
}
