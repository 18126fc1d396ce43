// Package testbed runs a group of nodes in one program, and does harm to it.
//
// The nodes are either simulated, on an 802.11p radio in virtual time, or real,
// each with its own loopback UDP socket and its own folder. A program that lets
// time pass with [Group.Run], and makes no call that waits, runs alike on both.
package testbed
