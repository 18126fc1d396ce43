package fsm

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/internal/wire"
	"github.com/convoy/convoy/mrbp"
)

// A Transport broadcasts datagrams to the units in range. It may lose, repeat
// and reorder them, and may hand a unit its own.
type Transport interface {
	// Send broadcasts a frame. An error counts as a lost frame.
	Send(frame []byte) error
	// Receive blocks for the next frame. An error stops the node.
	Receive(buf []byte) (n int, err error)
	// Close makes Send and Receive return.
	Close() error
}

// Config is one unit's settings. Name, Key and Transport are required.
type Config struct {
	// Name is unique in the ring: 1 to 64 bytes of printable text.
	Name string
	// Group tells groups on one network apart. The default is the data folder's, or else "convoy".
	Group string
	// Dir is the data folder. With "" all is kept in memory, and each start is a new unit.
	Dir string
	// Transport belongs to the node from the call to Open on, even if that fails.
	Transport Transport

	// Key seals frames: 32 secret bytes that the group shares. See NewKey and ReadKeys.
	Key []byte
	// AcceptKeys are up to three more keys that open frames, during a rotation. See Node.SetKeys.
	AcceptKeys [][]byte
	// Insecure runs without a key: anybody in range can read, join and propose.
	Insecure bool

	// Bootstrap founds the group if the folder is new and none is heard. Set it on one unit:
	// several that hear each other settle on one group, but out of range each founds its own.
	Bootstrap bool
	// Observer follows the log without a slot or a vote.
	Observer bool

	// MaxLevel holds the group at a protocol level, or below it, for as long as this unit
	// is a member. At 1, every unit can go back to the first release. By default the
	// level rises, for good, once all members run a release that has a higher one.
	MaxLevel int

	// Timing is the founder's choice, which joiners adopt and Node.Retune changes. The default is DefaultTiming.
	Timing Timing
	// FrameSize is the founder's limit on a datagram: 576 to 9,000 bytes. The default is 1,400,
	// or less if the interface needs that. A unit cuts frames into pieces for a narrower path.
	FrameSize int
	// Grace is how long a unit is Blocked before it is Autonomous. The default is a second.
	Grace time.Duration
	// ClockDrift is the most by which this unit's clock may run fast or slow, as a share, up to 0.5.
	// Timers wait that much longer, and a Lease ends that much sooner. The default is 0.02.
	ClockDrift float64
	// Lockstep holds each entry until τ1 after it was ordered, so that all units apply it at the same instant.
	Lockstep bool

	// SnapshotEntries and SnapshotBytes are how much log there is between
	// snapshots. With neither set it is 10,000 entries or 16 MiB of commands, and more for a
	// large state. Give all units the same values; they then compare their states at each snapshot.
	SnapshotEntries, SnapshotBytes int
	// KeepSnapshots is how many stay on disk, with the log since the oldest. The default is 2.
	KeepSnapshots int
	// QueueLimit is how many proposals may await their outcome, within 16 MiB. The default is
	// 4,096, or 16 unsent ones while the channel is so full that they wait for over τ2.
	QueueLimit int

	Hooks Hooks
	Codec Codec // the default is msgpack
	// Logger is called from a queue, so the unit never waits for it. Past 1,024 lines, more are
	// dropped and counted in Stats.LogsDropped. The default sends warnings and errors to slog.Default.
	Logger *slog.Logger
}

func checkGroup(name string) error {
	if name == "" {
		return nil
	}
	return engine.CheckName("the group's name", name)
}

// resolve checks the settings and fills in the defaults.
func (c Config) resolve() (engine.Config, error) {
	keys, keyErr := c.keys()
	out := engine.Config{
		Name: c.Name, Group: c.Group, Keys: keys, Bootstrap: c.Bootstrap, Observer: c.Observer,
		MaxLevel: min(cmp.Or(c.MaxLevel, wire.Level), wire.Level),
		Timing:   mrbp.Timing(cmp.Or(c.Timing, DefaultTiming())), TimingGiven: c.Timing != Timing{}, FrameSize: c.FrameSize,
		Grace: cmp.Or(c.Grace, time.Second), Lockstep: c.Lockstep, Drift: cmp.Or(c.ClockDrift, 0.02),
		Interval: replica.Interval{
			Entries: uint64(cmp.Or(c.SnapshotEntries, 10_000)), Bytes: uint64(cmp.Or(c.SnapshotBytes, 16<<20)),
			Scale: c.SnapshotEntries == 0 && c.SnapshotBytes == 0,
		},
		Keep: cmp.Or(c.KeepSnapshots, 2), QueueLimit: cmp.Or(c.QueueLimit, 4096), Shed: c.QueueLimit == 0,
		Logger: c.Logger, Hooks: c.Hooks.bind(),
	}
	if out.Logger == nil {
		out.Logger = slog.New(warnings{slog.Default().Handler()})
	}
	errs := []error{engine.CheckName("Name", c.Name), checkGroup(c.Group), keyErr, out.Timing.Validate()}
	require := func(ok bool, complaint string) {
		if !ok {
			errs = append(errs, errors.New(complaint))
		}
	}
	require(out.Drift > 0 && out.Drift <= 0.5, fmt.Sprintf("ClockDrift is %v; it must be from 0 to 0.5", c.ClockDrift))
	require(c.Transport != nil, "there is no Transport")
	require(!c.Bootstrap || !c.Observer, "an Observer cannot Bootstrap a group")
	require(c.FrameSize == 0 || c.FrameSize >= 576 && c.FrameSize <= mrbp.MaxBody, fmt.Sprintf("FrameSize is %d; it must be from 576 to %d", c.FrameSize, mrbp.MaxBody))
	require(c.Grace >= 0 && slices.Min([]int{c.MaxLevel, c.SnapshotEntries, c.SnapshotBytes, c.KeepSnapshots, c.QueueLimit}) >= 0,
		"Grace, MaxLevel, SnapshotEntries, SnapshotBytes, KeepSnapshots and QueueLimit cannot be negative")
	return out, errors.Join(errs...)
}
