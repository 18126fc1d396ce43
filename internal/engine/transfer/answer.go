package transfer

import (
	"bytes"
	"io"
	"slices"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/snapshot"
)

// An answer is the chunks for one request. It comes from a snapshot, from a
// scan of the log, or else from the segment that it already has.
type answer struct {
	request  *catchup.Request
	stride   uint64
	run      int // how many chunks to try in one frame
	snapshot *snapshot.ID
	suspect  bool             // verify the snapshot first
	scan     *catchup.Segment // still without records
	base     uint64           // of the log, before the scan

	blob    catchup.Blob
	segment []byte
	chunks  []*catchup.Chunk
	last    bool // the blob's end is among them
}

// read fills the answer in. It runs on the Files lane.
func (a *answer) read(store log.Store, snaps *snapshot.Store) error {
	if a.snapshot != nil {
		size, sum, err := snaps.Stat(*a.snapshot)
		if err == nil && a.suspect {
			err = snaps.Verify(*a.snapshot)
		}
		if err != nil {
			return err
		}
		a.blob = catchup.Blob{Snapshot: true, Slot: a.snapshot.Slot, Size: uint64(size), Sum: sum}
		return a.cut(snapshotReader{snaps, *a.snapshot})
	}
	if a.scan != nil {
		if err := fill(a.scan, store); err != nil {
			return err
		}
		a.blob, a.segment = a.scan.Bytes()
	}
	return a.cut(bytes.NewReader(a.segment))
}

type snapshotReader struct {
	store *snapshot.Store
	id    snapshot.ID
}

func (r snapshotReader) ReadAt(p []byte, off int64) (int, error) { return r.store.ReadAt(r.id, p, off) }

// fill reads a segment's records, and ends it early if they are too many.
func fill(s *catchup.Segment, store log.Store) error {
	size := 0
	return store.Scan(s.After, func(r log.Record) bool {
		if r.Slot > s.Through {
			return false
		}
		if size >= catchup.SegmentSize {
			s.Through = r.Slot - 1
			return false
		}
		s.Records, size = append(s.Records, r.Data), size+len(r.Data)
		return true
	})
}

// cut reads the chunks that the request names; for another blob than it named, as many from the start.
func (a *answer) cut(source io.ReaderAt) error {
	wanted := slices.Clone(a.request.Chunks)
	for n := range wanted {
		if a.blob != a.request.Blob {
			wanted[n] = uint64(n)
		}
	}
	wanted = slices.DeleteFunc(wanted, func(i uint64) bool { return i*a.stride >= a.blob.Size })
	for len(wanted) > 0 {
		n := 1
		for n < min(len(wanted), a.run) && wanted[n] == wanted[n-1]+1 {
			n++
		}
		from, _ := a.blob.Span(a.stride, wanted[0])
		_, to := a.blob.Span(a.stride, wanted[n-1])
		c := &catchup.Chunk{Ticket: a.request.Ticket, Blob: a.blob, Stride: a.stride, Index: wanted[0], Data: make([]byte, to-from)}
		if read, err := source.ReadAt(c.Data, int64(from)); read < len(c.Data) {
			return err
		}
		if n == 1 || a.deflate(c, n) {
			a.chunks, a.last, wanted = append(a.chunks, c), to == a.blob.Size, wanted[n:]
		}
	}
	return nil
}

// deflate reports whether a run of n chunks fits in a frame. The next run is as long as would have.
func (a *answer) deflate(c *catchup.Chunk, n int) (fits bool) {
	c.Data, c.Run = catchup.Deflate(c.Data), uint64(n)
	room := int(a.stride) - 1
	if a.run = min(n*room/len(c.Data), catchup.MaxRun); len(c.Data) <= room {
		a.run = max(a.run*7/8, n)
		return true
	}
	return false
}
