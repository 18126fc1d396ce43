package udp

import (
	"errors"
	"net/netip"
	"os"

	"github.com/convoy/convoy/internal/host/radio"
)

type plug = radio.Plug

// A device is a Conn as a node uses it.
type device struct{ c *Conn }

func (d device) Start() {
	done := make(chan struct{})
	select {
	case d.c.starting <- done:
		<-done
	case <-d.c.closing:
	}
}

func (d device) Traits() radio.Traits {
	t := radio.Traits{Direct: true, Seeds: *d.c.seeds.found.Load()}
	if s := d.c.state.Load().sockets; s != nil {
		t.Room = s.link.room()
	}
	return t
}

func (d device) Receive(direct bool, buf []byte) (int, netip.AddrPort, error) {
	return d.c.receive(direct, buf)
}

func (d device) Send(batch []radio.Datagram, lost func(error)) {
	var err error
	for len(batch) > 0 {
		if !errors.Is(err, os.ErrDeadlineExceeded) { // else the radio has stalled, and the rest is as stale
			batch, err = d.sendSome(batch)
		}
		if err != nil {
			lost(d.c.explain(batch[0].Data, err))
			batch = batch[1:]
		}
	}
}

// sendSome returns the datagrams that it did not send. With an error, the first of them is lost.
func (d device) sendSome(batch []radio.Datagram) ([]radio.Datagram, error) {
	s, err := d.c.sender(!batch[0].To.IsValid())
	if err != nil {
		return batch, err
	}
	n := 1
	for n < len(batch) && queued(batch[n]) == queued(batch[0]) {
		n++
	}
	w := s.prompt
	if queued(batch[0]) {
		w = s.queue
	}
	sent, err := w.send(batch[:n])
	return batch[sent:], err
}

// queued reports whether a datagram goes through the short queue. A small one never does, as peers answer to its address.
func queued(d radio.Datagram) bool { return d.Class == radio.Bulk && len(d.Data) > radio.Small }
