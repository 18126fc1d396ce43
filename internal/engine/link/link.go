// Package link seals the frames that a unit sends, opens those that it hears,
// and keeps count of both. Package paths tells it where each should go.
package link

import (
	"io"
	"log/slog"
	"maps"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/paths"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/pieces"
	"github.com/convoy/convoy/internal/wire/seal"
)

// A Radio carries frames, and gives random bytes for their nonces.
type Radio interface {
	io.Reader
	// Send must neither block nor call back.
	Send(radio.Datagram)
	Traits() radio.Traits
}

// A Link is a unit's end of the radio.
type Link struct {
	loop  *loop.Loop
	log   *slog.Logger
	radio Radio
	keys  [][]byte
	level int // the highest that it takes

	group   string
	sealer  *seal.Sealer
	scratch []byte
	paths   *paths.Table
	joiner  pieces.Joiner[uint32] // by run

	sent                map[string]uint64
	bytesSent, received uint64
	drops               map[Cause]*drop
	heardAt             time.Duration // its group, or 0
	newerAt             time.Duration // a group of its name in a format that it cannot read, or 0
	silenceLoggedAt     time.Duration
}

// New returns a link, which needs Identify before any other call.
func New(l *loop.Loop, log *slog.Logger, r Radio, keys [][]byte, maxLevel int) *Link {
	return &Link{loop: l, log: log, radio: r, keys: keys, level: maxLevel, sent: map[string]uint64{}, drops: map[Cause]*drop{}}
}

// Identify sets the name of the group, and who the frames are from.
func (k *Link) Identify(group string, unit uuid.UUID, boot uint64) error {
	sealer, err := seal.New(group, unit, uint32(boot), k.radio, k.keys...)
	if err == nil {
		k.group, k.sealer, sealer.Newest = group, sealer, k.level
		k.paths = paths.New(k.log, sealer.Run())
	}
	return err
}

// SetKeys makes the first key seal this unit's frames, and all of them open others'. The link keeps them.
func (k *Link) SetKeys(keys [][]byte) error {
	err := k.sealer.SetKeys(keys...)
	if err == nil {
		k.keys = keys
	}
	return err
}

// Paths is what this identity knows of the ways to its neighbours.
func (k *Link) Paths() *paths.Table { return k.paths }

// Counts is what has passed a link.
type Counts struct {
	FramesSent, FramesDropped map[string]uint64 // by kind, and by cause
	BytesSent, FramesReceived uint64
}

// Counts returns a copy of the counts.
func (k *Link) Counts() Counts {
	c := Counts{maps.Clone(k.sent), map[string]uint64{}, k.bytesSent, k.received}
	for cause, d := range k.drops {
		c.FramesDropped[string(cause)] = d.count
	}
	return c
}
