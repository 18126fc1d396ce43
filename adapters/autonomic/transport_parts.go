package autonomic

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
)

// A ring's frame may be larger than a message, so it travels in parts:
//
//	frame number[4] part number, of how many, data
const (
	partHeader    = 6
	partData      = MaxMessage - partHeader
	maxRingFrame  = 9000
	maxFrameParts = (maxRingFrame + partData - 1) / partData
	maxUnjoined   = 256 // frames, of all senders together
)

type cutter struct{ frames atomic.Uint32 }

// begin keeps the parts of a restarted sender apart from those of its former life.
func (c *cutter) begin() { c.frames.Store(rand.Uint32()) }

func (c *cutter) cut(frame []byte, send func([]byte) error) error {
	if len(frame) == 0 || len(frame) > maxRingFrame {
		return fmt.Errorf("autonomic: a frame has 1 to %d bytes, not %d", maxRingFrame, len(frame))
	}
	number, parts := c.frames.Add(1), slices.Collect(slices.Chunk(frame, partData))
	for i, data := range parts {
		part := binary.BigEndian.AppendUint32(make([]byte, 0, partHeader+len(data)), number)
		if err := send(append(append(part, byte(i), byte(len(parts))), data...)); err != nil {
			return err
		}
	}
	return nil
}

type unjoined struct {
	from   string
	number uint32
	parts  [][]byte
}

// A joiner puts parts together, in any order. It is not safe for concurrent use.
type joiner struct{ waiting []unjoined } // oldest first

// add returns the frame that a part completes, or nil.
func (j *joiner) add(from string, part []byte) []byte {
	if len(part) <= partHeader {
		return nil
	}
	number, index, count, data := binary.BigEndian.Uint32(part), int(part[4]), int(part[5]), bytes.Clone(part[partHeader:])
	switch {
	case index >= count || count > maxFrameParts:
		return nil
	case count == 1:
		return data
	}
	at := slices.IndexFunc(j.waiting, func(u unjoined) bool { return u.number == number && u.from == from && len(u.parts) == count })
	if at < 0 {
		if len(j.waiting) == maxUnjoined {
			j.waiting = slices.Delete(j.waiting, 0, 1)
		}
		at, j.waiting = len(j.waiting), append(j.waiting, unjoined{from, number, make([][]byte, count)})
	}
	parts := j.waiting[at].parts
	parts[index] = data
	if slices.ContainsFunc(parts, func(p []byte) bool { return p == nil }) {
		return nil
	}
	j.waiting = slices.Delete(j.waiting, at, at+1)
	return slices.Concat(parts...)
}
