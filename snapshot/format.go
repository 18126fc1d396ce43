package snapshot

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc64"
	"io"

	"github.com/google/uuid"
)

// A file is a header, the payload in blocks, and a trailer. Every block but
// the last is full, so the payload's length fixes where everything lies.
// Every version must keep the header as it is: only its checksum tells a newer
// version from a damaged one.
const (
	magic         = "CONVOYSN"
	formatVersion = 1

	sumSize     = 8
	headerSize  = 8 + 4 + 16 + 8 + sumSize // magic, version, group, slot, checksum
	trailerSize = 8 + sumSize + sumSize    // payload length, last running sum, checksum
	blockSize   = 64 << 10

	maxPayload int64 = 16 << 30
)

var (
	// ErrDamaged means that a file is not the whole snapshot that its name promises.
	ErrDamaged = errors.New("snapshot is damaged")
	// ErrNewerFormat means that a later release wrote the file.
	ErrNewerFormat = errors.New("snapshot has a newer format")

	order = binary.BigEndian
	ecma  = crc64.MakeTable(crc64.ECMA)
)

func damagef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// extend continues a running sum. Each block's sum continues the one before,
// back to the header, so a block passes only in its own place in its own file.
func extend(sum uint64, data []byte) uint64 { return crc64.Update(sum, ecma, data) }

// seal appends the sum that continues from over data, and returns it too.
func seal(from uint64, data []byte) ([]byte, uint64) {
	sum := extend(from, data)
	return order.AppendUint64(data, sum), sum
}

// unseal undoes seal.
func unseal(from uint64, sealed []byte) (data []byte, sum uint64, ok bool) {
	data = sealed[:len(sealed)-sumSize]
	sum = extend(from, data)
	return data, sum, sum == order.Uint64(sealed[len(data):])
}

func encodeHeader(id ID) (header []byte, sum uint64) {
	header = append(make([]byte, 0, headerSize), magic...)
	header = order.AppendUint32(header, formatVersion)
	header = append(header, id.Group[:]...)
	return seal(0, order.AppendUint64(header, id.Slot))
}

func encodeTrailer(l layout) []byte {
	trailer := order.AppendUint64(make([]byte, 0, trailerSize), uint64(l.payload))
	trailer, _ = seal(l.headerSum, order.AppendUint64(trailer, l.sum))
	return trailer
}

func fileSize(payload int64) int64 {
	blocks := (payload + blockSize - 1) / blockSize
	return headerSize + payload + blocks*sumSize + trailerSize
}

// layout is what header and trailer say of the blocks between them.
type layout struct {
	payload        int64
	headerSum, sum uint64 // the running sum before the first block and after the last
}

// readLayout checks all of a file but its blocks.
func readLayout(file File, id ID) (layout, error) {
	headerSum, err := readHeader(file, id)
	if err != nil {
		return layout{}, err
	}
	size, err := file.Size()
	if err != nil {
		return layout{}, err
	}
	raw := make([]byte, trailerSize)
	if err := readFull(file, raw, max(headerSize, size-trailerSize)); err != nil {
		return layout{}, err
	}
	trailer, _, ok := unseal(headerSum, raw)
	if !ok {
		return layout{}, damagef("the trailer is missing or fails its checksum")
	}
	payload := order.Uint64(trailer)
	if payload > uint64(maxPayload) || fileSize(int64(payload)) != size {
		return layout{}, damagef("a file of %d bytes cannot hold its payload of %d", size, payload)
	}
	l := layout{payload: int64(payload), headerSum: headerSum, sum: order.Uint64(trailer[8:])}
	if payload == 0 && l.sum != headerSum {
		return layout{}, damagef("the trailer is of another payload")
	}
	return l, nil
}

func readHeader(file File, id ID) (sum uint64, err error) {
	raw := make([]byte, headerSize)
	if err := readFull(file, raw, 0); err != nil {
		return 0, err
	}
	header, sum, ok := unseal(0, raw)
	version := order.Uint32(header[8:])
	found := ID{Group: uuid.UUID(header[12:28]), Slot: order.Uint64(header[28:])}
	switch {
	case !ok || string(header[:8]) != magic || version == 0:
		return 0, damagef("the header is invalid")
	case version > formatVersion:
		return 0, fmt.Errorf("%w: it has version %d and this release reads version %d", ErrNewerFormat, version, formatVersion)
	case found != id:
		return 0, damagef("it holds slot %d of group %s", found.Slot, found.Group)
	}
	return sum, nil
}

func readFull(file File, p []byte, off int64) error {
	n, err := file.ReadAt(p, off)
	switch {
	case n == len(p):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		return damagef("the file is cut short")
	}
	return err
}
