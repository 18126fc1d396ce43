// Package broker multicasts messages to overlapping topics by gossip, in causal
// order, among hundreds of nodes that each know only a few of the others.
//
// A [Node] publishes and subscribes. It never delivers a message twice, nor after
// one that the message led to, even by way of topics that it does not take.
// Delivery is very likely, not certain: a node gives up a message that nobody
// can supply. What all must agree on belongs in the log.
//
// A [Sensor] only hands its readings to a Node, which may aggregate them.
package broker
