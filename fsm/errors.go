package fsm

import (
	"errors"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/history"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
)

// The error of a failed proposal wraps exactly one of these two, beside its cause.
var (
	// ErrNotApplied means that no unit has applied the command, and none will.
	ErrNotApplied = proposal.ErrNotApplied
	// ErrUnknown means that the command may have been applied, or may yet be.
	// Retry it under an [IdempotencyKey].
	ErrUnknown = proposal.ErrUnknown
)

// Causes, to be tested with errors.Is.
var (
	// ErrBusy is the push-back of a full queue or a full channel; see Config.QueueLimit.
	ErrBusy = proposal.ErrBusy
	// ErrTooLarge refuses a command over MaxCommand.
	ErrTooLarge = errors.New("the command is too large")
	// ErrExpired ends a proposal that was not ordered in the time given to [Within].
	ErrExpired = mrbp.ErrExpired
	// ErrKeyReused refuses an idempotency key that came with another command, from a machine of the same version.
	ErrKeyReused = replica.ErrKeyReused
	// ErrObserver refuses a proposal on an observer.
	ErrObserver = proposal.ErrObserver
	// ErrClosed reports a node that was closed, has left, or has stopped on an error.
	ErrClosed = loop.ErrClosed
	// ErrWouldDeadlock refuses a call that waits, made from Apply or from inside a read.
	ErrWouldDeadlock = errors.New("this call waits for the machine, so it cannot be made from Apply or from inside a read")
	// ErrNoEntry reports an index that this unit has not reached.
	ErrNoEntry = engine.ErrNoEntry
	// ErrCompacted reports an index that this unit no longer holds.
	ErrCompacted = history.ErrCompacted
	// ErrNotMember reports a name that is not in the ring.
	ErrNotMember = mrbp.ErrNotMember
	// ErrTooFewMembers refuses an eviction that would leave fewer than three members, or the leave of the last.
	ErrTooFewMembers = mrbp.ErrTooFew
	// ErrGroupAlive refuses to give up a group that this unit is in contact with.
	ErrGroupAlive = engine.ErrGroupAlive
)

// Reasons for which [Open] refuses a data folder. The error names the file and the way out.
var (
	// ErrDamaged reports a damaged or missing log, or that no sound snapshot is left.
	ErrDamaged = log.ErrDamaged
	// ErrInUse reports a folder that another unit or tool has open.
	ErrInUse = log.ErrInUse
	// ErrNewerFormat reports a log or snapshot that a later release wrote.
	ErrNewerFormat = log.ErrNewerFormat
)

// Reasons for which a node stops by itself; see [Node.Err].
var (
	// ErrNameTaken stops a new unit whose name a live member has.
	ErrNameTaken = mrbp.ErrNameTaken
	// ErrRingFull stops a unit that would be the 65th member.
	ErrRingFull = mrbp.ErrRingFull
	// ErrTwin stops a unit whose data folder was copied or rolled back.
	ErrTwin = mrbp.ErrTwin
	// ErrVersion stops a unit whose machine is older than its group, or than a snapshot; see [Versioned].
	// It also refuses a command that is newer than its proposer's machine.
	ErrVersion = replica.ErrVersion
)
