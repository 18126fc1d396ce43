// Package catchup moves snapshots and stretches of log between one-hop
// neighbours, in chunks of one datagram. The receiver drives: it names the
// chunks that it lacks, and paces itself by how fast they come. The package
// has no clock and does no I/O.
package catchup

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/pack"
	"github.com/convoy/convoy/mrbp"
)

const (
	tagRequest byte = iota + 1
	tagChunk
	tagRun // from level 2 on

	// ChunkHead is the most that a chunk adds to its data.
	ChunkHead = 48
	// maxBurst is the most chunks that one request may name.
	maxBurst = 64
	// SegmentSize is the size at which a segment takes no further record.
	SegmentSize = 256 << 10

	maxSegment  = 2 << 20
	maxSnapshot = 17 << 30 // the file, which adds checksums to a payload of up to 16 GiB
)

// partLosing follows a request whose [Request.Losing] is set.
var partLosing = pack.Optional(0)

// A Blob names something to fetch by its content, so that any neighbour with the same bytes can go on with it.
type Blob struct {
	Snapshot bool // or else a Segment
	Slot     uint64
	Size     uint64 // 0 for no blob
	Sum      uint64
}

func (b Blob) append(out []byte) []byte {
	slot := b.Slot << 1
	if b.Snapshot {
		slot |= 1
	}
	return binary.BigEndian.AppendUint64(pack.Uint(out, slot, b.Size), b.Sum)
}

func readBlob(r *pack.Reader) Blob {
	slot := r.Max(1 << 43)
	b := Blob{Snapshot: slot&1 != 0, Slot: slot >> 1, Size: r.Max(maxSnapshot)}
	r.Require(b.Snapshot || b.Size <= maxSegment)
	if sum := r.Take(8); sum != nil {
		b.Sum = binary.BigEndian.Uint64(sum)
	}
	return b
}

// A Request asks one neighbour for chunks of a blob. A neighbour that does not
// have it starts another blob that leads on from After.
type Request struct {
	Server uuid.UUID
	Ticket uint32 // marks the chunks of such another blob
	Fresh  bool   // the asker has no state at all
	After  uint64
	Blob   Blob
	Chunks []uint64 // ascending
	Losing bool     // the log comes too slowly for how fast it grew, so a smaller snapshot is welcome; from level 2 on
}

// A Chunk is part of a blob. All but the last have Stride bytes.
type Chunk struct {
	Ticket uint32
	Blob   Blob
	Stride uint64
	Index  uint64
	Run    uint64 // if not 0, Data is so many chunks, deflated
	Data   []byte
}

// Bytes encodes the request.
func (q *Request) Bytes() []byte {
	after := q.After << 1
	if q.Fresh {
		after |= 1
	}
	b := q.Blob.append(pack.Uint(append([]byte{tagRequest}, q.Server[:]...), uint64(q.Ticket), after))
	var at uint64
	for _, i := range q.Chunks {
		b, at = pack.Uint(b, i-at), i
	}
	return b
}

// Bytes encodes the chunk.
func (c *Chunk) Bytes() []byte {
	b := pack.Uint(append(make([]byte, 0, ChunkHead+len(c.Data)), tagChunk), uint64(c.Ticket))
	if b = pack.Uint(c.Blob.append(b), c.Stride, c.Index); c.Run > 0 {
		b[0] = tagRun
		b = pack.Uint(b, c.Run)
	}
	return append(b, c.Data...)
}

// Body returns the request as a frame's body.
func (q *Request) Body(level int) []byte {
	b := frame(q.Bytes(), level)
	if q.Losing && level != 1 {
		b = pack.Part(b, partLosing, nil)
	}
	return b
}

// Body returns the chunk as a frame's body.
func (c *Chunk) Body(level int) []byte { return frame(c.Bytes(), level) }

// frame returns the body for a request's or a chunk's bytes. From level 2 on
// they are a required part, beside which there may be others.
func frame(b []byte, level int) []byte {
	if level == 1 {
		return b
	}
	b[0] = byte(pack.Required(b[0]))
	return pack.Enclose(b, 0)
}

// Parse decodes a frame's body into one of the two. A chunk's data shares the body's memory.
func Parse(body []byte, level int) (q *Request, c *Chunk, err error) {
	r := pack.NewReader(body)
	if level == 1 {
		q, c = read(r, r.Byte())
		r.Require(c == nil || c.Run == 0)
	}
	r.Parts(func(tag pack.Tag) bool {
		if tag == partLosing && q != nil {
			q.Losing = true
		}
		known := tag == pack.Required(tagRequest) || tag == pack.Required(tagChunk) || tag == pack.Required(tagRun)
		if known {
			r.Require(q == nil && c == nil)
			q, c = read(r, byte(tag>>1))
		}
		return known
	})
	if r.Require(q != nil || c != nil); r.Err() != nil {
		return nil, nil, r.Err()
	}
	return q, c, nil
}

// read takes all that is left.
func read(r *pack.Reader, tag byte) (q *Request, c *Chunk) {
	switch tag {
	case tagRequest:
		q = &Request{Server: r.UUID(), Ticket: r.Uint32()}
		after := r.Uint()
		q.Fresh, q.After, q.Blob = after&1 != 0, after>>1, readBlob(r)
		for at := uint64(0); r.More(); {
			at += r.Max(maxSnapshot)
			q.Chunks = append(q.Chunks, at)
			r.Require(len(q.Chunks) <= maxBurst)
		}
	case tagChunk, tagRun:
		c = &Chunk{Ticket: r.Uint32(), Blob: readBlob(r), Stride: r.Max(mrbp.MaxBody), Index: r.Max(maxSnapshot)}
		if tag == tagRun {
			c.Run = r.Max(MaxRun)
			r.Require(c.Run > 1)
		}
		c.Data = r.Rest()
		from, to := c.Blob.Span(c.Stride, c.last())
		r.Require(to > from && (c.Run > 0 && uint64(len(c.Data)) <= c.Stride || c.Run == 0 && uint64(len(c.Data)) == to-from))
	default:
		r.Require(false)
	}
	return q, c
}

func (c *Chunk) last() uint64 { return c.Index + max(c.Run, 1) - 1 }

// Span returns the bytes that a chunk covers; none if it is past the end.
func (b Blob) Span(stride, index uint64) (from, to uint64) {
	return min(index*stride, b.Size), min((index+1)*stride, b.Size)
}

// A Segment is all the kept slots in (After, Through], with the sender's evidence of who committed what.
type Segment struct {
	After, Through uint64
	Evidence       []byte
	Records        [][]byte
}

// Bytes encodes the segment and names it.
func (s *Segment) Bytes() (Blob, []byte) {
	b := pack.Bytes(pack.Uint(nil, s.After, s.Through), s.Evidence)
	for _, rec := range s.Records {
		b = pack.Bytes(b, rec)
	}
	return Blob{Slot: s.Through, Size: uint64(len(b)), Sum: checksum(b)}, b
}

// ParseSegment decodes a fetched blob. The segment shares data's memory.
func ParseSegment(blob Blob, data []byte) (Segment, error) {
	r := pack.NewReader(data)
	r.Require(checksum(data) == blob.Sum)
	s := Segment{After: r.Uint(), Through: r.Max(blob.Slot), Evidence: r.Bytes()}
	for r.More() {
		s.Records = append(s.Records, r.Bytes())
	}
	return s, r.Err()
}

func checksum(b []byte) uint64 {
	sum := sha256.Sum256(b)
	return binary.BigEndian.Uint64(sum[:])
}
