package fsm

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/folder"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/shell"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// A Node is one unit of a group, with its copy of the machine. Its methods are
// safe for concurrent use. Every wait ends with its context, and with Close.
type Node[C, R any] struct {
	engine  *engine.Engine
	machine *binding[C, R]
}

// Open brings the machine to the state in cfg.Dir, if there is one, and starts
// the unit. It does not wait for the group: proposals and reads do, or call
// [Node.WaitActive]. From here on, touch the machine only inside a read.
//
// A group starts from its founder's machine as it is passed in. On every other
// unit, that state replaces the one passed in.
func Open[C, R any](machine Machine[C, R], cfg Config) (*Node[C, R], error) {
	n, err := open(machine, cfg)
	if err != nil {
		if cfg.Transport != nil {
			err = errors.Join(err, cfg.Transport.Close())
		}
		return nil, fmt.Errorf("fsm: %w", err)
	}
	return n, nil
}

func open[C, R any](machine Machine[C, R], cfg Config) (*Node[C, R], error) {
	settings, err := cfg.resolve()
	if err != nil {
		return nil, err
	}
	b, err := bind(machine, cfg.Codec)
	if err != nil {
		return nil, err
	}
	host, store, folder, err := boot(cfg)
	if err != nil {
		return nil, err
	}
	e, err := engine.Open(settings, b, host, store, folder)
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return &Node[C, R]{e, b}, nil
}

func boot(cfg Config) (engine.Host, log.Store, snapshot.Folder, error) {
	if platform, ok := radio.Behind(cfg.Transport).(engine.Platform); ok {
		return platform.Boot(cfg.Dir)
	}
	if cfg.Dir == "" {
		return shell.New(cfg.Transport), log.Memory(), snapshot.Memory(), nil
	}
	store, err := log.Open(cfg.Dir)
	return shell.New(cfg.Transport), store, folder.Snapshots(cfg.Dir), err
}

// Close stops the unit and closes its transport. The unit stays in the ring,
// and needs no rejoin if it is back before it is evicted. If the disk or the machine hangs,
// the unit stops all the same, and Close returns an error after about 30 s.
func (n *Node[C, R]) Close() error {
	if err := n.machine.guard.check(); err != nil {
		return err
	}
	return n.engine.Close()
}

// Done is closed when the unit has stopped. Close must still be called.
func (n *Node[C, R]) Done() <-chan struct{} { return n.engine.Done() }

// Err returns the failure that stopped the unit, if one did.
func (n *Node[C, R]) Err() error { return n.engine.Err() }

// Mode returns the unit's mode at this instant, even if the process has just woken from a freeze.
func (n *Node[C, R]) Mode() Mode { return Mode(n.engine.Mode()) }

// Time returns the group time, to compare with an entry's. It is 0 until the unit has found its group.
func (n *Node[C, R]) Time() time.Duration { return n.engine.Time() }

// WaitActive waits until the unit is Active or Observing. It does not wait for
// an entry hook that has fallen behind, as that hook may be the caller.
func (n *Node[C, R]) WaitActive(ctx context.Context) error {
	if err := n.machine.guard.check(); err != nil {
		return err
	}
	return n.engine.WaitActive(ctx)
}

// Read calls read while the machine holds every entry that had committed, on
// any unit, before the call: it is linearizable. That takes a round of the
// ring. read must not change the machine, nor keep references into it.
// Of the options, [Urgent] and [Within] have an effect.
func (n *Node[C, R]) Read(ctx context.Context, read func(), options ...Option) error {
	o := gather(options)
	if _, err := n.request(ctx, proposal.Request{Kind: mrbp.Barrier, Urgent: o.urgent, Within: o.within}); err != nil {
		return fmt.Errorf("read: %w", err)
	}
	return n.machine.read(read)
}

// ReadLocal calls read on the machine as it is on this unit, in any mode. It
// waits for a call of Apply or Restore that is under way, but not for the group.
// While the unit is Active, the machine lacks nothing ordered more than τ1 ago;
// read may call [Node.Mode] to find out.
func (n *Node[C, R]) ReadLocal(read func()) error {
	if err := n.machine.guard.check(); err != nil {
		return err
	}
	return n.machine.read(read)
}

// Applied returns the index of the last entry that the machine has seen. Inside
// a read it holds still, so a watch from the next index misses nothing.
func (n *Node[C, R]) Applied() uint64 { return n.machine.applied.Load() }

// Snapshot takes a snapshot now, and returns its last entry once it is on disk.
func (n *Node[C, R]) Snapshot(ctx context.Context) (index uint64, err error) {
	if err := n.machine.guard.check(); err != nil {
		return 0, err
	}
	return n.engine.Snapshot(ctx)
}

// request proposes, and waits for the outcome.
func (n *Node[C, R]) request(ctx context.Context, r proposal.Request) (*proposal.Ticket, error) {
	if err := n.mayWait(ctx); err != nil {
		return nil, err
	}
	return n.engine.Commit(ctx, r)
}

// mayWait refuses a proposal that nobody could wait for.
func (n *Node[C, R]) mayWait(ctx context.Context) error {
	return notApplied(errors.Join(ctx.Err(), n.machine.guard.check()))
}

func notApplied(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrNotApplied, cause)
}
