package catchup

import (
	"bytes"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/mrbp"

	"github.com/convoy/convoy/internal/wire/pack"
)

func FuzzParse(f *testing.F) {
	blob := Blob{Snapshot: true, Slot: 9, Size: 5, Sum: 77}
	for level := 1; level <= 2; level++ {
		f.Add(frame((&Request{Server: uuid.UUID{1}, Ticket: 3, Fresh: true, After: 4, Blob: blob, Chunks: []uint64{0, 2, 300}}).Bytes(), level), level)
		f.Add(frame((&Chunk{Ticket: 3, Blob: blob, Stride: 3, Index: 1, Data: []byte("ab")}).Bytes(), level), level)
	}
	f.Add((&Request{Blob: blob, Losing: true}).Body(2), 0)
	f.Add((&Chunk{Blob: blob, Stride: 3, Run: 2, Data: []byte("longer than the blob")}).Body(2), 2)
	f.Fuzz(func(t *testing.T, body []byte, level int) {
		q, c, err := Parse(body, level)
		switch {
		case err != nil:
			require.True(t, q == nil && c == nil)
			return
		case q != nil:
			require.LessOrEqual(t, len(q.Chunks), maxBurst)
			body = q.Body(level)
		default:
			require.LessOrEqual(t, c.Index*c.Stride+uint64(len(c.Data)), c.Blob.Size)
			body = c.Body(level)
			require.LessOrEqual(t, len(body), ChunkHead+len(c.Data))
		}
		q2, c2, err := Parse(body, level)
		require.NoError(t, err)
		require.Equal(t, q, q2)
		require.Equal(t, c, c2)
	})
}

func TestAFrameOfLevel2CanGainAPart(t *testing.T) {
	want := &Request{Ticket: 3, Chunks: []uint64{7}}
	got, _, err := Parse(pack.Part(frame(want.Bytes(), 2), pack.Optional(9), []byte("later")), 2)
	require.NoError(t, err)
	require.Equal(t, want, got)
	_, _, err = Parse(pack.Part(frame(want.Bytes(), 2), pack.Required(9), nil), 2)
	require.ErrorIs(t, err, pack.ErrNewer)
}

func FuzzParseSegment(f *testing.F) {
	_, seed := (&Segment{After: 3, Through: 9, Evidence: []byte("e"), Records: [][]byte{[]byte("one"), []byte("two")}}).Bytes()
	f.Add(seed, uint64(9))
	f.Fuzz(func(t *testing.T, data []byte, slot uint64) {
		_, err := ParseSegment(Blob{Slot: slot, Sum: checksum(data) + 1}, data)
		require.Error(t, err)
		s, err := ParseSegment(Blob{Slot: slot, Sum: checksum(data)}, data)
		if err != nil {
			return
		}
		require.LessOrEqual(t, s.Through, slot)
		again, err := ParseSegment(s.Bytes())
		require.NoError(t, err)
		require.Equal(t, s, again)
	})
}

func TestTheLargestSnapshotCanTravel(t *testing.T) {
	const payload = 16 << 30
	const file = 44 + payload + payload/(64<<10)*8 + 24 // with header, block checksums and trailer
	c := &Chunk{Ticket: 1<<32 - 1, Blob: Blob{Snapshot: true, Slot: 1 << 41, Size: file}, Stride: 1, Index: file - 1, Data: []byte{7}}
	require.LessOrEqual(t, len(c.Bytes()), ChunkHead+1)
	_, got, err := Parse(c.Bytes(), 1)
	require.NoError(t, err)
	require.Equal(t, c, got)
}

func TestARunOfChunksArrivesAsItsChunksAndALyingOneAsNone(t *testing.T) {
	data, server := bytes.Repeat([]byte("convoy"), 500), uuid.UUID{2}
	for _, size := range []uint64{3000, 3001} {
		f := NewFetcher(uuid.UUID{1}, mrbp.Timing{Slot: time.Millisecond, Retry: time.Second, Retries: 2})
		f.Heard(1, server, 9)
		q, _ := f.Step(1, true, 0, 0)
		q.Losing = true
		heard, _, err := Parse(q.Body(2), 2)
		require.NoError(t, err)
		require.Equal(t, q, heard)

		run := &Chunk{Ticket: q.Ticket, Blob: Blob{Slot: 9, Size: size}, Stride: 800, Run: 4, Data: Deflate(data)}
		_, _, err = Parse(run.Bytes(), 1)
		require.Error(t, err, "the first release has no runs")
		_, c, err := Parse(run.Body(2), 2)
		require.NoError(t, err)
		piece, ok := f.Receive(2, server, c)
		require.Equal(t, size == 3000, ok && piece.Last && bytes.Equal(data, piece.Data))
	}
}
