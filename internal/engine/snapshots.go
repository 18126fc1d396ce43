package engine

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

const (
	// Units that are catching up may hold back this many snapshots beyond
	// Config.Keep, and the log's compaction while it grows by this many bytes.
	maxPinned    = 4
	maxPinnedLog = 256 << 20
	// maxUnsynced is how many snapshots may wait for a slow disk; an automatic one past it is skipped.
	maxUnsynced = 2
)

// shelf is the snapshots on disk that the log can go on from.
type shelf struct {
	slots   []uint64 // oldest first
	base    uint64   // what state.Base becomes with the next write
	stale   []uint64 // to remove after the next write
	pinned  int      // bytes logged since catch-up began to hold compaction back
	syncing int
	owed    bool // one fell due during replay, or was skipped
}

func (sh *shelf) add(slot uint64) {
	if i, found := slices.BinarySearch(sh.slots, slot); slot < sh.base {
		sh.stale = append(sh.stale, slot)
	} else if !found {
		sh.slots = slices.Insert(sh.slots, i, slot)
	}
}

// spoil gives up a damaged snapshot, so that no transfer waits for it. The newest can go only once there is another.
func (sh *shelf) spoil(slot uint64) {
	if slot == sh.slots[len(sh.slots)-1] {
		sh.owed = true
		return
	}
	sh.slots = slices.DeleteFunc(sh.slots, func(s uint64) bool { return s == slot })
	sh.stale = append(sh.stale, slot)
}

// A shot is a snapshot that is written but not synced.
type shot struct {
	id     snapshot.ID
	index  uint64
	writer *snapshot.Writer
	sum    [sha256.Size]byte
	err    error
}

// capture streams the replica into a temporary file. It runs on the Apply
// lane, so it delays the machine but not the ring, nor readers.
func (e *Engine) capture(group uuid.UUID) *shot {
	p := e.replica.Position()
	s := &shot{id: snapshot.ID{Group: group, Slot: p.Slot}, index: p.Index}
	if s.writer, s.err = e.snaps.Create(s.id); s.err != nil {
		return s
	}
	if s.sum, s.err = e.replica.Save(s.writer); s.err != nil {
		s.writer.Abort()
	}
	return s
}

// shelve syncs a shot, and calls done, if there is one, under the lock. A
// snapshot that fails costs only log space, so the unit goes on.
func (e *Engine) shelve(l *life, s *shot, done func(error)) {
	if l != e.life { // it came too late for its group
		if s.err == nil {
			e.host.Go(Files, s.writer.Abort)
		}
		return
	}
	skip := done == nil && e.shelf.syncing >= maxUnsynced || e.err != nil
	e.shelf.syncing++
	e.job(Files, func() (func(), error) {
		if s.err == nil && skip {
			s.writer.Abort()
		} else if s.err == nil {
			s.err = s.writer.Commit()
		}
		return func() {
			sh := &e.shelf
			sh.syncing--
			sh.owed = skip
			if s.err != nil {
				e.stats.snapshotFailures++
				e.log.Error("a snapshot failed; the log grows until one succeeds", "err", s.err)
			} else if !skip {
				sh.add(s.id.Slot)
				e.stats.snapshots++
				e.unit.Save()
			}
			if done != nil {
				done(s.err)
			}
		}, nil
	})
}

func (e *Engine) takeSnapshot(done func(index uint64, err error)) {
	l, group := e.life, e.state.Group
	l.shelf.syncing++
	e.host.Go(Apply, func() {
		s := e.capture(group)
		e.do(func() {
			l.shelf.syncing--
			e.shelve(l, s, func(err error) { done(s.index, err) })
		})
	})
}

// Snapshot takes a snapshot now, and returns its last entry once it is on disk.
func (e *Engine) Snapshot(ctx context.Context) (uint64, error) {
	var (
		l        *life
		finished bool
		index    uint64
		failure  error
	)
	err := e.Await(ctx, func() (bool, error) {
		switch {
		case e.unit == nil || l != nil && l != e.life:
			return false, errors.New("the unit has no group's state to take a snapshot of")
		case l == nil && e.err == nil && e.shelf.syncing == 0:
			l = e.life
			e.takeSnapshot(func(i uint64, err error) { finished, index, failure = true, i, err })
		}
		return finished, failure
	})
	if err != nil {
		return 0, fmt.Errorf("snapshot: %w", err)
	}
	return index, nil
}

// compact picks the snapshots and the log that a write makes needless. The
// files may go only when that write is synced.
func (e *Engine) compact(w *mrbp.Write) (obsolete []uint64) {
	sh := &e.shelf
	if sh.owed && sh.syncing == 0 {
		sh.owed = false
		e.takeSnapshot(func(uint64, error) {})
	}
	// A restart cannot use a snapshot that is ahead of the log, so such a one replaces none.
	usable, _ := slices.BinarySearch(sh.slots, w.Saved.Committed+1)
	surplus := max(usable-e.cfg.Keep, 0)
	base, pin := sh.slots[surplus], max(e.serving.pin(e.now), sh.base)
	for _, rec := range w.Put {
		sh.pinned += rec.Size()
	}
	if pin < base && sh.pinned <= maxPinnedLog {
		base = pin
	} else {
		sh.pinned = 0
	}
	var held []uint64
	for _, slot := range sh.slots[:surplus] {
		if slot >= base && len(held) < maxPinned && e.serving.sending(slot) {
			held = append(held, slot)
		} else {
			sh.stale = append(sh.stale, slot)
		}
	}
	sh.slots, sh.base = append(held, sh.slots[surplus:]...), base
	obsolete, sh.stale = sh.stale, nil
	return obsolete
}

func (e *Engine) removeSnapshots(slots []uint64) {
	for _, slot := range slots {
		id := snapshot.ID{Group: e.state.Group, Slot: slot}
		e.host.Go(Files, func() {
			if err := e.snaps.Remove(id); err != nil {
				e.log.Warn("an old snapshot could not be removed; the next start tries again", "err", err)
			}
		})
	}
}
