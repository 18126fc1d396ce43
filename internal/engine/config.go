package engine

import (
	"errors"
	"log/slog"
	"time"

	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// StopPatience is how long Close waits for the disk and the machine.
const StopPatience = 30 * time.Second

// ErrStuck reports that Close has given up waiting.
var ErrStuck = errors.New("the unit has stopped, but its disk or its machine does not answer; the data folder stays in use until it does")

// A Host is the engine's world.
type Host interface {
	loop.Host
	link.Radio
	// Start begins calling Receive and Tick. It must neither block nor call back.
	Start(*Engine)
	// Stop ends the host, and calls release once the lanes that touch storage are idle.
	// If they are not within StopPatience, it returns ErrStuck and leaves release for later.
	Stop(release func() error) error
}

// A Platform is a transport that brings its own host and storage, as a simulated one does.
// If the host is a Platform too, it runs everything on the goroutine that waits.
type Platform interface {
	Boot(dir string) (Host, log.Store, snapshot.Folder, error)
}

// A Simulation is a Platform that lets the fault sweep reach what users cannot.
type Simulation interface {
	Platform
	// Engine returns the engine that runs on it, once there is one.
	Engine() *Engine
	// Delay has each step of a job wait as long as the function says, beside the time that the disk takes.
	Delay(func(lane loop.Lane, step int) time.Duration)
}

// Config is a unit's settings, with all defaults filled in.
type Config struct {
	Name        string
	Group       string // "" for the folder's group, or else the default
	Keys        [][]byte
	Bootstrap   bool
	Observer    bool
	MaxLevel    int
	Timing      mrbp.Timing
	TimingGiven bool // or else it is the default
	FrameSize   int  // 0 to fit the interface
	Grace       time.Duration
	Drift       float64 // the share by which the clock may be fast or slow
	Lockstep    bool
	Interval    replica.Interval
	Keep        int // snapshots
	QueueLimit  int
	Shed        bool // see proposal.Config
	Logger      *slog.Logger
	Hooks       mode.Hooks
}
