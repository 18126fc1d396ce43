package engine

import (
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/engine/paths"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
)

// A bid goes out on the ring's channel, in no group, and at the level that every founder reads.
var bid = mrbp.Frame{Kind: "petition", Level: 1}

func (e *Engine) sendCatchUp(kind mrbp.FrameKind, to uuid.UUID, body interface{ Body(level int) []byte }) {
	level := max(e.view.Level, 1)
	e.link.Send(seal.CatchUp, e.client.Group(), mrbp.Frame{Kind: kind, Body: body.Body(level), Level: level, To: to})
}

// Receive takes a datagram, and keeps no reference to it.
// If it reports true, the host must call Step soon, though it may give further frames first.
func (e *Engine) Receive(frame []byte, from radio.Source) (taken bool) {
	e.loop.Hold(func() { taken = (e.phase == seeking || e.phase == running) && e.link.Receive(frame, from, listener{e}) })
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

// stepLink tells the link how the unit stands, and the protocol how its frames travel.
func (e *Engine) stepLink() {
	const slotPerCopy = 1600 * time.Microsecond // at the fixed pace every slot has a frame, and each copy takes a fifth of this
	v, t, table := &e.view, e.timing(), e.link.Paths()
	if e.phase == running && v.Clear && e.loop.Now() >= e.doubtAt {
		e.doubtAt = e.loop.Now() + e.tau1()
		for p := range e.unit.Peers() {
			if p.Neighbour {
				table.Loses(p.Unit, p.Loss)
			}
		}
	}
	e.link.Step(e.linkGroup(), paths.Standing{
		Speak: max(v.Level, e.heardLevel) > 1, Current: v.Current, Clear: v.Clear, Seats: v.Seats, Round: max(t.Turn, t.Slot) * time.Duration(max(v.Seats, 1)),
		Dense: t.Turn == 0 && time.Duration(v.Seats)*slotPerCopy > t.Slot, FrameSize: v.Body + min(v.Body, seal.Overhead),
	})
}

type listener struct{ *Engine }

// Neighbourly implements link.Listener. A unit that has no group yet sends reports too.
func (e listener) Neighbourly(h seal.Header) bool {
	group := e.linkGroup()
	return h.Sender != uuid.Nil && h.Sender != e.state.Unit && (h.Group == group || h.Group == uuid.Nil || group == uuid.Nil && h.Group != e.state.Shunned)
}

// Take implements link.Listener. It hands an authentic frame to the part that it is for.
func (e listener) Take(h seal.Header, body []byte) (link.Cause, error) {
	if h.Channel == seal.Ring && h.Group == uuid.Nil {
		if e.bidder.Hear(h.Sender); e.view.Level > 1 {
			e.objector.Hear(h.Sender)
		}
		return "", nil
	}
	if e.phase == seeking && h.Channel == seal.Ring && h.Group != e.state.Shunned {
		e.client.Court(h.Group)
		e.heardLevel = h.Version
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
	case h.Version > 1 || h.Channel == seal.Paths: // a later release may add channels for what others can do without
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
		e.server.Serve(h.Sender, q, &e.view)
	}
	e.client.Overhear(q)
	return nil
}

// linkGroup is the group whose units are this one's neighbours, or nil for any.
// A group that a seeking unit no longer hears may have been re-formed.
func (e *Engine) linkGroup() uuid.UUID {
	if e.phase == seeking && !e.client.HearsGroup() {
		return uuid.Nil
	}
	return e.client.Group()
}
