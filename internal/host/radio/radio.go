// Package radio is what the engine knows of a transport beyond fsm.Transport:
// addresses, classes of frame and sizes. Only this module's transports have that.
package radio

import "net/netip"

// Small is a size of datagram that every path carries.
const Small = 508

// A Class says how soon a datagram should leave.
type Class uint8

// The classes.
const (
	Bulk    Class = iota // waits its turn, in a queue that is kept short
	Control              // overtakes Bulk
	Voice                // overtakes Bulk, and asks the network for its fastest class
)

// A Datagram is a sealed frame on its way out.
type Datagram struct {
	Data  []byte
	Kind  string // as in fsm.Stats
	Class Class
	To    netip.AddrPort // zero for the whole group
}

// A Source says how a datagram came.
type Source struct {
	// Addr is zero if the transport has no addresses. For a datagram of up to Small bytes, answers can go there.
	Addr   netip.AddrPort
	Direct bool // it was sent to this unit alone
}

// Traits is what a transport can do at the moment.
type Traits struct {
	Direct bool             // it can send to an address
	Room   int              // the largest datagram that it takes; 0 if that is not known
	Seeds  []netip.AddrPort // where members may be found without multicast; never changed in place
}

// A Device is a real transport with traits.
type Device interface {
	// Start comes before any other call.
	Start()
	Traits() Traits
	// Send gives any datagram's error to lost. One goroutine sends Bulk, and another the rest.
	Send(batch []Datagram, lost func(error))
	// Receive waits for a datagram that was sent to this unit alone, or else for one to the group.
	Receive(direct bool, buf []byte) (int, netip.AddrPort, error)
}

// A Plug leads from a transport that embeds it to more than its exported methods show.
type Plug struct{ transport, behind any }

// NewPlug returns the plug for a transport to embed.
func NewPlug(transport, behind any) Plug { return Plug{transport, behind} }

func (p *Plug) own() *Plug { return p }

// Behind returns what a transport's plug leads to, or else the transport. A user's type
// that embeds a transport gains its plug too, and that type's own Send must not be passed by.
func Behind(transport any) any {
	if t, ok := transport.(interface{ own() *Plug }); ok && t.own().transport == transport {
		return t.own().behind
	}
	return transport
}
