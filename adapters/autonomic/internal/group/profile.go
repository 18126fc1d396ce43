package group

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

// A Level is how much must be known of a message before it is delivered.
type Level uint8

// The levels.
const (
	Accepted Level = iota
	PreAcknowledged
	Acknowledged
)
