package platoon

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

// MaxVehicles is the longest platoon. The platoon timing repairs too eagerly for many more on one channel.
const MaxVehicles = 24

// patience is how long a fleet gets to form its ring, or to settle.
const patience = time.Minute

// Config describes a fleet.
type Config struct {
	testbed.Config
	Vehicles int
	Speed    float64 // at the start, in m/s
}

// Check says what is wrong with the settings, if anything is.
func (c Config) Check() error {
	if c.Vehicles < 2 || c.Vehicles > MaxVehicles {
		return fmt.Errorf("a platoon has 2 to %d vehicles, not %d", MaxVehicles, c.Vehicles)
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
	tau1     time.Duration

	now, owed time.Duration
	order     *fsm.Pending[fsm.Receipt[Plan]] // the last emergency stop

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
	f := &Fleet{group: group, leader: leader{speed: cfg.Speed}, tau1: timing.Tau1(cfg.Vehicles), touching: make([]bool, cfg.Vehicles)}
	dice, pedals := rand.New(rand.NewPCG(cfg.Seed, 1)), newFollower(f.tau1)
	f.minGap = pedals.wantedGap(cfg.Speed)
	for i := range cfg.Vehicles {
		position := float64(-i) * (Length + f.minGap)
		f.vehicles = append(f.vehicles, &vehicle{name: fmt.Sprintf("v%d", i), body: newBody(dice, position, cfg.Speed), follower: pedals})
	}
	if err := f.form(ctx); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *Fleet) form(ctx context.Context) error {
	for i := range f.vehicles {
		if err := f.Restart(i); err != nil {
			return err
		}
	}
	if _, _, err := f.Settle(ctx); err != nil {
		return err
	}
	return f.group.Run(f.tau1) // a member's slots begin a window after its join
}

// Drive tells the leader the speed and acceleration to follow. It ends an emergency stop.
func (f *Fleet) Drive(speed, accel float64) { f.leader = leader{speed: speed, accel: accel} }

// Brake has the leader make an emergency stop, and order the rest to. If its
// node refuses the order, it brakes all the same. [Scene.Decision] has the outcome.
func (f *Fleet) Brake() (err error) {
	f.leader.stop = true
	if f.order, err = f.vehicles[0].unit.node.Submit(Command{Op: Stop}, fsm.Urgent()); err != nil {
		return fmt.Errorf("ordering the stop: %w", err)
	}
	return nil
}

// CutOff parts the radios of some vehicles from the rest, until Heal.
func (f *Fleet) CutOff(vehicles ...int) {
	var names []string
	for _, i := range vehicles {
		names = append(names, f.vehicles[i].name)
	}
	f.group.CutOff(names...)
}

// Heal undoes all cuts.
func (f *Fleet) Heal() { f.group.Heal() }

// Kill stops a vehicle's node. The vehicle drives on by its radar.
func (f *Fleet) Kill(i int) { f.group.Kill(f.vehicles[i].name) }

// Restart starts a killed node from its disk.
func (f *Fleet) Restart(i int) error {
	v, machine := f.vehicles[i], &Machine{}
	node, err := f.group.Start(v.name, machine, fsm.Hooks{})
	if err != nil {
		return err
	}
	v.unit = newUnit(node, machine, f.tau1)
	_, err = node.Submit(Command{Op: Declare, Value: v.brakes})
	return err
}

// Step lets time pass, in ticks of 20 ms; a remainder is carried over. It fails if a node does.
func (f *Fleet) Step(d time.Duration) error {
	for f.owed += d; f.owed >= tick; f.owed -= tick {
		f.move()
		if err := f.group.Run(tick); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fleet) move() {
	// From the rear, so that each radar sees a vehicle that has yet to move.
	for i := len(f.vehicles) - 1; i > 0; i-- {
		v := f.vehicles[i]
		v.move(v.follow(v.radar.sense(&v.body, &f.vehicles[i-1].body)))
	}
	first := f.vehicles[0]
	first.move(first.lead(&f.leader, f.now%beat == 0))
	f.now += tick

	for i := 1; i < len(f.vehicles); i++ {
		gap := f.gap(i)
		f.minGap = min(f.minGap, gap)
		if gap <= 0 && !f.touching[i] {
			f.collisions++
		}
		f.touching[i] = gap <= 0
	}
}

func (f *Fleet) gap(i int) float64 {
	if i == 0 {
		return 0
	}
	return f.vehicles[i].gapTo(&f.vehicles[i-1].body)
}

// Settle holds the road still until all nodes that run have the same number
// of entries. It returns that number, and whether the logs are identical.
func (f *Fleet) Settle(ctx context.Context) (entries uint64, identical bool, err error) {
	return f.group.Settle(ctx, patience)
}

// Close stops the nodes and removes their folders.
func (f *Fleet) Close() error { return f.group.Close() }
