package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/convoy/convoy/internal/replica"
	"github.com/convoy/convoy/internal/seal"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// ErrClosed reports a unit that was closed, has left, or has stopped on an error.
var ErrClosed = errors.New("the node has stopped")

const wayOut = "move the data folder aside and start the unit again: it rejoins as a new unit and catches up from its peers; or restore a backup"

// Open replays what is stored into the machine, and starts the unit. On
// success the engine owns the host and the store.
func Open(cfg Config, machine replica.Machine, host Host, store log.Store, folder snapshot.Folder) (*Engine, error) {
	e := &Engine{
		cfg: cfg, host: host, store: store, snaps: snapshot.NewStore(folder), done: make(chan struct{}),
		log: cfg.Logger.With("unit", cfg.Name), replica: replica.New(machine, cfg.Interval), now: host.Now(),
	}
	e.modes.mode = Joining
	st, err := e.identify(folder)
	if err != nil {
		return nil, err
	}
	if err := e.begin(st); err != nil {
		return nil, err
	}
	if err := e.recover(); err != nil {
		return nil, classify(err)
	}
	// The new boot count is on disk before any message bears it.
	if err := writeState(store, log.Batch{}, e.state); err != nil {
		return nil, err
	}
	if err := e.snaps.Sweep(st.Group); err != nil {
		return nil, err
	}
	if e.unit == nil && cfg.Bootstrap && !st.Follower {
		// Listen first: a founder that lost its folder should find its old group, not start a rival.
		e.foundAt = e.now + cfg.Timing.Tau1(0)
	}
	if st.ReformAs != "" && cfg.Observer {
		return nil, errObserverFounds
	}
	e.do(func() {
		host.Start(e)
		if st.ReformAs != "" {
			if err := e.giveUp(st.ReformAs, e.refound); err != nil {
				e.stop(err)
			}
		}
	})
	return e, nil
}

// identify loads the unit's identity, or makes one for a new folder.
func (e *Engine) identify(folder snapshot.Folder) (state, error) {
	st, found, err := readState(e.store)
	if err != nil {
		return st, err
	}
	if !found {
		if files, err := folder.List(); err != nil {
			return st, err
		} else if len(files) > 0 {
			return st, fmt.Errorf("%w: %s is there, but the log.db that belongs with it was deleted; %s", log.ErrDamaged, folder.Path(files[0]), wayOut)
		}
		return e.newState(e.cfg.Group)
	}
	switch {
	case st.Name != e.cfg.Name:
		return st, fmt.Errorf("the data folder belongs to the unit named %q, not %q", st.Name, e.cfg.Name)
	case e.cfg.Group == "" || e.cfg.Group == cmp.Or(st.ReformAs, st.GroupName):
	case st.grouped():
		return st, fmt.Errorf("the data folder belongs to the group named %q, not %q", cmp.Or(st.ReformAs, st.GroupName), e.cfg.Group)
	default:
		st.GroupName = e.cfg.Group
	}
	st.Boot++
	return st, nil
}

// begin starts a life, as yet without a unit.
func (e *Engine) begin(st state) error {
	sealer, err := seal.New(st.GroupName, st.Unit, uint32(st.Boot), e.host, e.cfg.Keys...)
	if err == nil {
		e.sealer, e.life = sealer, e.newLife(st)
	}
	return err
}

// recover loads the newest sound snapshot and replays the log after it.
func (e *Engine) recover() error {
	st := &e.state
	if !st.grouped() {
		return nil
	}
	if err := e.book.Merge(st.Evidence); err != nil {
		return fmt.Errorf("%w: the evidence in log.db cannot be read; %s", log.ErrDamaged, wayOut)
	}
	slots, unusable, err := soundSnapshots(e.snaps, *st)
	if err != nil {
		return err
	}
	for _, u := range unusable {
		if u.err != nil {
			e.log.Warn("a snapshot is damaged; falling back on an older one", "err", u.err)
		}
		if err := e.snaps.Remove(u.id); err != nil {
			return err
		}
	}
	e.shelf.slots, e.shelf.base = slots, st.Base
	if err := load(e.replica, e.snaps, snapshot.ID{Group: st.Group, Slot: slots[len(slots)-1]}); err != nil {
		return err
	}
	e.restored(e.replica.Position())
	open, err := replay(e.replica, e.store, st.Saved.Committed, func(fx replica.Effects) {
		e.shelf.owed = e.shelf.owed || fx.Snapshot
		e.publish(fx, true)
	})
	if err != nil {
		return err
	}
	e.position = e.replica.Position()
	ledger := e.replica.Ledger()
	ledger.Skip(st.Saved.Committed)
	e.startUnit(ledger, open)
	if e.cfg.Observer && e.view.Member {
		return errors.New("the data folder belongs to a member of the ring; have it leave before it runs as an observer")
	}
	e.modes.seated = e.view.Member
	return nil
}

func (e *Engine) startUnit(ledger *mrbp.Ledger, open []*mrbp.Record) {
	st := &e.state
	e.unit = mrbp.New(mrbp.Config{Unit: st.Unit, Name: st.Name, Boot: st.Boot, Observer: e.cfg.Observer}, ledger, st.Saved, open, e.now)
	e.unit.StampBy(e.position.Alarm)
	e.view, e.viewAt, e.foundAt, e.changing = e.unit.View(), e.now, 0, false
	e.fetching.Timing = e.unit.Timing()
	e.handOverProposals()
}

type unusableSnapshot struct {
	id  snapshot.ID
	err error // nil if it is only outside the log
}

