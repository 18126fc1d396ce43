// Package platoon is an example: vehicles that follow closely and brake together.
//
// Read machine.go first; it is all that is replicated. unit.go and vehicle.go
// join one vehicle to its node, control.go works the pedals, and physics.go is the road.
// A [Fleet] runs them all, in virtual time or on real sockets and disks.
//
// This is not a certified safety system.
package platoon
