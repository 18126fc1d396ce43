package link

import (
	"errors"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/paths"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/pack"
	"github.com/convoy/convoy/internal/wire/seal"
)

// A Listener is the unit that a link hears for.
type Listener interface {
	// Neighbourly reports whether a frame is from another unit of its group, or one that may be.
	Neighbourly(seal.Header) bool
	// Take must not keep the body, and returns a cause if it refuses it.
	Take(seal.Header, []byte) (Cause, error)
}

// Receive opens a datagram and hands on the frame that it holds or completes. It reports whether there was anything new.
func (k *Link) Receive(data []byte, from radio.Source, to Listener) bool {
	if k.sealer.Echo(data) {
		return false
	}
	h, body, ok := k.open(data)
	if !ok {
		return false
	}
	if to.Neighbourly(h) {
		id := seal.SerialOf(data)
		if !k.paths.Heard(k.loop.Now(), h.Sender, id, from, len(data)) {
			return true // a second copy can end a trial
		}
		if h.Channel == seal.Paths {
			return k.hearPaths(id, from, body, to)
		}
	}
	return k.hand(h, body, to)
}

func (k *Link) open(frame []byte) (h seal.Header, body []byte, ok bool) {
	h, body, err := k.sealer.Open(k.scratch[:0], frame)
	if err != nil {
		if errors.Is(err, seal.ErrNewer) && k.sealer.Named(frame) {
			k.newerAt = k.loop.Now()
		}
		k.Drop(Cause(seal.Cause(err)), err)
		return h, nil, false
	}
	k.scratch = body
	return h, body, true
}

func (k *Link) hearPaths(id seal.Serial, from radio.Source, body []byte, to Listener) bool {
	report, piece, err := paths.Parse(body)
	switch {
	case err != nil:
		return k.refuse(Malformed, err)
	case piece == nil:
		k.paths.Hear(id, from, report)
		k.received++
		return true
	}
	frame := k.joiner.Add(id.Run, piece)
	if frame == nil {
		return false
	}
	h, body, ok := k.open(frame)
	return ok && k.hand(h, body, to)
}

func (k *Link) hand(h seal.Header, body []byte, to Listener) bool {
	if cause, err := to.Take(h, body); err != nil {
		return k.refuse(cause, err)
	}
	if k.received++; h.Group != uuid.Nil {
		k.heardAt = k.loop.Now()
	}
	return true
}

func (k *Link) refuse(cause Cause, err error) bool {
	if errors.Is(err, pack.ErrNewer) {
		cause = Newer
	}
	k.Drop(cause, err)
	return false
}
