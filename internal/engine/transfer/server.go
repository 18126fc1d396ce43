package transfer

import (
	"errors"
	"io/fs"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/shelf"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

const (
	maxClients = 32 // units that catch up from this one at once; a further one asks another neighbour
	clientLife = 5 * time.Second
	// installLife is how long a client may be silent after a snapshot, while it restores its machine.
	installLife = time.Minute
	// maxFresh is the largest state of which a snapshot is taken for a client's sake. A larger one may hold the machine up.
	maxFresh = 4 << 20
)

// ServerConfig is what a server works with.
type ServerConfig struct {
	Store     log.Store
	Snaps     *snapshot.Store
	Shelf     *shelf.Shelf
	Log       *slog.Logger
	Evidence  func() []byte
	StateSize func() uint64 // at the last snapshot
	Send      func(to uuid.UUID, c *catchup.Chunk)
}

// A Server is the giving side of catch-up.
type Server struct {
	loop    *loop.Scope
	cfg     ServerConfig
	clients []*client
	freshAt time.Duration // no snapshot is taken for a client before then
}

// NewServer returns a server without clients.
func NewServer(l *loop.Scope, cfg ServerConfig) *Server { return &Server{loop: l, cfg: cfg} }

type client struct {
	unit    uuid.UUID
	askedAt time.Duration
	pin     uint64 // it needs the log after this slot
	busy    bool
	blob    catchup.Blob
	segment []byte
	ticket  uint32 // of the request that the blob last answered
	run     int    // see answer.run
	sentAll bool   // the last chunk of a snapshot has gone out
}

func (c *client) life() time.Duration {
	if c.sentAll {
		return installLife
	}
	return clientLife
}

func (s *Server) forgetSilent() {
	s.clients = slices.DeleteFunc(s.clients, func(c *client) bool { return !c.busy && s.loop.Now()-c.askedAt > c.life() })
}

// Oldest implements shelf.Pins.
func (s *Server) Oldest() uint64 {
	s.forgetSilent()
	pin := uint64(math.MaxUint64)
	for _, c := range s.clients {
		pin = min(pin, c.pin)
	}
	return pin
}

// Sending implements shelf.Pins.
func (s *Server) Sending(slot uint64) bool {
	return slices.ContainsFunc(s.clients, func(c *client) bool { return c.pin == slot && (c.busy || c.blob.Snapshot) })
}

func (s *Server) client(unit uuid.UUID) *client {
	s.forgetSilent()
	i := slices.IndexFunc(s.clients, func(c *client) bool { return c.unit == unit })
	if i < 0 {
		if len(s.clients) >= maxClients {
			return nil
		}
		i, s.clients = len(s.clients), append(s.clients, &client{unit: unit})
	}
	s.clients[i].askedAt = s.loop.Now()
	return s.clients[i]
}

// Serve answers a neighbour's request. Every kept slot up to the view's mark is on disk.
func (s *Server) Serve(from uuid.UUID, q *catchup.Request, v *mrbp.View) {
	c, mark := s.client(from), v.Mark
	if c == nil || c.busy {
		return
	}
	a := &answer{request: q, stride: uint64(v.Body - catchup.ChunkHead), base: s.cfg.Shelf.Base()}
	if v.Level > 1 {
		a.run = max(c.run, 2)
	}
	slot, useSnapshot := s.snapshotFor(q)
	if !useSnapshot && q.Losing && q.Blob == c.blob && len(q.Chunks) > 0 {
		slot, useSnapshot = s.shortcut(q, q.Chunks[0]*a.stride, mark)
	}
	// Chunks go out unchecked. A client that starts again after the last may have found damage.
	a.suspect = c.sentAll && !q.Blob.Snapshot
	switch c.pin = q.After; {
	case useSnapshot:
		c.pin, a.snapshot = slot, new(s.cfg.Shelf.ID(slot))
	case q.After > mark:
		return
	case c.segment != nil && (q.Blob == c.blob || q.Ticket == c.ticket):
		// A repeated request must get the same segment, or the client would for ever be asking for the one before.
		a.blob, a.segment = c.blob, c.segment
	default:
		a.scan = &catchup.Segment{After: q.After, Through: mark, Evidence: s.cfg.Evidence()}
	}
	c.busy = true
	s.loop.Job(loop.Files, func() (func(), error) {
		err := a.read(s.cfg.Store, s.cfg.Snaps)
		if errors.Is(err, log.ErrDamaged) {
			return nil, err
		}
		return func() { s.send(c, a, err) }, nil
	})
}

// send ends a request whose answer has been read, or has failed with err.
func (s *Server) send(c *client, a *answer, err error) {
	c.busy, c.sentAll, c.run = false, c.sentAll && !a.suspect, a.run
	shelf, useSnapshot := s.cfg.Shelf, a.snapshot != nil
	switch {
	case (errors.Is(err, snapshot.ErrDamaged) || errors.Is(err, fs.ErrNotExist)) && useSnapshot && slices.Contains(shelf.Slots(), a.snapshot.Slot):
		s.cfg.Log.Error("a snapshot is damaged; a newer one takes its place", "err", err)
		c.blob, c.segment = catchup.Blob{}, nil
		shelf.Spoil(a.snapshot.Slot)
	case err != nil:
		s.cfg.Log.Warn("a neighbour's catch-up could not be served", "err", err)
	case a.scan != nil && shelf.Base() != a.base && shelf.Base() > a.request.After:
		// The log was trimmed under the scan, which may have missed records.
	default:
		c.blob, c.segment, c.ticket, c.sentAll = a.blob, a.segment, a.request.Ticket, c.sentAll && useSnapshot
		for _, o := range s.clients { // all who fetch it hear the chunk
			o.sentAll = o.sentAll || a.last && useSnapshot && o.blob == a.blob
		}
		for _, chunk := range a.chunks {
			s.cfg.Send(c.unit, chunk)
		}
	}
}

// snapshotFor returns the snapshot to answer with, if the log will not do. It
// prefers the one asked for, then one that others are fetching, as chunks are
// broadcast and serve all who hear them.
func (s *Server) snapshotFor(q *catchup.Request) (slot uint64, ok bool) {
	slots := s.cfg.Shelf.Slots()
	if q.Blob.Snapshot && slices.Contains(slots, q.Blob.Slot) {
		return q.Blob.Slot, true
	}
	if !q.Fresh && q.After >= s.cfg.Shelf.Base() {
		return 0, false
	}
	for _, c := range s.clients {
		if c.blob.Snapshot && !c.sentAll && slices.Contains(slots[max(len(slots)-2, 0):], c.blob.Slot) {
			return c.blob.Slot, true
		}
	}
	return slots[len(slots)-1], true
}

// shortcut returns a snapshot that saves a client most of the log that it still lacks, or has one taken.
func (s *Server) shortcut(q *catchup.Request, fetched, mark uint64) (slot uint64, ok bool) {
	if q.Blob.Slot <= q.After || mark < q.Blob.Slot {
		return 0, false
	}
	// The rest of the log is taken to be as dense as the stretch at hand.
	left := float64(q.Blob.Size)*float64(mark-q.After)/float64(q.Blob.Slot-q.After) - float64(fetched)
	slots, size := s.cfg.Shelf.Slots(), s.cfg.StateSize()
	newest := slots[len(slots)-1]
	covered := left * float64(max(newest, q.After)-q.After) / float64(mark-q.After)
	switch {
	case left < 2*float64(size):
	case size <= maxFresh && covered < left*3/4 && s.loop.Now() >= s.freshAt:
		s.freshAt = s.loop.Now() + time.Second
		s.cfg.Shelf.Owe()
	case covered > max(2*float64(size), left/2):
		return newest, true
	}
	return 0, false
}
