package fsm_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

var rollouts = flag.Uint64("rollouts", 6, "how many random rolling upgrades to run")

// Two releases of one program. The second adds a field to the command, the result and the state.
type (
	orderV1 struct {
		ID   int
		Echo bool // a timer repeats it, with the ID negated
	}
	orderV2 struct {
		ID         int
		Echo, Rush bool
	}
	replyV1  struct{ Place int }
	replyV2  struct{ Place, Rushed int }
	ordersV1 struct{ IDs []int }
	ordersV2 struct {
		IDs              []int
		Rushed, Upgrades int
	}
)

func (*ordersV1) Version() uint32       { return 1 }
func (*ordersV2) Version() uint32       { return 2 }
func (m *ordersV2) Upgrade(_, _ uint32) { m.Upgrades++ }

func (c orderV2) Version() uint32 {
	if c.Rush {
		return 2
	}
	return 1
}

func (m *ordersV1) Apply(e fsm.Entry[orderV1]) replyV1 {
	if m.IDs = append(m.IDs, e.Command.ID); e.Command.Echo {
		_ = e.Schedule(fmt.Sprint(e.Index), 300*ms, orderV1{ID: -e.Command.ID}) // far from the limits
	}
	return replyV1{len(m.IDs) - 1}
}

func (m *ordersV2) Apply(e fsm.Entry[orderV2]) replyV2 {
	if m.IDs = append(m.IDs, e.Command.ID); e.Command.Echo {
		_ = e.Schedule(fmt.Sprint(e.Index), 300*ms, orderV2{ID: -e.Command.ID})
	}
	if e.Command.Rush {
		m.Rushed++
	}
	return replyV2{len(m.IDs) - 1, m.Rushed}
}

// A release is one run of either program.
type release struct {
	anyNode
	state  *ordersV2 // nil for the first program
	submit func(orderV2, ...fsm.Option) (*order, error)
	orders []*order
}

type anyNode interface {
	Status() fsm.Status
	Err() error
	WaitMembers(context.Context, ...string) error
	Audit(context.Context) ([]fsm.Divergence, error)
	Reform(context.Context, string) error
}

type order struct {
	orderV2
	ready   func() bool
	cancel  func()
	outcome func() (place int, err error)
}

func launch[C, R any](m fsm.Machine[C, R], cfg fsm.Config, command func(orderV2) C, place func(R) int) (*release, error) {
	n, err := fsm.Open(m, cfg)
	return &release{anyNode: n, submit: func(c orderV2, options ...fsm.Option) (*order, error) {
		p, err := n.Submit(command(c), options...)
		if err != nil {
			return nil, err
		}
		return &order{c, p.Ready, p.Cancel, func() (int, error) {
			receipt, err := p.Outcome()
			return place(receipt.Result), err
		}}, nil
	}}, err
}

// A fleet is units that may run either program.
type fleet struct {
	*sim.World
	t         *testing.T
	names     []string
	configure func(*fsm.Config)
	units     map[string]*release
	runs      []*release
}

func startFleet(t *testing.T, seed uint64, configure func(*fsm.Config), names ...string) *fleet {
	f := &fleet{World: sim.New(sim.Config{Seed: seed}), t: t, names: names, configure: configure, units: map[string]*release{}}
	for _, name := range names {
		require.NoError(t, f.restart(name, 1))
	}
	require.NoError(t, f.units["a"].WaitMembers(f.Context(10*s), slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "o" })...))
	return f
}

func (f *fleet) restart(name string, version int) (err error) {
	f.Host(name).Crash()
	cfg := simConfig(f.World, name)
	cfg.Dir, cfg.Bootstrap = "data", len(f.runs) == 0
	cfg.Hooks.OnDiverged = func(d fsm.Divergence) { f.t.Errorf("%s finds a divergence: %+v", name, d) }
	f.configure(&cfg)
	var r *release
	if version == 1 {
		r, err = launch(&ordersV1{}, cfg, func(c orderV2) orderV1 { return orderV1{c.ID, c.Echo} }, func(r replyV1) int { return r.Place })
	} else {
		m := &ordersV2{}
		r, err = launch(m, cfg, func(c orderV2) orderV2 { return c }, func(r replyV2) int { return r.Place })
		r.state = m
	}
	if err == nil {
		f.units[name], f.runs = r, append(f.runs, r)
	}
	return err
}

func (f *fleet) install(version int, names ...string) {
	for _, name := range names {
		require.NoError(f.t, f.restart(name, version))
		f.Run(2 * s)
	}
}

func (f *fleet) propose(name string, c orderV2, options ...fsm.Option) (place int, err error) {
	o, err := f.units[name].submit(c, options...)
	require.NoError(f.t, err)
	f.RunUntil(10*s, o.ready)
	return o.outcome()
}

func TestATimerHasOneHashUnderBothReleases(t *testing.T) {
	f := startFleet(t, 0, observerO, "a", "b", "c")
	f.install(2, "a")
	_, err := f.propose("b", orderV2{ID: 1, Echo: true})
	require.NoError(t, err)
	f.Run(2 * s)
	require.Equal(t, []int{1, -1}, f.units["a"].state.IDs)
	assert.Equal(t, f.units["a"].Status().Hash, f.units["b"].Status().Hash)
}

