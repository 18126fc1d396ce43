package group

import (
	"errors"
	"fmt"
)

// A Class is one way to perform a function of the protocol.
type Class uint8

// The classes.
const (
	Centralized Class = iota + 1
	Distributed
	Direct
	Indirect
	Sender
	Destination
)

func (c Class) String() string {
	names := [...]string{"no", "centralized", "distributed", "direct", "indirect", "sender", "destination"}
	if int(c) >= len(names) {
		return fmt.Sprintf("class %d", uint8(c))
	}
	return names[c]
}

// A Profile takes one class for each function.
type Profile struct{ Control, Transmission, Confirmation, Retransmission Class }

// Profiles are the consistent ones. The wire names each by its place here.
var Profiles = [...]Profile{
	{Centralized, Centralized, Centralized, Sender},
	{Distributed, Direct, Direct, Sender},
	{Distributed, Direct, Distributed, Sender},
	{Distributed, Direct, Distributed, Destination},
	{Distributed, Indirect, Direct, Sender},
	{Distributed, Indirect, Indirect, Sender},
	{Distributed, Indirect, Distributed, Sender},
	{Distributed, Indirect, Distributed, Destination},
}

// Validate says why the classes do not work together, or returns nil.
func (p Profile) Validate() error {
	central := p.Control == Centralized
	switch {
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
	if p.Validate() != nil {
		return fmt.Sprintf("%v/%v/%v/%v", p.Control, p.Transmission, p.Confirmation, p.Retransmission)
	}
	short := [...]string{"", "Cen", "Dis", "Dir", "Ind", "S", "D"}
	return short[p.Control][:1] + short[p.Transmission][:1] + short[p.Confirmation] + short[p.Retransmission]
}

// A Level is how much must be known of a message before it is delivered.
type Level uint8

// The levels.
const (
	Accepted Level = iota
	PreAcknowledged
	Acknowledged
)
