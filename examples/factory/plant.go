package factory

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/broker"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/adapters/udp"
	"github.com/convoy/convoy/fsm"
)

const (
	// MaxWorkCells is the size of the largest plant.
	MaxWorkCells = 8

	reporters = 2 // robots in each work cell that publish its log, so that one may fail
)

// A Plant is work cells, each a fleet with its own floor and ring, and a monitor that
// is in none of the rings and follows them all through topics. Use it from one goroutine.
type Plant struct {
	Fleets []*Fleet

	world   *sim.World // the network between the cells, if it is simulated
	key     []byte
	seeds   []string
	brokers []*broker.Node
	monitor monitor
}

// StartPlant starts a fleet for each config, and the monitor. A plant must be closed.
func StartPlant(ctx context.Context, cells ...Config) (*Plant, error) {
	if len(cells) < 1 || len(cells) > MaxWorkCells {
		return nil, fmt.Errorf("a plant has 1 to %d work cells, not %d", MaxWorkCells, len(cells))
	}
	if slices.ContainsFunc(cells, func(c Config) bool { return c.Sim != cells[0].Sim }) {
		return nil, errors.New("a plant's work cells must be all simulated or all real")
	}
	p := &Plant{key: fsm.NewKey()}
	if first := cells[0]; first.Sim {
		p.world = sim.New(sim.Config{Seed: first.Seed, Conditions: sim.Conditions{Loss: first.Loss}})
	}
	if err := p.start(ctx, cells); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

func (p *Plant) start(ctx context.Context, cells []Config) error {
	for i := range cells {
		p.monitor.topics = append(p.monitor.topics, fmt.Sprintf("cell%d", i))
	}
	p.monitor.views, p.monitor.odometers = make([]CellView, len(cells)), map[[2]string]int{}
	if _, err := p.openBroker(broker.Config{Name: "monitor", Topics: p.monitor.topics, OnMessage: p.monitor.take}); err != nil {
		return err
	}
	var startFeeds []func()
	for i, cfg := range cells {
		fleet, err := Start(ctx, cfg)
		if err != nil {
			return err
		}
		p.Fleets = append(p.Fleets, fleet)
		topic := p.monitor.topics[i]
		for _, d := range fleet.robots[:min(reporters, len(fleet.robots))] {
			node, err := p.openBroker(broker.Config{Name: topic + "-" + d.name})
			if err != nil {
				return err
			}
			startFeeds = append(startFeeds, func() { d.node.OnEntry(broker.NewFeed(d.node, node, topic).Publish) })
		}
	}
	p.idle(StepTime) // for the monitor's subscriptions to spread
	for _, start := range startFeeds {
		start()
	}
	return nil
}

// openBroker opens a node on the network between the cells. The first is the seed of the rest.
func (p *Plant) openBroker(cfg broker.Config) (*broker.Node, error) {
	addr := cfg.Name
	if p.world != nil {
		cfg.Socket = p.world.Host(addr).Socket()
	} else {
		socket, err := udp.Listen("")
		if err != nil {
			return nil, err
		}
		cfg.Socket, addr = socket, socket.Addr()
	}
	cfg.Key, cfg.Seeds = p.key, p.seeds
	node, err := broker.Open(cfg)
	if err != nil {
		return nil, err
	}
	if p.brokers = append(p.brokers, node); p.seeds == nil {
		p.seeds = []string{addr}
	}
	return node, nil
}

func (p *Plant) idle(d time.Duration) {
	if p.world != nil {
		p.world.Run(d)
	} else {
		time.Sleep(d)
	}
}

// Step lets one [StepTime] pass in every work cell at once.
func (p *Plant) Step() error {
	for range StepTime / tick {
		for _, fleet := range p.Fleets {
			if err := fleet.Step(tick); err != nil {
				return err
			}
		}
		if p.world != nil {
			p.world.Run(tick)
		}
	}
	return nil
}

// Monitor returns what the monitor knows of each work cell now.
func (p *Plant) Monitor() ([]CellView, error) { return p.monitor.read() }

// AwaitMonitor gives the monitor ten seconds to reach an entry of a work cell, and returns what it then knows.
func (p *Plant) AwaitMonitor(ctx context.Context, cell int, index uint64) (CellView, error) {
	for waited := time.Duration(0); ; waited += tick {
		views, err := p.Monitor()
		if err = errors.Join(err, context.Cause(ctx)); err != nil || views[cell].Index >= index || waited >= 10*time.Second {
			return views[cell], err
		}
		p.idle(tick)
	}
}

// Close stops the fleets and the monitor.
func (p *Plant) Close() error {
	var errs []error
	for _, fleet := range p.Fleets {
		errs = append(errs, fleet.Close())
	}
	for _, node := range p.brokers {
		errs = append(errs, node.Close())
	}
	return errors.Join(errs...)
}
