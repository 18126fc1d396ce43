package catchup

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/mrbp"
)

func TestALostChunkIsAskedForAgainWhileOthersAreServed(t *testing.T) {
	const ms = time.Millisecond
	f := NewFetcher(uuid.UUID{1}, mrbp.Timing{Slot: 30 * ms, Retry: 24 * ms, Retries: 15})
	server, now := uuid.UUID{2}, time.Second
	chunk := func(ticket uint32, index uint64) {
		now += 6 * ms
		f.Receive(now, server, &Chunk{Ticket: ticket, Blob: Blob{Snapshot: true, Size: 10_000}, Stride: 1, Index: index, Data: []byte{0}})
	}
	f.Heard(now, server, 0)
	q, _ := f.Step(now, true, 0, 0)
	chunk(q.Ticket, 0)
	now += 100 * ms
	q, _ = f.Step(now, true, 0, 0)
	require.Equal(t, []uint64{1, 2}, q.Chunks)
	chunk(q.Ticket, 1) // and 2 is lost

	q = nil
	for i := uint64(3); q == nil; i++ {
		require.Less(t, i, uint64(reorder), "the others have gone too far to be followed")
		chunk(99, i)
		q, _ = f.Step(now, true, 0, 0)
	}
	require.EqualValues(t, 2, q.Chunks[0])
}

func TestBurstsGrowOnlyWhileTheyGainTooLittleOnTheLog(t *testing.T) {
	const ms = time.Millisecond
	f := NewFetcher(uuid.UUID{1}, mrbp.Timing{Slot: 10 * ms, Retry: 20 * ms, Retries: 6})
	server, now, after := uuid.UUID{2}, time.Second, uint64(0)
	// fetch takes one blob over a channel so busy that a chunk needs two slots, and returns the size of its burst.
	fetch := func(gap uint64) int {
		now += time.Second
		f.Heard(now, server, after+10+gap)
		f.pace.perChunk = 40 * ms
		q, _ := f.Step(now, false, after, after+1)
		now, after = now+20*ms, after+10
		p, _ := f.Receive(now, server, &Chunk{Ticket: q.Ticket, Blob: Blob{Slot: after, Size: 1}, Stride: 1, Data: []byte{0}})
		require.True(t, p.Last)
		return len(q.Chunks)
	}
	var bursts []int
	for _, gap := range []uint64{1000, 992, 986, 984, 1000, 1100, 1200, 1300} {
		bursts = append(bursts, fetch(gap))
	}
	require.Equal(t, []int{1, 1, 1, 1, 4, 8, 16, 16}, bursts)
	f.CaughtUp()
	fetch(1000)
	require.Less(t, fetch(1000), 8)
}

func TestAServerWithNothingNewIsNotAskedAgainAtOnce(t *testing.T) {
	f := NewFetcher(uuid.UUID{1}, mrbp.Timing{Slot: 10 * time.Millisecond, Retry: 20 * time.Millisecond, Retries: 6})
	server, asked := uuid.UUID{2}, 0
	f.Heard(time.Second, server, 10)
	for range 100 { // over a link without delay
		if q, _ := f.Step(time.Second, false, 5, 6); q != nil {
			asked++
			f.Receive(time.Second, server, &Chunk{Ticket: q.Ticket, Blob: Blob{Slot: 5, Size: 1}, Stride: 1, Data: []byte{0}})
			f.Receive(time.Second, server, &Chunk{Blob: Blob{Slot: 7, Size: 1}, Stride: 1, Data: []byte{0}}) // for another unit
		}
	}
	require.Equal(t, 2, asked)
}

func TestUnitsThatBeginTogetherDoNotKeepAskingTogether(t *testing.T) {
	asked := map[time.Duration]int{}
	for unit := range byte(2) {
		f, now := NewFetcher(uuid.UUID{unit}, mrbp.Timing{Slot: time.Millisecond, Retry: 10 * time.Millisecond, Retries: 6}), time.Second
		for range 20 {
			f.Heard(now, uuid.UUID{9}, 100)
			before := now
			_, now = f.Step(now, false, 0, 1)
			require.Less(t, now-before, 3*longestDelay)
			asked[now]++
		}
	}
	require.Len(t, asked, 40)
}
