package platoon

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

// maxVehicles is the longest platoon. The platoon timing repairs too eagerly for many more on one channel.
const maxVehicles = 24

// patience is how long a fleet gets to form its ring, or to settle.
const patience = time.Minute

// Config describes a fleet.
type Config struct {
	testbed.Config
	Vehicles int     // from 2 to 24
	Speed    float64 // at the start, in m/s
	// Telemetry has vehicles report their speed through simulated roadside stations, for followers to use.
	Telemetry bool
}

// Check says what is wrong with the settings, if anything is.
func (c Config) Check() error {
	if c.Vehicles < 2 || c.Vehicles > maxVehicles {
		return fmt.Errorf("a platoon has 2 to %d vehicles, not %d", maxVehicles, c.Vehicles)
	}
	if !(c.Speed >= 0) || math.IsInf(c.Speed, 0) {
		return fmt.Errorf("the speed must be finite and at least 0, not %v", c.Speed)
	}
	return testbed.CheckLoss(c.Loss)
}

// A Fleet is vehicles in one lane, numbered from the leader, 0. A method that
// takes a number panics if no vehicle has it. Use a fleet from one goroutine.
type Fleet struct {
	group    *testbed.Group[Command, Plan]
	vehicles []*vehicle
	leader   leader
	dice     *rand.Rand
	roadside *roadside // nil without telemetry

	now, owed time.Duration
	order     *fsm.Pending[fsm.Receipt[Plan]] // the last emergency stop
	orderer   *fsm.Node[Command, Plan]
	proposal  *proposal // the last one
	splits    int
	rift      []string // the rear half of the last split

	minGap     float64
	collisions int
	touching   []bool // by follower
}