func TestAKeyIsKnownAgainUnderTheNextRelease(t *testing.T) {
	f, key := startFleet(t, 0, observerO, "a", "b", "c"), fsm.IdempotencyKey("k")
	_, err := f.propose("a", orderV2{ID: 1}, key)
	require.NoError(t, err)
	require.NoError(t, f.restart("a", 2))
	_, err = f.propose("a", orderV2{ID: 1}, key)
	require.NoError(t, err)
	assert.Equal(t, []int{1}, f.units["a"].state.IDs)
	_, err = f.propose("b", orderV2{ID: 2}, key)
	requireNotApplied(t, err, fsm.ErrKeyReused)
}

func TestReformGoesByTheFoundersOwnVersion(t *testing.T) {
	f := startFleet(t, 0, observerO, "a", "b", "c")
	f.install(2, "a")
	f.Host("b").Crash()
	f.Host("c").Crash()
	f.install(1, "a") // the log still says that it runs 2
	require.NoError(t, f.units["a"].Reform(f.Context(5*s), ""))
	assert.EqualValues(t, 1, f.units["a"].Status().Version)
}

func TestARandomRollingUpgrade(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	for seed := range *rollouts {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			f := startFleet(t, seed, func(c *fsm.Config) {
				observerO(c)
				c.SnapshotEntries, c.SnapshotBytes, c.KeepSnapshots, c.Lockstep = 7, 150, 1+int(seed%3), seed%4 == 3
				c.Timing = fsm.DefaultTiming()
				c.Timing.EvictAfter = 2 * s
			}, "a", "b", "c", "d", "e", "o")
			random := rand.New(rand.NewPCG(seed, 0))
			f.SetConditions(sim.Conditions{Loss: 0.25 * random.Float64(), Jitter: 3 * ms, Duplicate: 0.02})
			for id := 1; id <= 200; id++ {
				f.disturb(random, id)
				f.Run(time.Duration(random.IntN(120)) * ms)
			}
			f.finish()
			f.checkOrders()
		})
	}
}

func (f *fleet) disturb(random *rand.Rand, id int) {
	name := f.names[random.IntN(len(f.names))]
	u, down := f.units[name], f.Host(name).Crashed()
	if err := u.Err(); err != nil && !down {
		require.ErrorIs(f.t, err, fsm.ErrVersion)
		require.Nil(f.t, u.state, "only the first program can be too old")
	}
	switch roll := random.IntN(100); {
	case down || u.Err() != nil || roll < 8:
		// The second program grows likelier, and is sometimes taken back.
		if random.IntN(130) < id {
			require.NoError(f.t, f.restart(name, 2))
		} else if err := f.restart(name, 1); err != nil {
			require.ErrorIs(f.t, err, fsm.ErrVersion)
			require.NoError(f.t, f.restart(name, 2))
		}
	case roll < 12:
		f.Host(name).Crash()
	case roll < 16:
		f.Isolate(name)
	case roll < 21:
		f.Heal()
	case roll < 26 && len(u.orders) > 0:
		u.orders[len(u.orders)-1].cancel()
	case name != "o":
		options := [][]fsm.Option{nil, {fsm.Urgent()}, {fsm.Within(s)}, {fsm.IdempotencyKey(fmt.Sprint(id))}}[random.IntN(4)]
		o, err := u.submit(orderV2{id, random.IntN(4) == 0, u.state != nil && random.IntN(5) == 0}, options...)
		require.NoError(f.t, err)
		u.orders = append(u.orders, o)
	}
}

// finish completes the upgrade, and requires that all units come to one state.
func (f *fleet) finish() {
	f.Heal()
	for _, name := range f.names {
		if f.units[name].state == nil || f.Host(name).Crashed() {
			require.NoError(f.t, f.restart(name, 2))
		}
	}
	settled := func() bool {
		return !slices.ContainsFunc(f.names, func(name string) bool {
			status := f.units[name].Status()
			return status.Mode != fsm.Active && status.Mode != fsm.Observing || status.Version != 2 || status.Queued > 0
		})
	}
	for end := f.Now() + time.Minute; !settled(); f.Run(100 * ms) {
		require.Less(f.t, f.Now(), end, "the group has not settled")
	}
	f.SetConditions(sim.Conditions{})
	f.Run(3 * s)
	a := f.units["a"]
	require.Equal(f.t, 1, a.state.Upgrades)
	for name, u := range f.units {
		require.Equal(f.t, a.state, u.state, name)
		require.Equal(f.t, a.Status().Hash, u.Status().Hash, name)
	}
	diverged, err := a.Audit(f.Context(5 * s))
	require.NoError(f.t, err)
	require.Empty(f.t, diverged)
}

// checkOrders holds each outcome, and the order of each run's commands, against the final state.
func (f *fleet) checkOrders() {
	state, rushed := f.units["a"].state, 0
	require.Len(f.t, slices.Compact(slices.Sorted(slices.Values(state.IDs))), len(state.IDs), "applied twice")
	for _, r := range f.runs {
		last := -1
		for _, o := range r.orders {
			at := slices.Index(state.IDs, o.ID)
			if place, err := o.outcome(); err == nil {
				require.Equal(f.t, at, place, "order %d", o.ID)
			} else if errors.Is(err, fsm.ErrNotApplied) {
				require.Equal(f.t, -1, at, "order %d: %v", o.ID, err)
			}
			if at < 0 {
				continue
			}
			require.Greater(f.t, at, last, "order %d overtook another", o.ID)
			require.Equal(f.t, o.Echo, slices.Contains(state.IDs, -o.ID), "the timer of order %d", o.ID)
			if last = at; o.Rush {
				rushed++
			}
		}
	}
	require.Equal(f.t, rushed, state.Rushed)
}
