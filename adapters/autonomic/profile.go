package autonomic

import (
	"slices"

	"github.com/convoy/convoy/adapters/autonomic/internal/group"
)

// A Profile takes one Class for each of its fields Control, Transmission,
// Confirmation and Retransmission. Validate says why a combination is refused,
// and String gives a short name, such as DDDirS.
type Profile = group.Profile

// A Class is one way to perform a function of the protocol.
type Class = group.Class

// The classes, and the functions that have them.
const (
	Centralized = group.Centralized // control, transmission, confirmation
	Distributed = group.Distributed // control, confirmation
	Direct      = group.Direct      // transmission, confirmation
	Indirect    = group.Indirect    // transmission, confirmation
	Sender      = group.Sender      // retransmission
	Destination = group.Destination // retransmission
)

// Profiles returns the eight consistent profiles: CCCenS, DDDirS, DDDisS,
// DDDisD, DIDirS, DIIndS, DIDisS and DIDisD.
func Profiles() []Profile { return slices.Clone(group.Profiles[:]) }

// A Level is how much must be known of a message before it is delivered.
type Level = group.Level

// The levels.
const (
	Accepted        = group.Accepted        // this agent has it
	PreAcknowledged = group.PreAcknowledged // every live agent has it
	Acknowledged    = group.Acknowledged    // every live agent knows that all have it
)