// Start returns a fleet at its short gap, once all have joined and declared their brakes. It must be closed.
func Start(ctx context.Context, cfg Config) (*Fleet, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	timing := fsm.PlatoonTiming()
	group, err := testbed.New[Command, Plan](cfg.Config, timing)
	if err != nil {
		return nil, err
	}
	f := &Fleet{group: group, leader: leader{speed: cfg.Speed}, dice: rand.New(rand.NewPCG(cfg.Seed, 1))}
	if cfg.Telemetry {
		if f.roadside, err = newRoadside(cfg); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	tau1 := timing.Tau1(cfg.Vehicles)
	pedals := newFollower(tau1)
	f.minGap = pedals.wantedGap(cfg.Speed)
	for i := range cfg.Vehicles {
		f.add(float64(-i)*(vehicleLength+f.minGap), cfg.Speed, pedals, tau1)
	}
	if err := f.form(ctx); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *Fleet) add(position, speed float64, pedals follower, tau1 time.Duration) {
	i := len(f.vehicles)
	f.touching = append(f.touching, false)
	f.vehicles = append(f.vehicles, &vehicle{
		name: fmt.Sprintf("v%d", i), place: i, body: newBody(f.dice, position, speed), follower: pedals, view: view{rank: -1, tau1: tau1},
	})
}

// lane returns the vehicles that have not left, from the front. There is always one.
func (f *Fleet) lane() []*vehicle {
	return slices.DeleteFunc(slices.Clone(f.vehicles), func(v *vehicle) bool { return v.gone })
}

func (f *Fleet) first() *vehicle { return f.lane()[0] }

func (f *Fleet) form(ctx context.Context) error {
	for i := range f.vehicles {
		if err := f.Restart(i); err != nil {
			return err
		}
	}
	unaware := func(v *vehicle) bool { return len(v.view.cars) < len(f.vehicles) }
	for slices.ContainsFunc(f.vehicles, unaware) {
		if _, _, err := f.Settle(ctx); err != nil {
			return err
		}
		for _, v := range f.vehicles {
			v.attend()
		}
		if err := errors.Join(context.Cause(ctx), f.group.Run(beat)); err != nil {
			return err
		}
	}
	return f.group.Run(f.first().view.tau1) // a member's slots begin a window after its join
}

// Drive tells the leader the speed and acceleration to follow. It ends an emergency stop.
func (f *Fleet) Drive(speed, accel float64) { f.leader = leader{speed: speed, accel: accel} }

// Brake has the leader make an emergency stop, and order the rest to. If its
// node refuses the order, it brakes all the same. [Scene.Decision] has the outcome.
func (f *Fleet) Brake() (err error) {
	f.leader.stop = true
	f.orderer = f.first().unit.node
	if f.order, err = f.orderer.Submit(Command{Op: Stop}, fsm.Urgent()); err != nil {
		return fmt.Errorf("ordering the stop: %w", err)
	}
	return nil
}

func (f *Fleet) boot(i int, group string) error {
	v, machine := f.vehicles[i], &Machine{}
	node, err := f.group.StartIn(group, v.name, machine, fsm.Hooks{})
	if err != nil {
		return err
	}
	v.unit = newUnit(node, machine, v.brakes)
	return nil
}

// Step lets time pass, in ticks of 20 ms; a remainder is carried over. It fails if a node does.
func (f *Fleet) Step(d time.Duration) error {
	for f.owed += d; f.owed >= tick; f.owed -= tick {
		if f.roadside != nil {
			if err := f.roadside.step(f.lane()); err != nil {
				return err
			}
		}
		f.move()
		if err := f.runNodes(); err != nil {
			return err
		}
	}
	return nil
}

// runNodes gives the nodes a tick. Vehicles take turns to run an errand in it.
func (f *Fleet) runNodes() error {
	v := f.vehicles[int(f.now/tick)%len(f.vehicles)]
	if errand := v.errand(); errand != nil {
		return f.group.RunWith(tick, errand)
	}
	return f.group.Run(tick)
}

func (f *Fleet) move() {
	onBeat := f.now%beat == 0
	for _, v := range f.vehicles {
		if v.leaving && !v.gone && v.unit.node.Mode() == fsm.Stopped {
			v.gone, v.cooperative = true, false
			f.group.Kill(v.name)
		}
		if v.gone {
			v.move(0)
		} else if onBeat {
			v.attend()
		}
	}
	// From the rear, so that each radar sees a vehicle that has yet to move.
	lane := f.lane()
	for i := len(lane) - 1; i > 0; i-- {
		v := lane[i]
		ahead := f.roadside.sharpen(v.radar.sense(&v.body, &lane[i-1].body), v, lane[i-1])
		v.move(v.follow(ahead, onBeat))
	}
	f.proposal.poll(&f.leader)
	lane[0].move(lane[0].lead(&f.leader, onBeat))
	f.now += tick

	for _, v := range lane[1:] {
		gap := f.gap(v.place)
		f.minGap = min(f.minGap, gap)
		if gap <= 0 && !f.touching[v.place] {
			f.collisions++
		}
		f.touching[v.place] = gap <= 0
	}
}

// gap is 0 for a vehicle that has none ahead in its lane.
func (f *Fleet) gap(i int) float64 {
	for _, ahead := range slices.Backward(f.vehicles[:i]) {
		if v := f.vehicles[i]; !v.gone && !ahead.gone {
			return v.gapTo(&ahead.body)
		}
	}
	return 0
}

// Settle holds the road still until the running nodes of each platoon have the same number
// of entries. It returns the highest, and whether the logs are identical.
func (f *Fleet) Settle(ctx context.Context) (entries uint64, identical bool, err error) {
	return f.group.Settle(ctx, patience)
}

// Close stops the nodes and removes their folders.
func (f *Fleet) Close() error { return f.group.Close() }

// Node returns a vehicle's latest node, for an onlooker. It is stopped while the vehicle's computer is dead.
func (f *Fleet) Node(i int) *fsm.Node[Command, Plan] { return f.vehicles[i].unit.node }
