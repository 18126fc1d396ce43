package plan

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

const (
	// step is how much virtual time passes between looks at the nodes and the context.
	step = 50 * time.Millisecond
	// formLimit is far more than the largest ring needs to form.
	formLimit = 5 * time.Minute
	// settleLimit, with two τ2 more, is how long proposals have after the window.
	settleLimit = 10 * time.Second
)

type node = fsm.Node[[]byte, bool]

type run struct {
	Scenario
	world   *sim.World
	nodes   []*node
	ledger  ledger
	start   time.Duration // of the window; 0 while the ring forms
	evicted map[string]bool
	result  Result
	err     error // the first that stopped a node or a source
}

// Run forms the ring on a clear channel, and then brings in the scenario's
// links, loss and traffic. After the window, it lets the proposals settle.
func Run(ctx context.Context, s Scenario) (Result, error) {
	if err := s.Validate(); err != nil {
		return Result{}, err
	}
	r := &run{Scenario: s, evicted: map[string]bool{}}
	r.world = sim.New(r.topology())
	r.ledger.now = r.world.Now
	if err := r.form(ctx); err != nil {
		return Result{}, err
	}
	if err := r.measure(ctx); err != nil {
		return Result{}, err
	}
	limit := settleLimit + 2*s.Timing.Tau2(s.Nodes)
	if err := r.pass(ctx, limit, func() bool { return len(r.ledger.delays) >= len(r.ledger.proposals)*s.Nodes }); err != nil {
		return Result{}, err
	}
	r.result.summarise(&r.ledger, r.start)
	r.result.Evicted = len(r.evicted)
	r.result.Connected, r.result.MultiHop = survey(r.Links, s.Nodes, s.Duration)
	return r.result, nil
}

// pass lets a span of time pass, or less if done is given and comes true.
func (r *run) pass(ctx context.Context, span time.Duration, done func() bool) error {
	for ; span > 0 && (done == nil || !done()); span -= step {
		r.world.Run(min(span, step))
		if err := errors.Join(ctx.Err(), r.err); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) fail(name string, err error) {
	if r.err == nil && err != nil {
		r.err = fmt.Errorf("%s: %w", name, err)
	}
}

func unitName(i int) string { return fmt.Sprint("unit-", i) }

func (r *run) form(ctx context.Context) error {
	key := slices.Repeat([]byte{1}, len(fsm.NewKey())) // sealed as in production, but the same in every run
	for i := range r.Nodes {
		name := unitName(i)
		n, err := fsm.Open(&machine{ledger: &r.ledger}, fsm.Config{
			Name: name, Dir: "data", Key: key, Transport: r.world.Host(name).Transport(),
			Bootstrap: i == 0, Timing: r.Timing, Lockstep: r.Lockstep, Logger: slog.New(slog.DiscardHandler),
			Hooks: fsm.Hooks{
				OnBlocked:     func() { r.result.Blocked++ },
				OnPeerEvicted: func(peer string) { r.evicted[peer] = true },
				OnDiverged:    func(fsm.Divergence) { r.ledger.mismatched = true },
				OnStop:        func(err error) { r.fail(name, err) },
			},
		})
		if err != nil {
			return err
		}
		r.nodes = append(r.nodes, n)
	}
	formed := func() bool {
		return !slices.ContainsFunc(r.nodes, func(n *node) bool {
			s := n.Status()
			return s.Mode != fsm.Active || len(s.Members) != r.Nodes || s.Stats.FramesSent["ack"] == 0
		})
	}
	if err := r.pass(ctx, formLimit, formed); err != nil {
		return err
	}
	if !formed() {
		return fmt.Errorf("%d units did not form a ring in %v on a clear channel", r.Nodes, formLimit)
	}
	return r.pass(ctx, r.Timing.Tau2(r.Nodes), nil) // for the last join's traffic to end
}

// measure runs the window of traffic.
func (r *run) measure(ctx context.Context) error {
	r.start = r.world.Now()
	clear(r.evicted)
	r.result = Result{
		Nodes: r.Nodes, Tau1: milliseconds(r.Timing.Tau1(r.Nodes)), Tau2: milliseconds(r.Timing.Tau2(r.Nodes)),
		LowerBound: r.LowerBound(), Seconds: make([]Second, (r.Duration+time.Second-1)/time.Second),
	}
	r.world.SetConditions(sim.Conditions{Loss: r.Loss, Burst: r.Burst, Hold: r.Hold})
	random := rand.New(rand.NewPCG(r.Seed, maxNodes)) // lower streams move the units
	interval := time.Duration(float64(time.Second) / r.Rate)
	for i := range r.Proposers() {
		r.source(i, time.Duration(random.Int64N(int64(interval))), interval)
	}

	frames, air, cpu := r.framesSent(), r.world.Airtime(), cpuTime()
	if err := r.pass(ctx, r.Duration, nil); err != nil {
		return err
	}
	r.result.CPU = cpuTime() - cpu
	r.result.Frames = r.framesSent()
	for kind, before := range frames {
		if r.result.Frames[kind] -= before; r.result.Frames[kind] == 0 {
			delete(r.result.Frames, kind)
		}
	}
	r.result.Airtime = float64(r.world.Airtime().Busy-air.Busy) / float64(r.Duration)
	r.result.Collisions = r.world.Airtime().Collisions - air.Collisions
	return nil
}

func (r *run) framesSent() map[string]uint64 {
	sum := map[string]uint64{}
	for _, n := range r.nodes {
		for kind, count := range n.Status().Stats.FramesSent {
			sum[kind] += count
		}
	}
	return sum
}

// source has a unit propose after a wait, and from then on at an interval, until the window ends.
func (r *run) source(unit int, wait, interval time.Duration) {
	if r.world.Now()+wait < r.start+r.Duration {
		r.world.After(wait, func() {
			r.propose(unit)
			r.source(unit, interval, interval)
		})
	}
}

func (r *run) propose(unit int) {
	var options []fsm.Option
	if r.Urgent {
		options = append(options, fsm.Urgent())
	}
	command, now := make([]byte, r.Size), r.world.Now()
	binary.BigEndian.PutUint32(command, uint32(len(r.ledger.proposals)))
	r.result.Proposed++
	switch _, err := r.nodes[unit].Submit(command, options...); {
	case err == nil:
		r.ledger.proposals = append(r.ledger.proposals, proposal{made: now})
	case errors.Is(err, fsm.ErrBusy):
		r.result.Refused++
		r.result.Seconds[(now-r.start)/time.Second].Refused++
	default:
		r.fail(unitName(unit), err)
	}
}
