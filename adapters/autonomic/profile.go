package autonomic

import (
	"errors"
	"fmt"

	"github.com/convoy/convoy/adapters/autonomic/internal/group"
)

// A Class is one way to perform a function of the protocol. [Profile] says what each means.
type Class uint8

// The classes.
const (
	Centralized = Class(group.Centralized)
	Distributed = Class(group.Distributed)
	Direct      = Class(group.Direct)
	Indirect    = Class(group.Indirect)
	Sender      = Class(group.Sender)
	Destination = Class(group.Destination)
)

// String gives the class's name in lower case.
func (c Class) String() string {
	names := [...]string{"no", "centralized", "distributed", "direct", "indirect", "sender", "destination"}
	if int(c) >= len(names) {
		return fmt.Sprintf("class %d", uint8(c))
	}
	return names[c]
}

// A Profile says how an agent's own messages are carried. The zero value lets the
// agent choose. Any other must be one of [Profiles], or is refused with the reason.
type Profile struct {
	// Control is Distributed, or Centralized: the first agent of the sender's view,
	// by name, then forwards, gathers receipts and retransmits. It gives no total order.
	Control Class
	// Transmission is Direct, to each neighbour; Centralized, through the
	// controller; or Indirect, down the tree of least expected delay.
	Transmission Class
	// Confirmation is Direct, to the sender; Centralized or Indirect, back
	// up the tree; or Distributed, to all neighbours.
	Confirmation Class
	// Retransmission is by the Sender, which is the agent that takes
	// the receipt, or by the Destination that can do it soonest.
	Retransmission Class
}

// Profiles returns the eight consistent profiles.
func Profiles() (all []Profile) {
	for _, p := range group.Profiles {
		all = append(all, profileOf(p))
	}
	return all
}

func profileOf(p group.Profile) Profile {
	return Profile{Class(p.Control), Class(p.Transmission), Class(p.Confirmation), Class(p.Retransmission)}
}

func (p Profile) inner() group.Profile {
	return group.Profile{
		Control: group.Class(p.Control), Transmission: group.Class(p.Transmission),
		Confirmation: group.Class(p.Confirmation), Retransmission: group.Class(p.Retransmission),
	}
}

// check says why the classes do not work together. The zero value passes.
func (p Profile) check() error {
	central := p.Control == Centralized
	switch {
	case p == Profile{}:
	case !central && p.Control != Distributed:
		return fmt.Errorf("%v control: it must be centralized or distributed", p.Control)
	case p.Transmission != Centralized && p.Transmission != Direct && p.Transmission != Indirect:
		return fmt.Errorf("%v transmission: it must be centralized, direct or indirect", p.Transmission)
	case p.Confirmation < Centralized || p.Confirmation > Indirect:
		return fmt.Errorf("%v confirmation: it must be centralized, direct, indirect or distributed", p.Confirmation)
	case p.Retransmission != Sender && p.Retransmission != Destination:
		return fmt.Errorf("%v retransmission: it must be sender or destination", p.Retransmission)
	case central && (p.Transmission != Centralized || p.Confirmation != Centralized):
		return errors.New("centralized control needs centralized transmission and confirmation: the controller must see every message and receipt")
	case !central && (p.Transmission == Centralized || p.Confirmation == Centralized):
		return errors.New("centralized transmission and confirmation need centralized control, which provides the forwarder")
	case p.Confirmation == Indirect && p.Transmission != Indirect:
		return errors.New("indirect confirmation needs indirect transmission: receipts go back up its tree")
	case p.Retransmission == Destination && p.Confirmation != Distributed:
		return errors.New("destination retransmission needs distributed confirmation: otherwise no destination learns of another's loss")
	}
	return nil
}

// String gives a short name such as DDDirS, or "adaptive" for the zero value.
func (p Profile) String() string {
	if p == (Profile{}) {
		return "adaptive"
	}
	if p.check() != nil {
		return fmt.Sprintf("%v/%v/%v/%v", p.Control, p.Transmission, p.Confirmation, p.Retransmission)
	}
	short := [...]string{"", "Cen", "Dis", "Dir", "Ind", "S", "D"}
	return short[p.Control][:1] + short[p.Transmission][:1] + short[p.Confirmation] + short[p.Retransmission]
}

// A Level is how much must be known of a message before it is delivered. The
// higher two speak of the agents that are live at the time, so they are not
// consensus, and they wait for a dead agent until its links are down.
type Level uint8

// The levels.
const (
	Accepted        = Level(group.Accepted)        // this agent has it
	PreAcknowledged = Level(group.PreAcknowledged) // every live agent has it
	Acknowledged    = Level(group.Acknowledged)    // every live agent knows that all have it
)
