package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/udp"
)

// openTransport sets the node's transport, and returns the addresses in use:
// "addr" for the radio, and "listen" for the peers.
func (n *nodeFlags) openTransport() (addrs map[string]string, err error) {
	addrs = map[string]string{}
	var radio *udp.Conn
	if !n.unicast.wanted() || n.unicast.gateway {
		if radio, err = udp.Open(n.radio); err != nil {
			return nil, err
		}
		n.cfg.Transport, addrs["addr"] = radio, radio.Addr()
	}
	if !n.unicast.wanted() {
		return addrs, nil
	}
	socket, peers, err := n.unicast.open(n.radio.Interface, n.log)
	if err != nil {
		if radio != nil {
			err = errors.Join(err, radio.Close())
		}
		return nil, err
	}
	addrs["listen"] = socket.Addr()
	cfg := autonomic.Config{
		Name: n.cfg.Name, Socket: socket, Peers: peers,
		Group: n.cfg.Group, Key: n.cfg.Key, AcceptKeys: n.cfg.AcceptKeys, Insecure: n.cfg.Insecure,
	}
	if radio != nil {
		n.agent, err = autonomic.OpenGateway(radio, cfg)
	} else {
		n.agent, err = autonomic.OpenTransport(cfg)
	}
	n.cfg.Transport = n.agent
	return addrs, err
}

// checkAgentGroup catches an agent that would hear nobody: it opens before the folder can tell the group's name.
func (n *nodeFlags) checkAgentGroup(group string) error {
	if n.agent != nil && group != cmp.Or(n.cfg.Group, "convoy") {
		return fmt.Errorf("the data folder belongs to the group %q; with --peers, give that as --group", group)
	}
	return nil
}
