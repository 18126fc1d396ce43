// Package folder is a unit's data folder: its identity, the writes to its log,
// its recovery at a start, and what operators do to it offline.
package folder

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/codec"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// State is the log's state record. It is rewritten in every transaction.
type State struct {
	Unit         uuid.UUID
	Name         string
	Boot         uint64
	GroupName    string
	Group        uuid.UUID // Nil until a snapshot of the group is on disk
	Shunned      uuid.UUID // the group that this folder gave up
	Follower     bool      // it gave one up to join another, so it must not found one
	Discarded    uint64    `codec:",omitempty"` // the last entry that it gave up then
	Base         uint64    // the log holds every kept slot in (Base, Saved.Committed]
	Saved        mrbp.Saved
	Evidence     []byte
	ReformAs     string       // found a group of this name at the next start
	ReformTiming *mrbp.Timing `codec:",omitempty"` // and with this timing, or else the old group's
	Index        uint64       // the last entry applied, and the running hash there, for those who read the folder offline
	Hash         []byte
	Uptime       time.Duration `codec:",omitempty"` // these two are package alarm's
	Waits        []byte        `codec:",omitempty"`
	Level        int           `codec:",omitempty"` // that a program needs to read the folder; left out at level 1
}

// Grouped reports whether the folder belongs to a group.
func (st *State) Grouped() bool { return st.Group != uuid.Nil }

// DefaultGroup is the name of a group that is given none.
const DefaultGroup = "convoy"

// NewState makes a new identity.
func NewState(random io.Reader, name, group string) (State, error) {
	unit, err := uuid.NewRandomFromReader(random)
	return State{Unit: unit, Name: name, Boot: 1, GroupName: cmp.Or(group, DefaultGroup)}, err
}

// Identify loads a unit's identity for its next run, or makes one for a new
// folder. An empty group stands for the folder's.
func Identify(store log.Store, snapshots snapshot.Folder, random io.Reader, name, group string) (State, error) {
	st, found, err := readState(store)
	if err != nil {
		return st, err
	}
	if !found {
		if files, err := snapshots.List(); err != nil {
			return st, err
		} else if len(files) > 0 {
			return st, fmt.Errorf("%w: %s is there, but the log.db that belongs with it was deleted; %s", log.ErrDamaged, snapshots.Path(files[0]), wayOut)
		}
		return NewState(random, name, group)
	}
	switch {
	case st.Name != name:
		return st, fmt.Errorf("the data folder belongs to the unit named %q, not %q", st.Name, name)
	case group == "" || group == cmp.Or(st.ReformAs, st.GroupName):
	case st.Grouped():
		return st, fmt.Errorf("the data folder belongs to the group named %q, not %q", cmp.Or(st.ReformAs, st.GroupName), group)
	default:
		st.GroupName = group
	}
	st.Boot++
	return st, nil
}

func readState(store log.Store) (st State, found bool, err error) {
	data, err := store.State()
	if err != nil || data == nil {
		return st, false, err
	}
	if err := codec.Unmarshal(data, &st); err != nil {
		return st, false, fmt.Errorf("%w: the state record in log.db cannot be read (%w); %s", log.ErrDamaged, err, wayOut)
	}
	return st, true, nil
}

// Write syncs a batch together with the state.
func Write(store log.Store, b log.Batch, st State) (err error) {
	// The log's format follows the level, so that the first release refuses the folder by name.
	if b.Version = max(st.Level, 1); b.Version == 1 {
		st.Level = 0
	}
	if b.State, err = codec.Marshal(&st); err != nil {
		return err
	}
	return store.Write(b)
}

const snapshotDir = "snapshots"

// Snapshots is where a data folder keeps its snapshots.
func Snapshots(dir string) snapshot.Folder { return snapshot.Dir(filepath.Join(dir, snapshotDir)) }
