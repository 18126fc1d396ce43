// Package engine joins the protocol to the log, snapshots, catch-up and the
// machine. It decides everything and waits for nothing: a Host gives it time,
// carries its frames and runs its slow jobs. The same engine so runs on
// goroutines (package shell) and in virtual time (adapters/sim).
//
// The work is done by parts, each a package below this one with its own state
// and tests. This package wires them together, and steps them in order:
//
//	loop      the lock, the clock and the lanes, which all parts share
//	link      sealing and counting frames
//	paths     the way to each neighbour
//	founding  who founds a group
//	folder    identity, log writes and recovery
//	proposal  from a call to its outcome
//	apply     from a commit to the replica
//	replica   entries, timers, actions and the machine
//	alarm     the clock for timers
//	history   entries for hooks and watchers
//	shelf     snapshots and compaction
//	transfer  catch-up, over the frames of package catchup
//	witness   who has committed what
//	audit     whose machine differs
//	tuning    a timing for what the members have measured
//	mode      the mode and its hooks
package engine

import (
	"log/slog"
	"sync"
	"time"

	"github.com/convoy/convoy/internal/engine/alarm"
	"github.com/convoy/convoy/internal/engine/apply"
	"github.com/convoy/convoy/internal/engine/audit"
	"github.com/convoy/convoy/internal/engine/folder"
	"github.com/convoy/convoy/internal/engine/founding"
	"github.com/convoy/convoy/internal/engine/history"
	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/meter"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/internal/engine/shelf"
	"github.com/convoy/convoy/internal/engine/transfer"
	"github.com/convoy/convoy/internal/engine/witness"
	"github.com/convoy/convoy/internal/host/logq"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// A phase is what the engine is doing. Any phase can lead to stopped, which is final.
type phase int

const (
	seeking    phase = iota // for a group to join, or for the moment to found one; leads to running or creating
	creating                // a group on this unit's state; leads to running
	running                 // in a group; leads to creating or discarding when it gives that group up
	discarding              // its state, to join another group; leads to seeking
	stopped
)

// An Engine is one unit. Its methods are safe for concurrent use.
type Engine struct {
	cfg     Config
	version uint32 // the machine's
	host    Host
	log     *slog.Logger
	logs    *logq.Queue
	store   log.Store
	snaps   *snapshot.Store
	replica *replica.Replica // belongs to the Apply lane
	nonce   [16]byte         // names this run
	done    chan struct{}
	release sync.Once
	closed  error

	loop      *loop.Loop // guards all below
	phase     phase
	closing   bool
	position  replica.Position
	link      *link.Link
	modes     *mode.Tracker
	proposals *proposal.Queue
	history   *history.History
	book      witness.Book
	onAsk     func(history.Event) bool
	counts    counts
	*life
}

type counts struct {
	shelf.Counts
	SnapshotsFetched uint64
	SyncTime         meter.Histogram
}

// A life is the engine's part in one group, under one identity. Re-forming
// starts another, and jobs that finish for an earlier one are ignored.
type life struct {
	scope      *loop.Scope
	state      folder.State
	writer     *folder.Writer
	bidder     *founding.Bidder
	objector   founding.Objector
	client     *transfer.Client
	auditor    *audit.Auditor
	alarm      *alarm.Alarm
	watcher    *witness.Watcher
	heardLevel int // of the group that it is about to join

	// These are set on entering the running phase.
	unit     *mrbp.Unit
	pipeline *apply.Pipeline
	shelf    *shelf.Shelf
	server   *transfer.Server

	view        mrbp.View
	viewAt      time.Duration
	trusted     bool            // the view has been current
	trustedFrom time.Duration   // since this group time
	lastIndex   uint64          // the last entry that the next life inherits
	reissued    map[uint64]bool // see discarded
	doubtAt     time.Duration   // when to look for lossy neighbours
	inForce     mrbp.Timing
	survey      survey
	declareAt   time.Duration // when to check that the log has this unit's machine version
}

func (e *Engine) enter(p phase) {
	if e.phase != stopped {
		e.phase = p
	}
}

// Tick is the host's answer to WakeAt.
func (e *Engine) Tick() { e.loop.Tick() }

// step does all that is due.
func (e *Engine) step() {
	switch e.phase {
	case seeking:
		e.seek()
	case creating:
		e.bidder.Step()
	case running:
		e.run()
	}
	if e.phase == stopped {
		return
	}
	e.stepLink()
	e.updateMode()
	e.proposals.Step()
	if e.phase == running {
		e.shelf.Step(e.cfg.Name, e.unit)
		e.declareVersion()
		e.followTiming()
		e.watchPeers(e.loop.Awaited())
	}
}

// Clock returns the unit's local time.
func (e *Engine) Clock() time.Duration { return e.loop.Clock() }

// AtMost returns a span of local time that is no longer than d in real time.
func (e *Engine) AtMost(d time.Duration) time.Duration {
	const century = 100 * 365 * 24 * time.Hour // no timer is longer
	return time.Duration(float64(min(d, century).Truncate(time.Microsecond)) * (1 - e.cfg.Drift))
}

// groupTime runs on from the last step. It is 0 without a group.
func (e *Engine) groupTime() time.Duration {
	if e.unit == nil {
		return 0
	}
	return e.view.Time + e.loop.Now() - e.viewAt
}

func (e *Engine) timing() mrbp.Timing {
	if e.unit == nil {
		return e.cfg.Timing
	}
	return e.unit.Timing()
}

func (e *Engine) tau1() time.Duration { return e.timing().Tau1(max(e.view.Seats, 1)) }
func (e *Engine) tau2() time.Duration { return e.timing().Tau2(max(e.view.Seats, 1)) }
