package engine

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/alarm"
	"github.com/convoy/convoy/internal/engine/apply"
	"github.com/convoy/convoy/internal/engine/audit"
	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/folder"
	"github.com/convoy/convoy/internal/engine/founding"
	"github.com/convoy/convoy/internal/engine/history"
	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/internal/engine/shelf"
	"github.com/convoy/convoy/internal/engine/transfer"
	"github.com/convoy/convoy/internal/engine/witness"
	"github.com/convoy/convoy/internal/host/logq"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// Open replays what is stored into the machine, and starts the unit. On
// success the engine owns the host and the store.
func Open(cfg Config, machine replica.Machine, host Host, store log.Store, snapshots snapshot.Folder) (*Engine, error) {
	e, err := assemble(cfg, machine, host, store, snapshots)
	if err != nil {
		return nil, err
	}
	st, err := folder.Identify(store, snapshots, host, cfg.Name, cfg.Group)
	if err != nil {
		return nil, err
	}
	if st.Level > cfg.MaxLevel {
		return nil, fmt.Errorf("%w: its group has risen to protocol level %d, so it cannot be held at level %d; remove MaxLevel or --max-level", log.ErrNewerFormat, st.Level, cfg.MaxLevel)
	}
	if st.ReformAs != "" && cfg.Observer {
		return nil, errObserverFounds
	}
	if err := e.beginLife(st); err != nil {
		return nil, err
	}
	if st.Grouped() {
		if err := e.recover(); err != nil {
			return nil, folder.Classify(err)
		}
	} else if cfg.Bootstrap && !st.Follower {
		e.bidder.Start()
	}
	// The new boot count is on disk before any message bears it.
	if err := folder.Write(store, log.Batch{}, e.state); err != nil {
		return nil, err
	}
	if err := e.snaps.Sweep(st.Group); err != nil {
		return nil, err
	}
	e.loop.Do(func() {
		host.Start(e)
		if st.ReformAs != "" {
			if err := e.giveUp(st.ReformAs, e.refound(st.ReformTiming)); err != nil {
				e.loop.Stop(err)
			}
		}
	})
	return e, nil
}

// assemble makes the parts that last as long as the engine.
func assemble(cfg Config, machine replica.Machine, host Host, store log.Store, snapshots snapshot.Folder) (*Engine, error) {
	e := &Engine{
		cfg: cfg, version: machine.Version(), host: host, store: store, snaps: snapshot.NewStore(snapshots), done: make(chan struct{}),
		replica: replica.New(machine, cfg.Interval),
	}
	e.log, e.logs = logq.New(cfg.Logger.With("unit", cfg.Name), func(job func()) { host.Go(loop.Logs, job) })
	// A folder can be started twice from one image, so its boot count does not tell runs apart.
	if _, err := io.ReadFull(host, e.nonce[:]); err != nil {
		return nil, err
	}
	e.loop = loop.New(host, e.step, e.stopped)
	e.link = link.New(e.loop, e.log, host, cfg.Keys, cfg.MaxLevel)
	e.modes = mode.New(e.loop, e.log, mode.Config{Name: cfg.Name, Observer: cfg.Observer, Grace: cfg.Grace, Hooks: cfg.Hooks})
	e.history = history.New(e.loop, cfg.Interval, func() (time.Duration, bool) { return e.groupTime(), e.unit != nil })
	e.proposals = proposal.New(e.loop, proposal.Config{
		Limit: cfg.QueueLimit, Shed: cfg.Shed, Observer: cfg.Observer, GroupTime: e.groupTime, Why: e.whyWaiting, Patience: e.patience,
		Version: func() uint32 { return e.position.Version },
	})
	return e, nil
}

