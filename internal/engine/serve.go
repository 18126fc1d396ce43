package engine

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/catchup"
	"github.com/convoy/convoy/internal/seal"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/snapshot"
)

const (
	maxClients = 32 // units that catch up from this one at once; a further one asks another neighbour
	clientLife = 5 * time.Second
)

// serving is the giving side of catch-up.
type serving struct{ clients []*client }

type client struct {
	unit    uuid.UUID
	until   time.Duration
	pin     uint64 // it needs the log after this slot
	busy    bool
	blob    catchup.Blob
	segment []byte
}

// pin returns the oldest slot that a client still needs the log after.
func (s *serving) pin(now time.Duration) uint64 {
	s.clients = slices.DeleteFunc(s.clients, func(c *client) bool { return c.until < now && !c.busy })
	pin := uint64(math.MaxUint64)
	for _, c := range s.clients {
		pin = min(pin, c.pin)
	}
	return pin
}

func (s *serving) client(now time.Duration, unit uuid.UUID) *client {
	s.pin(now)
	i := slices.IndexFunc(s.clients, func(c *client) bool { return c.unit == unit })
	if i < 0 {
		if len(s.clients) >= maxClients {
			return nil
		}
		i, s.clients = len(s.clients), append(s.clients, &client{unit: unit})
	}
	s.clients[i].until = now + clientLife
	return s.clients[i]
}

func (e *Engine) serve(from uuid.UUID, q *catchup.Request) {
	c := e.serving.client(e.now, from)
	if c == nil || c.busy {
		return
	}
	slot, useSnapshot := e.snapshotFor(q)
	through, cached := e.view.Mark, !useSnapshot && q.Blob.Size > 0 && q.Blob == c.blob
	if c.pin = q.After; useSnapshot {
		c.pin = slot
	} else if q.After > through {
		return
	}
	var evidence []byte
	if !useSnapshot && !cached {
		evidence = e.book.Bytes()
	}
	c.busy = true
	group, base, stride := e.state.Group, e.state.Base, uint64(e.view.Body-catchup.ChunkHead)
	blob, segment := c.blob, c.segment
	e.job(Files, func() (func(), error) {
		var source io.ReaderAt
		var err error
		if useSnapshot {
			blob, source, err = e.openSnapshot(snapshot.ID{Group: group, Slot: slot})
			segment = nil
		} else {
			if !cached {
				blob, segment, err = e.readSegment(q.After, through, evidence)
			}
			source = bytes.NewReader(segment)
		}
		if errors.Is(err, log.ErrDamaged) {
			return nil, err
		}
		var bodies [][]byte
		if err == nil {
			bodies, err = cut(q, blob, source, stride)
		}
		return func() {
			c.busy = false
			switch {
			case err != nil:
				e.log.Warn("a neighbour's catch-up could not be served", "err", err)
			case !useSnapshot && !cached && e.state.Base != base && e.state.Base > q.After:
				// The log was trimmed under the scan, which may have missed records.
			default:
				c.blob, c.segment = blob, segment
				for _, body := range bodies {
					e.send(seal.CatchUp, group, KindChunk, body)
				}
			}
		}, nil
	})
}

// snapshotFor returns the snapshot to answer with, if the log will not do. It
// prefers the one asked for, then one that others are fetching, as chunks are
// broadcast and serve all who hear them.
func (e *Engine) snapshotFor(q *catchup.Request) (slot uint64, ok bool) {
	slots := e.shelf.slots
	if q.Blob.Snapshot && slices.Contains(slots, q.Blob.Slot) {
		return q.Blob.Slot, true
	}
	if !q.Fresh && q.After >= e.shelf.base {
		return 0, false
	}
	for _, c := range e.serving.clients {
		if c.blob.Snapshot && slices.Contains(slots[max(len(slots)-2, 0):], c.blob.Slot) {
			return c.blob.Slot, true
		}
	}
	return slots[len(slots)-1], true
}

type snapshotReader struct {
	store *snapshot.Store
	id    snapshot.ID
}

func (r snapshotReader) ReadAt(p []byte, off int64) (int, error) { return r.store.ReadAt(r.id, p, off) }

func (e *Engine) openSnapshot(id snapshot.ID) (catchup.Blob, io.ReaderAt, error) {
	size, sum, err := e.snaps.Stat(id)
	return catchup.Blob{Snapshot: true, Slot: id.Slot, Size: uint64(size), Sum: sum}, snapshotReader{e.snaps, id}, err
}

// readSegment reads the log after a slot. through is this unit's mark, so every kept slot up to it is on disk.
func (e *Engine) readSegment(after, through uint64, evidence []byte) (catchup.Blob, []byte, error) {
	s, size := catchup.Segment{After: after, Through: through, Evidence: evidence}, 0
	err := e.store.Scan(after, func(r log.Record) bool {
		if r.Slot > through {
			return false
		}
		if size >= catchup.SegmentSize {
			s.Through = r.Slot - 1
			return false
		}
		s.Records, size = append(s.Records, r.Data), size+len(r.Data)
		return true
	})
	blob, data := s.Bytes()
	return blob, data, err
}

// cut returns the chunks that a request names; for another blob than it named, as many from the start.
func cut(q *catchup.Request, blob catchup.Blob, source io.ReaderAt, stride uint64) (bodies [][]byte, err error) {
	buf := make([]byte, stride)
	for n, i := range q.Chunks {
		if blob != q.Blob {
			i = uint64(n)
		}
		from, to := blob.Span(stride, i)
		if from == to {
			break
		}
		c := catchup.Chunk{Ticket: q.Ticket, Blob: blob, Stride: stride, Index: i, Data: buf[:to-from]}
		if n, err := source.ReadAt(c.Data, int64(from)); n < len(c.Data) {
			return nil, err
		}
		bodies = append(bodies, c.Bytes())
	}
	return bodies, nil
}
