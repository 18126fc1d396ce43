package platoon

import (
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// A Scene is a fleet at one instant, as an onlooker sees it. It shares no memory with the fleet.
type Scene struct {
	Time, Tau1 time.Duration
	Vehicles   []VehicleState
	Decision   *Decision // the last emergency stop, once the leader has committed it
	Proposal   *Proposal // the last request to brake hard

	Collisions int       // since the start
	MinGap     float64   // since the start
	Telemetry  Telemetry // since the start; zero if it is off
}

// VehicleState is one vehicle in a scene, in metres and seconds.
type VehicleState struct {
	Name            string
	Position, Speed float64 // of the front bumper
	Gap             float64 // to the vehicle ahead; 0 for the leader
	Mode            fsm.Mode
	Cooperative     bool   // it has a plan that it trusts
	Wary            bool   // it keeps the long gap, since the vehicle ahead or behind is blocked or evicted
	Leader          string // of its platoon, as it last knew; "" until it is in one
	Gone            bool   // it has left the platoon and the lane
}

// A Decision is an emergency stop, as the leader knows it.
type Decision struct {
	Index   uint64
	Delay   time.Duration // from the order to its commit on the leader
	Braking float64       // m/s²
	fsm.Commitment
}

// Stopped reports whether every vehicle in the lane is at rest, or creeping at under 5 cm/s.
func (s Scene) Stopped() bool {
	return !slices.ContainsFunc(s.Vehicles, func(v VehicleState) bool { return !v.Gone && v.Speed >= 0.05 })
}

// Scene returns the present scene.
func (f *Fleet) Scene() Scene {
	s := Scene{Time: f.now, Tau1: f.first().view.tau1, Proposal: f.proposal.snapshot(), Decision: f.decision(), Collisions: f.collisions, MinGap: f.minGap}
	if f.roadside != nil {
		s.Telemetry = f.roadside.Telemetry
	}
	for i, v := range f.vehicles {
		state := VehicleState{
			Name: v.name, Position: v.position, Speed: v.speed, Gap: f.gap(i),
			Mode: v.unit.node.Mode(), Cooperative: v.cooperative, Gone: v.gone,
		}
		if v.view.rank >= 0 && !v.gone {
			state.Leader, state.Wary = v.view.cars[0].Name, v.view.wary && v.view.rank > 0 && v.cooperative
		}
		s.Vehicles = append(s.Vehicles, state)
	}
	return s
}

func (f *Fleet) decision() *Decision {
	if f.order == nil || !f.order.Ready() {
		return nil
	}
	receipt, err := f.order.Outcome()
	if err != nil {
		return nil
	}
	peers, err := f.orderer.CommittedBy(receipt.Index)
	if err != nil {
		return nil
	}
	return &Decision{receipt.Index, receipt.Delay, -receipt.Result.Accel, peers}
}
