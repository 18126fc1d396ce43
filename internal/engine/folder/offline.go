package folder

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// The functions here work on the folder of a unit that is not running, whatever its machine.

// A Survey is what a data folder holds.
type Survey struct {
	Name      string           `json:"name"`
	Unit      string           `json:"unit"`
	Boots     uint64           `json:"boots"`
	Group     string           `json:"group"`
	GroupID   string           `json:"group_id"` // "" if it is in none
	ReformAs  string           `json:"reform_as,omitempty"`
	Level     int              `json:"level"` // the protocol level that a program needs to open it
	Index     uint64           `json:"index"` // applied as of the last write
	Hash      string           `json:"hash"`
	Members   []string         `json:"members"`
	Records   int              `json:"records"`
	Undecided int              `json:"undecided_records"` // held for a vote, and not known here to be kept
	LogBytes  int64            `json:"log_bytes"`
	Snapshots []SnapshotSurvey `json:"snapshots"` // newest first
}

// A SnapshotSurvey is one snapshot in a Survey.
type SnapshotSurvey struct {
	Path   string `json:"path"`
	Index  uint64 `json:"index"`
	Bytes  int64  `json:"bytes"`
	Damage string `json:"damage,omitempty"`
}

// Inspect reads and checks all of a folder. It fails if a unit could not start
// from it. It tells progress of each file before it reads it.
// It calls then, if not nil, while no unit can open the folder.
func Inspect(dir string, progress func(path string), then func(Survey) error) (Survey, error) {
	progress(dir)
	store, err := log.OpenReadOnly(dir)
	if err != nil {
		return Survey{}, err
	}
	defer store.Close()
	s, err := survey(store, snapshot.NewStore(Snapshots(dir)), progress)
	if err == nil && then != nil {
		err = then(s)
	}
	return s, Classify(err)
}

func survey(store log.Store, snaps *snapshot.Store, progress func(string)) (Survey, error) {
	st, found, err := readState(store)
	if err != nil || !found {
		return Survey{}, cmp.Or(err, errors.New("no unit has run in this folder"))
	}
	s := Survey{
		Name: st.Name, Unit: st.Unit.String(), Boots: st.Boot, Group: st.GroupName, ReformAs: st.ReformAs, Level: max(st.Level, 1),
		Index: st.Index, Hash: hex.EncodeToString(st.Hash), Members: []string{}, Snapshots: []SnapshotSurvey{},
	}
	if !st.Grouped() {
		return s, nil
	}
	s.GroupID = st.Group.String()
	ids, err := snaps.List(st.Group)
	if err != nil {
		return s, err
	}
	var ledger *mrbp.Ledger
	for _, id := range ids {
		progress(snaps.Path(id))
		shot, l, err := surveySnapshot(snaps, id)
		if err != nil {
			return s, err
		}
		if s.Snapshots = append(s.Snapshots, shot); ledger == nil && id.Slot >= st.Base && id.Slot <= st.Saved.Committed {
			ledger = l
		}
	}
	if ledger == nil {
		_, _, err := soundSnapshots(snaps, st)
		return s, cmp.Or(err, fmt.Errorf("%w: no snapshot can be decoded; %s", log.ErrDamaged, wayOut))
	}
	err = scanRecords(store, 0, func(rec *mrbp.Record, size int) error {
		s.Records, s.LogBytes = s.Records+1, s.LogBytes+int64(size)
		if rec.Slot() > st.Saved.Committed {
			s.Undecided++
		} else if rec.Slot() > ledger.Committed() {
			ledger.Commit(rec, nil)
		}
		return nil
	})
	for _, m := range ledger.Members() {
		s.Members = append(s.Members, m.Name)
	}
	return s, err
}

func surveySnapshot(snaps *snapshot.Store, id snapshot.ID) (SnapshotSurvey, *mrbp.Ledger, error) {
	s := SnapshotSurvey{Path: snaps.Path(id)}
	ledger, err := func() (ledger *mrbp.Ledger, err error) {
		if err := snaps.Verify(id); err != nil {
			return nil, err
		}
		if s.Bytes, _, err = snaps.Stat(id); err != nil {
			return nil, err
		}
		in, err := snaps.Open(id)
		if err != nil {
			return nil, err
		}
		defer in.Close()
		s.Index, ledger, err = replica.Peek(in)
		return ledger, err
	}()
	if err != nil && !errors.Is(Classify(err), log.ErrNewerFormat) {
		s.Damage = err.Error()
		return s, nil, nil
	}
	return s, ledger, err
}

// Renew gives a copied folder an identity of its own. The copy lacks the votes
// that the original has cast since, so it must never vote in the original's place.
func Renew(dir string) error {
	return amend(dir, func(store log.Store, st *State, b *log.Batch) (err error) {
		st.Boot, st.Saved.Votes, st.Saved.Reserved = 0, nil, 0
		if st.Unit, err = uuid.NewRandom(); err != nil {
			return err
		}
		return store.Scan(st.Saved.Committed, func(r log.Record) bool {
			b.Delete = append(b.Delete, r.Slot)
			return true
		})
	})
}

// PlanReform has the unit found a new group on its state when it next starts,
// which is when its machine is at hand. An empty name keeps the group's.
func PlanReform(dir, name string, timing *mrbp.Timing) error {
	return amend(dir, func(_ log.Store, st *State, _ *log.Batch) error {
		if !st.Grouped() {
			return errors.New("the folder is in no group, so there is no state to re-form from")
		}
		st.ReformAs, st.ReformTiming = cmp.Or(name, st.GroupName), timing
		return nil
	})
}

// PlanRejoin discards the folder's state, so that the unit joins a re-formed group when it next starts.
func PlanRejoin(dir, name string) error {
	return amend(dir, func(_ log.Store, st *State, b *log.Batch) error {
		unit, err := uuid.NewRandom()
		b.Reset = true
		*st = State{Unit: unit, Name: st.Name, GroupName: cmp.Or(name, st.GroupName), Shunned: cmp.Or(st.Group, st.Shunned), Follower: true, Discarded: max(st.Discarded, st.Index)}
		return err
	})
}

// amend changes a folder's state record in one transaction.
func amend(dir string, change func(log.Store, *State, *log.Batch) error) error {
	store, err := log.Open(dir)
	if err != nil {
		return err
	}
	defer store.Close()
	st, _, err := readState(store)
	var b log.Batch
	if err == nil {
		err = change(store, &st, &b)
	}
	if err != nil {
		return err
	}
	return Write(store, b, st)
}
