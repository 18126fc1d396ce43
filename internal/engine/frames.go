package engine

import (
	"errors"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
)

// The kinds of frame that the engine adds to the protocol's.
const (
	kindFetch mrbp.FrameKind = "catchup_request"
	kindChunk mrbp.FrameKind = "catchup_chunk"
)

// A bid goes out on the ring's channel, in no group, and at the level that every founder reads.
var bid = mrbp.Frame{Kind: "petition", Level: 1}

func (e *Engine) sendCatchUp(kind mrbp.FrameKind, body interface{ Bytes() []byte }) {
	level := max(e.view.Level, 1)
	e.link.Send(seal.CatchUp, e.client.Group(), mrbp.Frame{Kind: kind, Body: catchup.Frame(body.Bytes(), level), Level: level})
}

// Receive takes a datagram, and keeps no reference to it.
// If it reports true, the host must call Step soon, though it may give further frames first.
func (e *Engine) Receive(frame []byte) (taken bool) {
	e.loop.Hold(func() { taken = (e.phase == seeking || e.phase == running) && e.link.Receive(frame, e.receive) })
	return taken
}

// Step acts on the frames that have been received.
func (e *Engine) Step() { e.loop.Do(func() {}) }

// Lost counts a frame that the host could not send.
func (e *Engine) Lost(err error) {
	e.loop.Look(func() {
		if e.phase != stopped { // else the transport is being closed
			e.link.Drop(link.SendFailed, err)
		}
	})
}

// receive hands an authentic frame to the part that it is for.
func (e *Engine) receive(h seal.Header, body []byte) (link.Cause, error) {
	if h.Channel == seal.Ring && h.Group == uuid.Nil {
		if e.bidder.Hear(h.Sender); e.view.Level > 1 {
			e.objector.Hear(h.Sender)
		}
		return "", nil
	}
	if e.phase == seeking && h.Channel == seal.Ring && h.Group != e.state.Shunned {
		e.client.Court(h.Group)
	}
	switch {
	case e.client.Group() == uuid.Nil && h.Group != e.state.Shunned: // another's catch-up, before any frame of the ring
		return "", nil
	case h.Group != e.client.Group():
		return link.Namesake, errors.New("another group has this group's name and key: " + h.Group.String())
	case h.Sender == e.state.Unit:
		// A straggler or a replay from an earlier run proves nothing. Any other run is a twin.
		if h.Boot >= uint32(e.state.Boot) {
			e.loop.Stop(explain(mrbp.ErrTwin))
		}
		return link.Twin, errors.New("a frame bears this unit's identity; is a copy of its data folder running?")
	case h.Channel == seal.Ring:
		return link.Malformed, e.hearRing(h, body)
	case h.Channel == seal.CatchUp:
		return link.Malformed, e.hearCatchUp(h, body)
	case h.Version > 1: // a later release may add channels for what others can do without
		return "", nil
	}
	return link.Malformed, errors.New("unknown channel")
}

func (e *Engine) hearRing(h seal.Header, body []byte) (err error) {
	var mark uint64
	if e.phase == running {
		mark, err = e.unit.ReceiveFrame(e.loop.Now(), h.Sender, mrbp.Frame{Body: body, Level: h.Version})
	}
	if err == nil {
		e.client.Heard(h.Sender, mark)
	}
	return err
}

func (e *Engine) hearCatchUp(h seal.Header, body []byte) error {
	q, chunk, err := catchup.Parse(body, h.Version)
	switch {
	case err != nil:
		return err
	case chunk != nil:
		return e.client.Receive(h.Sender, chunk)
	case q.Server == e.state.Unit && e.phase == running:
		e.server.Serve(h.Sender, q, e.view.Mark, e.view.Body)
	}
	e.client.Overhear(q)
	return nil
}
