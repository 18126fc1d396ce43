package shelf

import (
	"crypto/sha256"
	"errors"
	"io"
	"math"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/snapshot"
)

const (
	// maxUnsynced is how many snapshots may wait for a slow disk; an automatic one past it is skipped.
	maxUnsynced = 2
	// maxAside is how many frozen copies may be in memory. Past it, an audit makes the machine wait.
	maxAside = 2
	// maxQuick is how much of a machine that cannot freeze is written on all members at once.
	maxQuick = 4 << 20
)

var errNotQuick = errors.New("the state is too large to be written on all members at once")

// A Source is the replica, which only the Apply lane may touch.
type Source interface{ Capture() *replica.Capture }

// A Shot is a snapshot that is written but not synced.
type Shot struct {
	ID     snapshot.ID
	sum    [sha256.Size]byte // of the machine
	err    error
	writer *snapshot.Writer
	size   int64
	limit  int64
}

// Write streams a capture into a temporary file. It runs on a lane.
func Write(store *snapshot.Store, c *replica.Capture, group uuid.UUID) *Shot {
	return write(store, c, group, math.MaxInt64)
}

func write(store *snapshot.Store, c *replica.Capture, group uuid.UUID, limit int64) *Shot {
	shot := &Shot{ID: snapshot.ID{Group: group, Slot: c.Slot}, limit: limit}
	if shot.writer, shot.err = store.Create(shot.ID); shot.err != nil {
		return shot
	}
	if shot.sum, shot.err = c.Save((*limited)(shot)); shot.err != nil {
		shot.writer.Abort()
	}
	return shot
}

type limited Shot

func (l *limited) Write(p []byte) (int, error) {
	if l.size += int64(len(p)); l.size > l.limit {
		return 0, errNotQuick
	}
	return l.writer.Write(p)
}

// Sync puts the shot on disk. It runs on a lane.
func (shot *Shot) Sync() error {
	if shot.err == nil {
		shot.err = shot.writer.Commit()
	}
	return shot.err
}

func (shot *Shot) abort() {
	if shot.err == nil && shot.writer != nil {
		shot.writer.Abort()
	}
}

// Busy reports whether a snapshot is on its way to disk.
func (s *Shelf) Busy() bool { return s.syncing > 0 }

// An order is one writing of the machine.
type order struct {
	file     bool // or else only the hash is wanted
	tell     bool // the peers want the hash
	together bool // it is automatic, so it may be put off for this unit's turn
	done     func(index uint64, err error)
}

// Checkpoint takes the snapshot or the hash that has fallen due. It runs on the Apply lane.
func (s *Shelf) Checkpoint(snapshot, audit bool) {
	s.carryOut(order{file: snapshot, tell: true, together: !audit})
}

// Take takes a snapshot after all that has been handed to the replica, and calls done with its last entry.
func (s *Shelf) Take(done func(index uint64, err error)) { s.queue(order{file: true, done: done}) }

func (s *Shelf) queue(o order) {
	s.syncing++
	s.loop.Go(loop.Apply, func() {
		s.carryOut(o)
		s.loop.Do(func() { s.syncing-- })
	})
}

// carryOut runs on the Apply lane. A frozen copy is written aside. Any other
// machine waits meanwhile, though the ring and readers do not.
func (s *Shelf) carryOut(o order) {
	c := s.cfg.Source.Capture()
	var now bool
	s.loop.Do(func() {
		switch {
		case s.loop.Closed():
			return
		case c.Frozen && s.aside < maxAside:
			s.aside++
			s.loop.Go(loop.Aside, func() {
				s.write(c, o)
				s.loop.Do(func() { s.aside-- })
			})
		case c.Frozen && o.together:
			s.owed = true
			return
		case (s.slow || c.LastSize > maxQuick) && o.together:
			s.turn.await(c.Slot, s.loop.Now())
			return
		default:
			now = true
		}
		if o.file {
			s.syncing++
		}
		if o.tell {
			s.cfg.Comparing(c.Position)
		}
	})
	if now {
		s.write(c, o)
	}
}

func (s *Shelf) write(c *replica.Capture, o order) {
	shot, began := &Shot{}, s.loop.Clock()
	switch {
	case !o.file:
		shot.sum, shot.err = c.Save(io.Discard)
	case o.together && !c.Frozen:
		shot = write(s.cfg.Store, c, s.cfg.Group, maxQuick)
	default:
		shot = Write(s.cfg.Store, c, s.cfg.Group)
	}
	s.loop.Do(func() {
		if s.loop.Closed() { // it came too late for its group
			s.loop.Go(loop.Files, shot.abort)
			return
		}
		if o.file {
			s.syncing--
			s.turn.took = s.loop.Now() - began
			s.slow = !c.Frozen && (shot.size > maxQuick || s.turn.took > s.cfg.Pause())
		}
		if shot.size > shot.limit {
			s.turn.await(c.Slot, s.loop.Now())
			return
		}
		if o.tell && shot.err == nil {
			s.cfg.Hashed(c.Slot, &shot.sum)
		} else if o.tell {
			s.cfg.Hashed(c.Slot, nil)
		}
		if o.file {
			s.shelve(shot, c.Index, o.done)
		}
	})
}

// shelve syncs a shot, and calls done if there is one. A snapshot that fails
// costs only log space, so the unit goes on.
func (s *Shelf) shelve(shot *Shot, index uint64, done func(uint64, error)) {
	skip := done == nil && s.unsynced >= maxUnsynced || s.loop.Err() != nil
	s.syncing, s.unsynced = s.syncing+1, s.unsynced+1
	s.loop.Job(loop.Files, func() (func(), error) {
		if skip {
			shot.abort()
		} else {
			_ = shot.Sync() // it stays in shot.err
		}
		return func() {
			s.syncing, s.unsynced = s.syncing-1, s.unsynced-1
			s.owed = s.owed || skip
			if shot.err != nil {
				s.cfg.Counts.SnapshotFailures++
				s.cfg.Log.Error("a snapshot failed; the log grows until one succeeds", "err", shot.err)
			} else if !skip {
				s.Add(shot.ID.Slot)
				s.cfg.Counts.Snapshots++
				s.cfg.Changed()
			}
			if done != nil {
				done(index, shot.err)
			}
		}, nil
	})
}
