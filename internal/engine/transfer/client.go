// Package transfer connects catch-up to a unit's disk. A Client brings the unit
// up to date from a neighbour when the protocol's own repair cannot, and a
// Server does the same for neighbours.
package transfer

import (
	"log/slog"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// ClientConfig is what a client works with.
type ClientConfig struct {
	Unit   uuid.UUID
	Timing mrbp.Timing
	Snaps  *snapshot.Store
	Log    *slog.Logger
	Send   func(*catchup.Request)
	// Extend takes a stretch of log. After an error it is fetched from another neighbour.
	Extend func(catchup.Segment) error
	// Install takes a snapshot that is on disk. The client rests until Installed.
	Install func(snapshot.ID)
}

// A Client is the receiving side of catch-up.
type Client struct {
	loop    *loop.Scope
	cfg     ClientConfig
	fetcher catchup.Fetcher
	group   uuid.UUID

	committed uint64
	movedAt   time.Duration // when committed last grew

	segment    []byte
	file       *download
	unwritten  int
	installing bool
}

// NewClient returns a client that has no group to fetch from.
func NewClient(l *loop.Scope, cfg ClientConfig) *Client {
	return &Client{loop: l, cfg: cfg, fetcher: catchup.NewFetcher(cfg.Unit, cfg.Timing)}
}

// Group is the group that it fetches from.
func (c *Client) Group() uuid.UUID { return c.group }

// Court turns to a group, unless the last one is still heard.
func (c *Client) Court(group uuid.UUID) {
	if !c.HearsGroup() && !c.installing && group != c.group {
		c.group = group
		c.fetcher.Abandon(c.loop.Now(), false)
	}
}

// Settle fixes the group, once the unit has its state.
func (c *Client) Settle(group uuid.UUID, timing mrbp.Timing) {
	c.group, c.fetcher.Timing, c.installing = group, timing, false
}

// Retime follows a retuning.
func (c *Client) Retime(timing mrbp.Timing) { c.fetcher.Timing = timing }

// Heard notes a neighbour and its mark.
func (c *Client) Heard(unit uuid.UUID, mark uint64) { c.fetcher.Heard(c.loop.Now(), unit, mark) }

// HearsGroup reports whether there is a neighbour to fetch from.
func (c *Client) HearsGroup() bool {
	_, heard := c.fetcher.Lead(c.loop.Now())
	return heard
}

// Installing reports whether a whole snapshot has come, and is not in use yet.
func (c *Client) Installing() bool { return c.installing }

// Installed lets the client go on.
func (c *Client) Installed() { c.installing = false }

// Progress returns how many bytes of the present transfer have come, and its size.
func (c *Client) Progress() (done, size uint64) { return c.fetcher.Progress(), c.fetcher.Blob().Size }

// Need is how a unit stands.
type Need struct {
	View     *mrbp.View // nil while it has no state at all
	Evidence bool       // it wants to know who committed what while it was away
	Full     bool       // it can take no more for now
}

// Step asks a neighbour for what the unit needs, if anything.
func (c *Client) Step(n Need) {
	f, now := &c.fetcher, c.loop.Now()
	var v mrbp.View
	if n.View != nil {
		v = *n.View
	}
	if v.Committed != c.committed {
		c.committed, c.movedAt = v.Committed, now
	}
	if v.Current {
		f.CaughtUp()
	}
	blob, content := f.Blob(), v.Current && !n.Evidence
	if blob.Snapshot && n.View != nil && blob.Slot <= v.Committed || blob.Size > 0 && content {
		f.Abandon(now, false)
		c.DropDownload()
	}
	if c.installing || c.unwritten > maxUnwritten || n.Full || content {
		return
	}
	var after, least uint64
	switch lead, _ := f.Lead(now); {
	case n.View == nil:
	case v.Current: // only the evidence is wanted, and any neighbour that is nearly as far has it
		after = min(lead, v.Committed)
		least = after
	case blob.Size == 0 && lead < v.Committed+v.Window/2 && !c.loop.Reached(c.movedAt+f.Timing.Tau1(0)/3):
		return // the protocol's own repair may yet do
	default:
		after, least = v.Committed, v.Committed+1
	}
	q, next := f.Step(now, n.View == nil, after, least)
	if c.loop.WakeAt(next); q != nil {
		c.cfg.Send(q)
	}
}

// Overhear notes another unit's request.
func (c *Client) Overhear(q *catchup.Request) { c.fetcher.Overhear(c.loop.Now(), q) }

// Receive takes a chunk, whoever asked for it.
func (c *Client) Receive(from uuid.UUID, chunk *catchup.Chunk) error {
	piece, ok := c.fetcher.Receive(c.loop.Now(), from, chunk)
	if !ok {
		return nil
	}
	if piece.First {
		c.DropDownload()
		c.segment = nil
	}
	if piece.Blob.Snapshot {
		c.store(piece)
		return nil
	}
	if c.segment = append(c.segment, piece.Data...); !piece.Last {
		return nil
	}
	segment, err := catchup.ParseSegment(piece.Blob, c.segment)
	if c.segment = nil; err == nil {
		err = c.cfg.Extend(segment)
	}
	if err != nil {
		c.fetcher.Abandon(c.loop.Now(), true)
	}
	return err
}
