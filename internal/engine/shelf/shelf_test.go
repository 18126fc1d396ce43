package shelf

import (
	"errors"
	"io"
	"iter"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/loop/looptest"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// A rig is a shelf that keeps one snapshot, with the machine and the transfers that it sees.
type rig struct {
	*looptest.Rig
	*Shelf
	replica.Machine
	t       *testing.T
	slot    uint64
	size    int
	frozen  bool
	saveErr error
	fetched []uint64
	hashed  []uint64
}

func newRig(t *testing.T) *rig {
	r := &rig{Rig: looptest.New(), t: t}
	r.Shelf = New(r.Scope, Config{
		Pause: func() time.Duration { return 0 },
		Store: snapshot.NewStore(snapshot.Memory()), Source: r, Keep: 1, Log: looptest.Quiet, Counts: &Counts{}, Changed: func() {},
		Comparing: func(replica.Position) {},
		Hashed:    func(slot uint64, _ *[32]byte) { r.hashed = append(r.hashed, slot) },
	}, []uint64{0}, 0)
	return r
}

func (r *rig) Version() uint32                                    { return 0 }
func (r *rig) Apply(*replica.Entry, *replica.Timers) (any, error) { return nil, nil }

func (r *rig) Snapshot(w io.Writer) error {
	_, err := w.Write(make([]byte, r.size))
	return errors.Join(err, r.saveErr)
}

func (r *rig) Freeze() (func(io.Writer) error, error) {
	if r.frozen {
		return r.Snapshot, nil
	}
	return nil, nil
}

func (r *rig) Capture() *replica.Capture {
	source := replica.New(r, replica.Interval{})
	_, err := source.Found(replica.Charter{Timing: mrbp.Timing{Slot: time.Second, Retry: time.Second, Retries: 2, EvictAfter: time.Hour}, Body: 500})
	require.NoError(r.t, err)
	c := source.Capture()
	c.Slot, c.Index = r.slot, 2*r.slot
	return c
}

func (r *rig) Oldest() uint64           { return slices.Min(append(r.fetched, math.MaxUint64)) }
func (r *rig) Sending(slot uint64) bool { return slices.Contains(r.fetched, slot) }

func (r *rig) write(put ...*mrbp.Record) []uint64 {
	return r.Compact(&mrbp.Write{Saved: mrbp.Saved{Committed: r.slot}, Put: put}, r)
}

// grow logs one record of 1 MiB again and again, with a snapshot after each.
func (r *rig) grow(t *testing.T, mebibytes int) (obsolete []uint64) {
	record := looptest.Record(1, 0, 1<<20-88)
	require.Equal(t, 1<<20, record.Size())
	for range mebibytes {
		r.slot++
		r.Add(r.slot)
		obsolete = append(obsolete, r.write(record)...)
	}
	return obsolete
}

func TestATransferPinsAtMost256MiBOfLog(t *testing.T) {
	r := newRig(t)
	r.grow(t, 300) // what was logged before the transfer does not count
	r.fetched = []uint64{300}
	assert.NotContains(t, r.grow(t, 256), uint64(300))
	assert.EqualValues(t, 300, r.Base())
	assert.Equal(t, []uint64{300, 556}, r.Slots())

	assert.Contains(t, r.grow(t, 1), uint64(300))
	assert.EqualValues(t, 557, r.Base())
	assert.Equal(t, []uint64{557}, r.Slots())
}

func TestTransfersPinAtMostFourSnapshots(t *testing.T) {
	r := newRig(t)
	for range 6 {
		r.fetched = append(r.fetched, r.slot)
		r.grow(t, 1)
	}
	assert.Equal(t, []uint64{0, 1, 2, 3, 6}, r.Slots())
}

func TestASnapshotReplacesNoneUntilItIsSyncedAndTheLogHasReachedIt(t *testing.T) {
	r := newRig(t)
	r.slot = 5
	var index uint64
	r.Take(func(i uint64, _ error) { index = i })
	r.Work(loop.Apply)
	assert.Empty(t, r.write())
	r.Work()
	assert.EqualValues(t, 10, index)
	assert.Empty(t, r.Compact(&mrbp.Write{Saved: mrbp.Saved{Committed: 4}}, r))
	assert.Equal(t, []uint64{0}, r.write())
	assert.NoError(t, r.cfg.Store.Verify(r.ID(5)))
}

func TestASlowDiskSkipsSnapshotsAndMakesUpForThem(t *testing.T) {
	r := newRig(t)
	for r.slot = 1; r.slot <= 4; r.slot++ {
		r.Checkpoint(true, false)
	}
	r.Work()
	assert.Equal(t, []uint64{0, 1, 2}, r.Slots())
	r.write()
	r.Work()
	assert.Equal(t, []uint64{2, 5}, r.Slots())
}

func TestAFailedSnapshotCostsOnlyLog(t *testing.T) {
	r := newRig(t)
	r.slot, r.saveErr = 1, errors.New("cannot be written")
	r.Checkpoint(true, false)
	r.Work()
	assert.NoError(t, r.Err())
	assert.Equal(t, Counts{SnapshotFailures: 1}, *r.cfg.Counts)
	assert.Equal(t, []uint64{0}, r.Slots())
}

func TestAFrozenCopyIsWrittenAsideAndOnlyTwoAtATime(t *testing.T) {
	r := newRig(t)
	r.frozen, r.size = true, 2*maxQuick
	for r.slot = 1; r.slot <= 3; r.slot++ {
		r.Checkpoint(true, false)
	}
	assert.Empty(t, r.hashed)
	r.Work(loop.Aside, loop.Files)
	assert.Equal(t, []uint64{1, 2}, r.hashed)
	assert.Equal(t, []uint64{0, 1, 2}, r.Slots())
	assert.True(t, r.owed)
}

type ring []string

func (names ring) Peers() iter.Seq[mrbp.Peer] {
	return func(yield func(mrbp.Peer) bool) {
		for _, name := range names {
			if !yield(mrbp.Peer{Member: mrbp.Member{Name: name}, Listed: true, Blocked: name == "gone"}) {
				return
			}
		}
	}
}

func TestALargeMachineThatCannotFreezeWaitsForItsTurn(t *testing.T) {
	r := newRig(t)
	r.size = maxQuick
	r.OnStep = func() { r.Step("b", ring{"gone", "a", "b", "c"}) }
	taken := func(d time.Duration) []uint64 {
		r.Pass(d)
		r.Work()
		return r.hashed
	}
	r.slot = 10
	r.Checkpoint(true, false)
	assert.Empty(t, taken(time.Second))
	r.Finished("a", 12)
	assert.Equal(t, []uint64{10}, taken(0))

	r.slot = 20
	r.Checkpoint(true, false)
	r.Finished("a", 22)
	assert.Len(t, taken(2*turnPatience-1), 1, "c has not had its last turn")
	assert.Equal(t, []uint64{10, 20}, taken(1), "but it cannot hold b up for ever")
	assert.Equal(t, Counts{Snapshots: 2}, *r.cfg.Counts)
}

func TestASilentMemberDoesNotHoldUpTheThirdWhileTheSecondKeepsReporting(t *testing.T) {
	r := newRig(t)
	r.slot, r.size = 10, maxQuick
	r.OnStep = func() { r.Step("c", ring{"silent", "b", "c"}) }
	r.Checkpoint(true, false)
	for round := range uint64(4) {
		r.Finished("b", 10+round)
		r.Pass(turnPatience)
	}
	r.Work()
	assert.Equal(t, []uint64{10}, r.hashed)
}
