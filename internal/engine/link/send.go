package link

import (
	"net/netip"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/paths"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/pieces"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
)

// The kinds of frame that the engine adds to the protocol's.
const (
	KindFetch  mrbp.FrameKind = "catchup_request"
	KindChunk  mrbp.FrameKind = "catchup_chunk"
	kindReport mrbp.FrameKind = "report"
	kindCopy   mrbp.FrameKind = "copy" // each datagram of a frame but the first: for another address, or a further piece
)

func classOf(f mrbp.Frame) radio.Class {
	switch {
	case f.Kind == mrbp.KindACK || f.Urgent:
		return radio.Voice
	case f.Kind == mrbp.KindMessage || f.Kind == KindChunk || len(f.Body)+seal.Overhead > radio.Small:
		return radio.Bulk
	}
	return radio.Control
}

// Send sends a body to the unit that it is for, or to all, unless this unit has stopped.
func (k *Link) Send(channel seal.Channel, group uuid.UUID, f mrbp.Frame) {
	frame, now := k.sealer.SealVersion(f.Level, channel, group, f.Body), k.loop.Now()
	repair := f.Kind == "repeat" || f.Kind == "answer" || f.Kind == KindChunk
	send := func(data []byte, kind mrbp.FrameKind) {
		ways := k.paths.Route(now, paths.Sending{Number: seal.SerialOf(data).Number, Size: len(data), To: f.To, Repair: repair})
		k.emit(radio.Datagram{Data: data, Kind: string(f.Kind), Class: classOf(f)}, ways, kind)
	}
	room := k.paths.Room(now)
	if room == 0 || len(frame) <= room {
		send(frame, f.Kind)
		return
	}
	kind := f.Kind
	for _, piece := range pieces.Cut(uint32(seal.SerialOf(frame).Number), frame, room-paths.PieceOverhead) {
		send(k.sealer.SealVersion(f.Level, seal.Paths, group, paths.Piece(piece)), kind)
		kind = kindCopy
	}
}

// SendAsNobody multicasts a body with the nil UUID as the sender.
func (k *Link) SendAsNobody(channel seal.Channel, group uuid.UUID, f mrbp.Frame) {
	if sealer, err := seal.New(k.group, uuid.Nil, 0, k.radio, k.keys...); err != nil {
		k.Drop(SendFailed, err)
	} else {
		k.emit(radio.Datagram{Data: sealer.SealVersion(f.Level, channel, group, f.Body), Kind: string(f.Kind), Class: classOf(f)}, []netip.AddrPort{{}}, f.Kind)
	}
}

// Step sends the reports that are due.
func (k *Link) Step(group uuid.UUID, s paths.Standing) {
	level := 1
	if s.Speak { // the first release then takes them for a newer format, and not for damage
		level = 2
	}
	due, next := k.paths.Step(k.loop.Now(), k.radio.Traits(), s)
	for _, out := range due {
		d := radio.Datagram{Data: k.sealer.SealVersion(level, seal.Paths, group, out.Body), Kind: string(kindReport), Class: radio.Control}
		if k.paths.Sent(seal.SerialOf(d.Data).Number); out.Padding {
			d.Class = radio.Bulk
		}
		k.emit(d, out.Ways, kindReport)
	}
	k.loop.WakeAt(next)
}

// emit sends a datagram each way, and counts the first as the given kind.
func (k *Link) emit(d radio.Datagram, ways []netip.AddrPort, kind mrbp.FrameKind) {
	if k.loop.Err() != nil {
		return
	}
	for _, d.To = range ways {
		k.sent[string(kind)]++
		k.bytesSent, kind = k.bytesSent+uint64(len(d.Data)), kindCopy
		k.radio.Send(d)
	}
}
