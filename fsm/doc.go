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
// Package adapters/udp gives a transport for real networks. Package fsm/fsmtest
// runs a machine on a simulated group.
package fsm
