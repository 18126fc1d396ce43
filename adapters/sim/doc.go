// Package sim runs Convoy's engine in virtual time, on a simulated network with
// simulated clocks and disks. A run depends only on its seed.
//
// Make a [World], and give each node a [Host]'s transport:
//
//	node, err := fsm.Open(machine, fsm.Config{Name: "a", Dir: "data", Key: key,
//		Transport: world.Host("a").Transport()})
//
// The node is an ordinary one. Its Dir names a folder on the host's simulated
// disk, and time passes only in [World.Run], [World.RunUntil] and in calls that
// wait, such as Propose. Use a world and its nodes from one goroutine, and take
// deadlines from [World.Context].
//
// For range and mobility, take [Config.Links] from [RandomWaypoint], or from a
// file with [ReadMovement] or [ReadLinks].
package sim
