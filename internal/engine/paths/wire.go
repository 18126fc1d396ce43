package paths

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/pack"
	"github.com/convoy/convoy/internal/wire/seal"
)

// The parts of a body on the paths' channel. docs/wire.md gives the layout.
var (
	partPadding = pack.Optional(0)
	partLine    = pack.Optional(1)
	partAddress = pack.Optional(2)
	partPiece   = pack.Required(0)
)

// PieceOverhead is what a datagram adds to a piece.
const PieceOverhead = seal.Overhead + 3

const (
	flagTwin = 1 << (iota + 2) // the low bits hold the wish
	flagGuessed
	flagEager
	maxSize = 1<<14 - 1
)

// A line is what a report says to one neighbour.
type line struct {
	run     uint32
	wish    wish
	twin    bool          // the report goes to it both ways
	eager   bool          // it should answer soon
	number  uint32        // the low bits of its latest datagram's
	held    time.Duration // since that came
	sent    int           // three datagrams since the last line had at least this size, or it is 0
	room    int
	guessed bool
}

// A Report is a parsed body that is no piece. Padding is one with nothing in it.
type Report struct {
	lines      []line
	introduced []netip.AddrPort
}

// A reportWriter keeps a report so small that every path carries it.
type reportWriter struct{ b []byte }

func (w *reportWriter) part(tag pack.Tag, data []byte) bool {
	b := pack.Part(w.b, tag, data)
	if len(b) > radio.Small-seal.Overhead {
		return false
	}
	w.b = b
	return true
}

func (w *reportWriter) add(l line) bool {
	flags := byte(l.wish)
	if l.twin {
		flags |= flagTwin
	}
	if l.eager {
		flags |= flagEager
	}
	if l.guessed {
		flags |= flagGuessed
	}
	b := binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint32(nil, l.run), flags), l.number)
	return w.part(partLine, pack.Uint(pack.Time(b, l.held), uint64(min(l.sent, maxSize)), uint64(min(l.room, maxSize))))
}

func (w *reportWriter) introduce(addrs []netip.AddrPort) {
	for _, addr := range addrs {
		w.part(partAddress, binary.BigEndian.AppendUint16(pack.Bytes(nil, addr.Addr().AsSlice()), addr.Port()))
	}
}

// padded returns a body of the given size, which must be from 131 to 16,386.
func padded(size int) []byte { return pack.Part(nil, partPadding, make([]byte, size-3)) }

// Piece returns the body for a piece of a frame.
func Piece(piece []byte) []byte { return pack.Part(nil, partPiece, piece) }

// Parse decodes a body. A piece shares its memory.
func Parse(body []byte) (report *Report, piece []byte, err error) {
	r, report := pack.NewReader(body), &Report{}
	word := func(size int) (v uint32) {
		for _, b := range r.Take(size) {
			v = v<<8 | uint32(b)
		}
		return v
	}
	r.Parts(func(tag pack.Tag) bool {
		switch tag {
		case partLine:
			run, flags := word(4), r.Byte()
			l := line{
				run: run, wish: wish(flags & 3), twin: flags&flagTwin != 0, guessed: flags&flagGuessed != 0, eager: flags&flagEager != 0,
				number: word(4), held: r.Time(), sent: int(r.Max(maxSize)), room: int(r.Max(maxSize)),
			}
			r.Require(l.wish <= unicast)
			report.lines = append(report.lines, l)
		case partAddress:
			ip, ok := netip.AddrFromSlice(r.Bytes())
			r.Require(ok && !ip.IsMulticast() && !ip.IsUnspecified())
			report.introduced = append(report.introduced, netip.AddrPortFrom(ip, uint16(word(2))))
		case partPiece:
			piece = r.Rest()
		default:
			return false
		}
		return true
	})
	return report, piece, r.Err()
}
