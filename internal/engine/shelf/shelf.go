// Package shelf keeps a unit's snapshots: it takes them, knows which ones the
// log can go on from, and picks the files and the log that may go.
package shelf

import (
	"crypto/sha256"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// Units that are catching up may hold back this many snapshots beyond
// Config.Keep, and the log's compaction while it grows by this many bytes.
const (
	maxPinned    = 4
	maxPinnedLog = 256 << 20
)

// Config is what a shelf works with.
type Config struct {
	Store  *snapshot.Store
	Source Source
	Group  uuid.UUID
	Keep   int
	Log    *slog.Logger
	Counts *Counts
	// Pause is how long all members' machines may wait for a snapshot at the same time.
	Pause func() time.Duration
	// Comparing is called before a hash is taken that other members take too.
	Comparing func(replica.Position)
	// Hashed gives the machine's hash at a slot, or nil if it could not be written.
	Hashed  func(slot uint64, sum *[sha256.Size]byte)
	Changed func() // asks for a write of the log, which is when compaction happens
}

// Counts is how snapshots have fared.
type Counts struct{ Snapshots, SnapshotFailures uint64 }

// A Shelf is the snapshots of one group.
type Shelf struct {
	loop *loop.Scope
	cfg  Config

	slots    []uint64 // oldest first
	base     uint64
	stale    []uint64 // to remove after the next write
	pinned   int      // bytes logged since catch-up began to hold compaction back
	syncing  int      // snapshots anywhere on their way
	unsynced int      // those of them that wait for the disk
	aside    int      // frozen copies that are being written
	owed     bool
	slow     bool // writing the machine keeps it from its entries for too long
	turn     turn
}

// New returns a shelf with the snapshots of some slots, oldest first, and a log that begins after base.
func New(l *loop.Scope, cfg Config, slots []uint64, base uint64) *Shelf {
	return &Shelf{loop: l, cfg: cfg, slots: slots, base: base}
}

// Slots lists the snapshots, oldest first. The caller must not change the list.
func (s *Shelf) Slots() []uint64 { return s.slots }

// Base is the slot after which the log begins, as of the next write.
func (s *Shelf) Base() uint64 { return s.base }

// ID names the snapshot of a slot.
func (s *Shelf) ID(slot uint64) snapshot.ID { return snapshot.ID{Group: s.cfg.Group, Slot: slot} }

// Add takes a snapshot that is on disk.
func (s *Shelf) Add(slot uint64) {
	if i, found := slices.BinarySearch(s.slots, slot); slot < s.base {
		s.stale = append(s.stale, slot)
	} else if !found {
		s.slots = slices.Insert(s.slots, i, slot)
	}
}

// Jump takes a snapshot from beyond the log's end. The log then has a gap, so no older one is of use.
func (s *Shelf) Jump(slot uint64) {
	s.stale = append(s.stale, s.slots...)
	s.slots, s.base = []uint64{slot}, slot
	s.cfg.Changed()
}

// Owe has a snapshot taken with the next write.
func (s *Shelf) Owe() { s.owed = true }

// Spoil gives up a damaged snapshot, so that no transfer waits for it. The newest can go only once there is another.
func (s *Shelf) Spoil(slot uint64) {
	if slot == s.slots[len(s.slots)-1] {
		s.Owe()
	} else {
		s.slots = slices.DeleteFunc(s.slots, func(other uint64) bool { return other == slot })
		s.stale = append(s.stale, slot)
	}
	s.cfg.Changed()
}

// Pins is what units that are catching up still need.
type Pins interface {
	// Oldest is the lowest slot after which one needs the log.
	Oldest() uint64
	// Sending reports whether one may need the snapshot of a slot.
	Sending(slot uint64) bool
}

// Compact moves Base for a write, and returns the snapshots that the write makes
// needless. They may be given to Remove only when it is synced.
func (s *Shelf) Compact(w *mrbp.Write, pins Pins) (obsolete []uint64) {
	if s.owed && !s.Busy() {
		s.owed = false
		s.queue(order{file: true, together: true})
	}
	// A restart cannot use a snapshot that is ahead of the log, so such a one replaces none.
	usable, _ := slices.BinarySearch(s.slots, w.Saved.Committed+1)
	surplus := max(usable-s.cfg.Keep, 0)
	base, pin := s.slots[surplus], max(pins.Oldest(), s.base)
	for _, rec := range w.Put {
		s.pinned += rec.Size()
	}
	if pin < base && s.pinned <= maxPinnedLog {
		base = pin
	} else {
		s.pinned = 0
	}
	var held []uint64
	for _, slot := range s.slots[:surplus] {
		if slot >= base && len(held) < maxPinned && pins.Sending(slot) {
			held = append(held, slot)
		} else {
			s.stale = append(s.stale, slot)
		}
	}
	s.slots, s.base = append(held, s.slots[surplus:]...), base
	obsolete, s.stale = s.stale, nil
	return obsolete
}

// Remove deletes the files of obsolete snapshots.
func (s *Shelf) Remove(slots []uint64) {
	for _, slot := range slots {
		s.loop.Go(loop.Files, func() {
			if err := s.cfg.Store.Remove(s.ID(slot)); err != nil {
				s.cfg.Log.Warn("an old snapshot could not be removed; the next start tries again", "err", err)
			}
		})
	}
}
