package factory

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

const (
	// MaxRobots is the size of the largest ring.
	MaxRobots = 64
	// StepTime is how often a robot can move by one cell. It leaves room for the report of a move to commit.
	StepTime = 1500 * time.Millisecond

	tick     = 50 * time.Millisecond
	patience = 2 * time.Minute // for a fleet to form its ring, or to settle
)

// Config describes a fleet.
type Config struct {
	testbed.Config
	Floor   Floor
	Tasks   []Task // one for each robot
	Endless bool   // a robot that arrives gets a new goal
	Record  bool   // keep the paths driven, for [Fleet.Paths]
}

// Check says what is wrong with the settings, if anything is.
func (c Config) Check() error {
	if len(c.Tasks) < 1 || len(c.Tasks) > MaxRobots {
		return fmt.Errorf("a fleet has 1 to %d robots, not %d", MaxRobots, len(c.Tasks))
	}
	if _, err := c.Floor.LowerBound(c.Tasks); err != nil {
		return err
	}
	return testbed.CheckLoss(c.Loss)
}

// A Fleet is robots on one floor, numbered as their tasks are. A method that
// takes a number panics if no robot has it. Use a fleet from one goroutine.
type Fleet struct {
	cfg    Config
	group  *testbed.Group[Command, bool]
	robots []*driver
	tau1   time.Duration
	dice   *rand.Rand

	now, owed        time.Duration
	paths            [][]Point
	jobs, collisions int
}

// Start returns a fleet at step 0: all have joined and named their goals, and none has planned. It must be closed.
func Start(ctx context.Context, cfg Config) (*Fleet, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	timing := fsm.DefaultTiming()
	group, err := testbed.New[Command, bool](cfg.Config, timing)
	if err != nil {
		return nil, err
	}
	cfg.Floor.Wall = slices.Clone(cfg.Floor.Wall)
	f := &Fleet{cfg: cfg, group: group, tau1: timing.Tau1(len(cfg.Tasks)), dice: rand.New(rand.NewPCG(cfg.Seed, 3))}
	for i, t := range cfg.Tasks {
		f.robots = append(f.robots, &driver{name: fmt.Sprintf("r%d", i), at: cfg.Floor.cell(t.Start), goal: cfg.Floor.cell(t.Goal)})
		f.paths = append(f.paths, []Point{t.Start})
	}
	if err := f.form(ctx); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// form waits until every robot is enrolled, since one that is not would be an obstacle that nobody knows of.
func (f *Fleet) form(ctx context.Context) error {
	for i := range f.robots {
		if err := f.Restart(i); err != nil {
			return err
		}
	}
	for {
		if _, _, err := f.Settle(ctx); err != nil {
			return err
		}
		if err := f.think(false); err != nil {
			return err
		}
		if !slices.ContainsFunc(f.robots, func(d *driver) bool { return d.pending != nil || d.node.Mode() != fsm.Active }) {
			return nil
		}
		if err := f.group.Run(tick); err != nil {
			return err
		}
	}
}

// Step lets time pass, in ticks of 50 ms; a remainder is carried over. Robots
// move at the end of each [StepTime]. It fails if a node does.
func (f *Fleet) Step(d time.Duration) error {
	for f.owed += d; f.owed >= tick; f.owed -= tick {
		if err := errors.Join(f.think(true), f.group.Run(tick)); err != nil {
			return err
		}
		if f.now += tick; f.now%StepTime == 0 {
			f.move()
		}
	}
	return nil
}

func (f *Fleet) think(mayPlan bool) error {
	for _, d := range f.robots {
		if err := d.think(mayPlan); err != nil {
			return fmt.Errorf("%s cannot propose: %w", d.name, err)
		}
	}
	return nil
}

func (f *Fleet) move() {
	var moves [][]Point
	for i, d := range f.robots {
		from := d.at
		d.drive()
		at := f.cfg.Floor.point(d.at)
		moves = append(moves, []Point{f.cfg.Floor.point(from), at})
		if f.cfg.Record {
			f.paths[i] = append(f.paths[i], at)
		}
		if f.cfg.Endless && d.at == d.goal {
			f.dispatch(d)
		}
	}
	f.collisions += collisionsAt(moves, 1)
}

// dispatch plays the order system: it counts a job as done, and hands out a goal that no robot has.
func (f *Fleet) dispatch(d *driver) {
	var free []Cell
	for c, distance := range f.cfg.Floor.distances(d.at) {
		if distance < forever && !slices.ContainsFunc(f.robots, func(other *driver) bool { return other.goal == Cell(c) }) {
			free = append(free, Cell(c))
		}
	}
	if len(free) > 0 {
		d.goal = free[f.dice.IntN(len(free))]
		f.jobs++
	}
}

// CutOff parts the radios of some robots from the rest, until Heal.
func (f *Fleet) CutOff(robots ...int) {
	names := make([]string, len(robots))
	for n, i := range robots {
		names[n] = f.robots[i].name
	}
	f.group.CutOff(names...)
}

// Heal undoes all cuts.
func (f *Fleet) Heal() { f.group.Heal() }

// SetLoss sets the share of frames that each robot misses.
func (f *Fleet) SetLoss(share float64) error { return f.group.SetLoss(share) }

// Kill stops a robot's node. The robot stays where it is.
func (f *Fleet) Kill(i int) { f.group.Kill(f.robots[i].name) }

// Restart starts a killed node from its disk.
func (f *Fleet) Restart(i int) error {
	d, machine := f.robots[i], &Machine{Floor: f.cfg.Floor}
	machine.Floor.Wall = slices.Clone(machine.Floor.Wall)
	node, err := f.group.Start(d.name, machine, fsm.Hooks{})
	if err != nil {
		return err
	}
	d.node, d.machine, d.pending, d.planned = node, machine, nil, 0
	return nil
}

// Node returns a robot's node, for onlookers. Restart replaces it.
func (f *Fleet) Node(i int) *fsm.Node[Command, bool] { return f.robots[i].node }

// Settle holds the floor still until all nodes that run have the same number
// of entries. It returns that number, and whether the logs are identical.
func (f *Fleet) Settle(ctx context.Context) (entries uint64, identical bool, err error) {
	return f.group.Settle(ctx, patience)
}

// Close stops the nodes and removes their folders.
func (f *Fleet) Close() error { return f.group.Close() }
