// Package broker multicasts messages to overlapping topics by gossip, in causal
// order, among hundreds of nodes that each know only a few of the others.
//
// [Open] starts a [Node], which publishes and subscribes. A [Sensor] only hands its
// readings to nodes. A [Feed] publishes a ring's log, and a [Follower] reads it.
//
// docs/broker.md has the guarantees and the limits.
package broker
