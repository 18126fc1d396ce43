// Package pieces carries a frame over a path that is too narrow for it. A piece is
//
//	frame number[4] index count data
package pieces

import (
	"bytes"
	"encoding/binary"
	"slices"
)

const (
	// Header is what a piece adds to its data.
	Header = 6
	// MaxCount is the most pieces that a frame may have.
	MaxCount = 64
	// maxUnjoined bounds the frames that lack a piece, of all senders together. The oldest goes.
	maxUnjoined = 256
)

// Cut returns a frame's pieces, of at most size bytes each. The number tells it from its sender's other frames.
func Cut(number uint32, frame []byte, size int) [][]byte {
	all := slices.Collect(slices.Chunk(frame, size-Header))
	for i, data := range all {
		piece := binary.BigEndian.AppendUint32(make([]byte, 0, Header+len(data)), number)
		all[i] = append(append(piece, byte(i), byte(len(all))), data...)
	}
	return all
}

type unjoined[Sender comparable] struct {
	from   Sender
	number uint32
	pieces [][]byte
}

// A Joiner puts pieces together, in any order. It is not safe for concurrent use.
type Joiner[Sender comparable] struct{ waiting []unjoined[Sender] } // oldest first

// Add returns the frame that a piece completes, or nil. It keeps no reference to the piece.
func (j *Joiner[Sender]) Add(from Sender, piece []byte) []byte {
	if len(piece) <= Header {
		return nil
	}
	number, index, count, data := binary.BigEndian.Uint32(piece), int(piece[4]), int(piece[5]), bytes.Clone(piece[Header:])
	switch {
	case index >= count || count > MaxCount:
		return nil
	case count == 1:
		return data
	}
	at := slices.IndexFunc(j.waiting, func(u unjoined[Sender]) bool { return u.number == number && u.from == from && len(u.pieces) == count })
	if at < 0 {
		if len(j.waiting) == maxUnjoined {
			j.waiting = slices.Delete(j.waiting, 0, 1)
		}
		at, j.waiting = len(j.waiting), append(j.waiting, unjoined[Sender]{from, number, make([][]byte, count)})
	}
	all := j.waiting[at].pieces
	all[index] = data
	if slices.ContainsFunc(all, func(p []byte) bool { return p == nil }) {
		return nil
	}
	j.waiting = slices.Delete(j.waiting, at, at+1)
	return slices.Concat(all...)
}
