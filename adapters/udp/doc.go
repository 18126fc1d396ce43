// Package udp carries a group's frames over UDP multicast (IPv4 or IPv6) or
// subnet broadcast, on one network interface.
//
// The zero [Config] stays on loopback, where any number of nodes can share one
// host. Name an interface to reach other machines. A [Conn] hears only frames
// sent to its own address on its own interface. Its multicast travels one hop,
// and nothing that it sends is fragmented by IP.
//
// A node that is given a Conn also uses unicast to those peers for which that is
// better, cuts frames that a path is too narrow for, and sends ACKs ahead of bulk
// data. A type that wraps a Conn gives it only Send and Receive.
//
// Like the radio beneath it, a Conn may lose any frame. It outlives its
// interface going down, being re-created or changing address: frames are lost
// meanwhile, and flow again without a restart.
//
// A [Socket] is plain unicast UDP, for the adapters that address single peers.
package udp
