// Package autonomic delivers messages to a group over unicast datagrams, for
// networks that carry no broadcast, and changes its method as the network changes.
//
// [Open] starts an [Agent], for an application that needs causal messages and no
// log. [OpenTransport] puts a ring on top of one, and [OpenGateway] joins radio
// cells into one ring.
//
// docs/autonomic.md has the guarantees, the limits and how an agent adapts.
package autonomic