// beginLife makes the parts that belong to an identity.
func (e *Engine) beginLife(st folder.State) error {
	if err := e.link.Identify(st.GroupName, st.Unit, st.Boot); err != nil {
		return err
	}
	scope := e.loop.Scope()
	e.life = &life{
		scope: scope, state: st,
		writer:   folder.NewWriter(scope, e.store, &e.counts.SyncTime),
		bidder:   founding.New(e.loop, st.Unit, e.cfg.Timing, func() { e.link.Send(seal.Ring, uuid.Nil, bid) }),
		objector: founding.Objector{Self: st.Unit, Send: func() { e.link.SendAsNobody(seal.Ring, uuid.Nil, bid) }},
		alarm:    alarm.New(e.loop, e.cfg.Drift, st.Uptime),
		auditor:  audit.New(e.cfg.Name, e.version, e.modes.Diverged),
		client: transfer.NewClient(scope, transfer.ClientConfig{
			Unit: st.Unit, Timing: e.cfg.Timing, Snaps: e.snaps, Log: e.log, Extend: e.extend, Install: e.install,
			Send: func(q *catchup.Request) { e.sendCatchUp(link.KindFetch, q.Server, q) },
		}),
		watcher: witness.NewWatcher(&e.book, func(name string, blocked bool) {
			e.modes.Peer(name, map[bool]mode.PeerChange{true: mode.PeerBlocked, false: mode.PeerBack}[blocked])
		}),
	}
	return nil
}

// startUnit makes the parts that need a group's state, and enters the running
// phase. snapshots are those on disk, and open the records beyond the ledger.
func (e *Engine) startUnit(ledger *mrbp.Ledger, snapshots []uint64, open []*mrbp.Record) {
	st, now := &e.state, e.loop.Now()
	e.unit = mrbp.New(mrbp.Config{Unit: st.Unit, Name: st.Name, Boot: st.Boot, Observer: e.cfg.Observer, MaxLevel: e.cfg.MaxLevel}, ledger, st.Saved, open, now)
	e.setAlarms(now)
	e.alarm.Repeat() // a timer may have fallen due in the group that this one is re-formed from
	e.view, e.viewAt = e.unit.View(), now
	e.shelf = shelf.New(e.scope, shelf.Config{
		Store: e.snaps, Source: e.replica, Group: st.Group, Keep: e.cfg.Keep, Log: e.log, Counts: &e.counts.Counts, Changed: e.unit.Save,
		Pause: func() time.Duration { return e.timing().Tau1(0) / 3 }, Comparing: e.auditor.Open, Hashed: e.hashed,
	}, snapshots, st.Base)
	e.pipeline = apply.New(e.scope, apply.Config{
		Replica: e.replica, Lockstep: e.cfg.Lockstep, Applied: e.applied, Checkpoint: e.shelf.Checkpoint,
		Deadline: func(slot uint64) time.Duration { return e.unit.Deadline(slot) + e.lockstepAllowance() },
	})
	e.server = transfer.NewServer(e.scope, transfer.ServerConfig{
		Store: e.store, Snaps: e.snaps, Shelf: e.shelf, Log: e.log, Evidence: e.book.Bytes, StateSize: e.replica.Size,
		Send: func(to uuid.UUID, c *catchup.Chunk) { e.sendCatchUp(link.KindChunk, to, c) },
	})
	e.client.Settle(st.Group, e.unit.Timing())
	e.startTiming()
	e.proposals.Attach(e.unit, e.nonce[:])
	e.enter(running)
}

// recover starts the unit from its folder.
func (e *Engine) recover() error {
	snapshotDue := false
	snapshots, open, err := folder.Recover(e.store, e.snaps, e.state, e.replica, folder.Listener{
		Log: e.log, Book: &e.book, Restored: e.restored,
		Replayed: func(fx replica.Effects) {
			snapshotDue = snapshotDue || fx.Snapshot
			e.publish(apply.Result{Effects: fx, Aged: true}, true)
		},
	})
	if err != nil {
		return err
	}
	e.position = e.replica.Position()
	ledger := e.replica.Ledger()
	ledger.Skip(e.state.Saved.Committed)
	if e.startUnit(ledger, snapshots, open); snapshotDue {
		e.shelf.Owe()
	}
	e.alarm.Resume(e.state.Waits)
	if !e.view.Member {
		return nil
	}
	if e.cfg.Observer {
		return errors.New("the data folder belongs to a member of the ring; have it leave before it runs as an observer")
	}
	e.modes.Resume()
	return nil
}
