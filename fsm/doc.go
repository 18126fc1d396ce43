// Package fsm replicates a state machine over a broadcast network, with no
// leader and no server.
//
// Write a type with an Apply method, and [Open] it on every unit. A command
// that any unit proposes is applied on all of them, once, in one order, and
// survives a power cut. A unit that cannot keep up with the group is told so by
// a deadline, through [Hooks], and catches up by itself when it can.
// [Node.CommittedBy] says which peers have a decision, and [Node.Coordinate]
// makes one depend on their consent.
//
// Apply must be deterministic: it may use its entry and the machine, but no
// clock, randomness, map order or I/O. It runs again for old entries after a
// restart. Act on the world from [Node.OnEntry], [Node.Watch] or a control loop
// that calls [Node.ReadLocal].
//
// The members form a ring, and pass a token. Each holds it for a slot, in which
// it orders the commands that it has heard; a lap is a slot for every member. By
// τ1 after a slot, a unit has committed it or is told that it is blocked. By τ2
// it knows which peers have, from their marks: how far each has committed. See [Timing].
//
// Package adapters/udp gives a transport for real networks. Package fsm/fsmtest
// runs a machine on a simulated group.
package fsm
