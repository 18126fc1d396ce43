// Package proposal follows a unit's proposals and reads, from the call to the outcome.
package proposal

import (
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/mrbp"
)

// Every failed proposal wraps one of the first two.
var (
	ErrNotApplied = errors.New("not applied")
	ErrUnknown    = errors.New("outcome unknown")
	ErrBusy       = errors.New("the proposal queue is full")
	ErrObserver   = errors.New("an observer cannot propose")
)

// ErrNoEffect comes with ErrUnknown, where only other attempts under an idempotency key are unknown.
var ErrNoEffect = errors.New("this attempt had no effect, but another under its key may have")

// A Request is a proposal to make.
type Request struct {
	Kind   mrbp.Kind
	Data   []byte
	Urgent bool
	Bulk   bool
	Within time.Duration // its expiry, from now; 0 for none
	// Command is set if it is the application's. It then waits until the group has Version.
	Command bool
	Version uint32
	// Keyed is set if it has an idempotency key.
	Keyed bool
	// Ask makes it a coordinated action: it gives the data, for the deadline in group time.
	Ask func(deadline time.Duration) []byte
}

// Refusal is the error for a request that has certainly had no effect. Under a
// key that says nothing of the command, which any unit may have proposed before.
func (r Request) Refusal(cause error) error {
	if r.Keyed && !errors.Is(cause, replica.ErrKeyReused) {
		return fmt.Errorf("%w: %w: %w", ErrUnknown, ErrNoEffect, cause)
	}
	return fmt.Errorf("%w: %w", ErrNotApplied, cause)
}

// A Ticket follows one proposal. Its exported fields may be read once Done is closed.
type Ticket struct {
	Done     chan struct{}
	Outcome  replica.Outcome
	Decision replica.Decision
	Delay    time.Duration
	Err      error

	request  Request
	proposal *mrbp.Proposal // nil until the ring has it
	serial   uint64
	at       time.Duration
	murky    bool // a snapshot may have swallowed its outcome
	heldBack bool // it waits for an upgrade
	own      bool // the engine proposed it
	ended    bool
}

// Began is the local time at which the proposal was made.
func (t *Ticket) Began() time.Duration { return t.at }

func (t *Ticket) started() bool { return t.proposal != nil && t.proposal.ID != mrbp.MessageID{} }
