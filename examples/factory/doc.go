// Package factory drives robots that share a floor, with no traffic controller.
//
// Start with machine.go, the replicated state: who holds which cell, and who is
// next. robot.go is what each robot does with its own replica. The planner
// (plan.go, search.go, tight.go) only makes proposals, so safety does not rest
// on it. A [Fleet] runs the robots on a testbed, and [Audit] judges the paths
// that they drove. A [Plant] is several fleets, and a monitor that follows their
// logs through topics.
package factory