// soundSnapshots lists, oldest first, the snapshots that the log can go on
// from. The last one is verified whole, so that no machine is half restored.
func soundSnapshots(snaps *snapshot.Store, st state) (slots []uint64, unusable []unusableSnapshot, err error) {
	ids, err := snaps.List(st.Group)
	if err != nil {
		return nil, nil, err
	}
	var damage error
	for _, id := range ids {
		// A crash can leave a snapshot that the log has not reached yet, or has left behind.
		if id.Slot < st.Base || id.Slot > st.Saved.Committed {
			unusable = append(unusable, unusableSnapshot{id, nil})
			continue
		}
		if len(slots) == 0 {
			if err := snaps.Verify(id); errors.Is(err, snapshot.ErrDamaged) {
				unusable, damage = append(unusable, unusableSnapshot{id, err}), errors.Join(damage, err)
				continue
			} else if err != nil {
				return nil, nil, err
			}
		}
		slots = append(slots, id.Slot)
	}
	if len(slots) == 0 {
		if damage == nil {
			damage = fmt.Errorf("%w: %s is missing", snapshot.ErrDamaged, snaps.Path(snapshot.ID{Group: st.Group, Slot: st.Base}))
		}
		return nil, nil, fmt.Errorf("no snapshot is left to start from: %w; %s", damage, wayOut)
	}
	slices.Reverse(slots)
	return slots, unusable, nil
}

func load(r *replica.Replica, snaps *snapshot.Store, id snapshot.ID) error {
	in, err := snaps.Open(id)
	if err != nil {
		return err
	}
	defer in.Close()
	if err := r.Load(in); err != nil {
		return fmt.Errorf("loading %s: %w", snaps.Path(id), err)
	}
	return nil
}

// replay applies the stored records through a slot, and returns those after it.
func replay(r *replica.Replica, store log.Store, through uint64, each func(replica.Effects)) (open []*mrbp.Record, err error) {
	err = scanRecords(store, r.Position().Slot, func(rec *mrbp.Record, _ int) error {
		if rec.Slot() > through {
			open = append(open, rec)
			return nil
		}
		fx, err := r.Apply(rec)
		if err == nil {
			each(fx)
		}
		return err
	})
	return open, err
}

func scanRecords(store log.Store, after uint64, each func(rec *mrbp.Record, size int) error) (err error) {
	scanErr := store.Scan(after, func(stored log.Record) bool {
		var rec *mrbp.Record
		if rec, err = mrbp.ParseRecord(stored.Data); err != nil {
			err = fmt.Errorf("%w: the record of slot %d in log.db cannot be read; %s", log.ErrDamaged, stored.Slot, wayOut)
		} else {
			err = each(rec, len(stored.Data))
		}
		return err == nil
	})
	return errors.Join(scanErr, err)
}

// classify lets a snapshot's error match the log's of the same kind, so that a caller has one to test for.
func classify(err error) error {
	switch {
	case errors.Is(err, snapshot.ErrDamaged):
		return classified{err, log.ErrDamaged}
	case errors.Is(err, snapshot.ErrNewerFormat):
		return classified{fmt.Errorf("%w: run the release that wrote it", err), log.ErrNewerFormat}
	}
	return err
}

type classified struct {
	error
	class error
}

func (c classified) Unwrap() []error { return []error{c.error, c.class} }

// explain adds the way out to an error that stops the protocol.
func explain(err error) error {
	switch {
	case errors.Is(err, mrbp.ErrTwin):
		return fmt.Errorf("%w; %s", err, "move this data folder aside and start the unit again: it rejoins as a new unit")
	case errors.Is(err, mrbp.ErrNameTaken):
		return fmt.Errorf("%w; give this unit another name, or stop the other one", err)
	}
	return err
}

// stop ends the unit's part in the group. Nothing is voted or sent after it.
func (e *Engine) stop(err error) {
	if e.err != nil {
		return
	}
	if e.err = err; !errors.Is(err, ErrClosed) {
		e.log.Error("stopping", "err", err)
		e.err = fmt.Errorf("%w: %w", ErrClosed, err)
		e.abandonControl()
	}
	e.setMode(Left)
	e.failProposals(e.err)
	e.wakeWaiters()
	close(e.done)
	if hook := e.cfg.Hooks.Stop; hook != nil {
		e.host.Go(Modes, func() { hook(e.Err()) })
	}
}

// Done is closed when the unit has stopped.
func (e *Engine) Done() <-chan struct{} { return e.done }

// Err returns what stopped the unit; nil if it runs, was closed or has left.
func (e *Engine) Err() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err == ErrClosed { //nolint:errorlint // a wrapped ErrClosed carries a cause
		return nil
	}
	return e.err
}

// Close stops the unit without leaving the ring, and releases the host and the store.
func (e *Engine) Close() error {
	// What has committed since the last write should be in the folder, for those who read it offline.
	var target uint64
	_ = e.Await(context.Background(), func() (bool, error) { // an error is a stop, which leaves nothing to save
		if target == 0 && e.unit != nil {
			target = e.stats.syncTime.Count + e.writing + 1
			e.unit.Save()
		}
		return e.unit == nil || e.stats.syncTime.Count >= target, nil
	})
	var second bool
	e.do(func() {
		e.stop(ErrClosed)
		second, e.closing = e.closing, true
	})
	if _, inline := e.host.(Platform); inline && second {
		return e.closed // the first call may be further up this very stack
	}
	e.release.Do(func() {
		e.closed = e.host.Stop()
		e.fetching.file.discard()
		e.closed = errors.Join(e.closed, e.store.Close())
	})
	return e.closed
}
