// Package seal is the envelope of every Convoy datagram: a clear header that
// names the format, the group and the sender, and a body under
// XChaCha20-Poly1305 that also covers the header.
//
//	"CV" version channel name[4] group[16] sender[16] boot[4] session[4] counter[8] body tag[16]
package seal

import (
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/google/uuid"
	"golang.org/x/crypto/chacha20poly1305"
)

const (
	// KeySize is the length of a group key.
	KeySize = chacha20poly1305.KeySize
	// MaxKeys is how many keys a unit accepts at once.
	MaxKeys = 4
	// Overhead is what sealing adds to a body.
	Overhead = headerSize + chacha20poly1305.Overhead

	magic      = "CV"
	headerSize = 56
	// The nonce is the header's last 24 bytes: half of the sender, its boot count,
	// and 96 bits that start at random in each run. No two frames share one.
	nonceAt = headerSize - chacha20poly1305.NonceSizeX
)

// A Channel says which protocol a body belongs to.
type Channel byte

// The channels.
const (
	Ring Channel = iota + 1
	CatchUp
	Autonomic
	Causal
	Broker
	Paths
)

// Why a frame is refused.
var (
	ErrGarbage   = errors.New("not a Convoy frame")
	ErrNewer     = errors.New("newer wire format")
	ErrOtherName = errors.New("frame of a group with another name")
	ErrWrongKey  = errors.New("frame sealed with another key, or damaged")
)

// Header is what a frame says of itself.
type Header struct {
	Version int // of the body's format; on the engine's channels, its protocol level
	Channel Channel
	Group   uuid.UUID
	Sender  uuid.UUID
	Boot    uint32 // how often the sender has started
}

// A Sealer seals one sender's frames and opens everybody's. It is not safe for concurrent use.
type Sealer struct {
	// Newest is the highest version that Open takes. New sets it to 1.
	Newest int

	name    [4]byte
	sender  uuid.UUID
	boot    uint32
	session uint32 // tells two runs with one identity and boot count apart
	counter uint64
	keys    []cipher.AEAD
}

// New returns a Sealer for the group called name. See SetKeys for keys.
func New(name string, sender uuid.UUID, boot uint32, random io.Reader, keys ...[]byte) (*Sealer, error) {
	var seed [12]byte
	if _, err := io.ReadFull(random, seed[:]); err != nil {
		return nil, fmt.Errorf("seeding nonces: %w", err)
	}
	sum := sha256.Sum256([]byte(name))
	s := &Sealer{
		Newest: 1, name: [4]byte(sum[:4]), sender: sender, boot: boot,
		session: binary.BigEndian.Uint32(seed[:]), counter: binary.BigEndian.Uint64(seed[4:]),
	}
	return s, s.SetKeys(keys...)
}

// SetKeys makes the first key seal, and any of them open. With none, a
// well-known key stands in: frames are then checked for damage but not secret.
func (s *Sealer) SetKeys(keys ...[]byte) error {
	if len(keys) > MaxKeys {
		return fmt.Errorf("%d keys given; the limit is %d", len(keys), MaxKeys)
	}
	known := make([]byte, KeySize)
	if slices.ContainsFunc(keys, func(key []byte) bool { return slices.Equal(key, known) }) {
		return errors.New("a group key of all zeros is no secret; was it filled in?")
	}
	if len(keys) == 0 {
		keys = [][]byte{known}
	}
	ring := make([]cipher.AEAD, len(keys))
	for i, key := range keys {
		aead, err := chacha20poly1305.NewX(key)
		if err != nil {
			return fmt.Errorf("a group key has %d bytes, not %d", KeySize, len(key))
		}
		ring[i] = aead
	}
	s.keys = ring
	return nil
}

// Seal wraps a body of version 1 in a new frame.
func (s *Sealer) Seal(channel Channel, group uuid.UUID, body []byte) []byte {
	return s.SealVersion(1, channel, group, body)
}

// SealVersion wraps body in a new frame.
func (s *Sealer) SealVersion(version int, channel Channel, group uuid.UUID, body []byte) []byte {
	s.counter++
	b := make([]byte, 0, Overhead+len(body))
	b = append(append(b, magic...), byte(version), byte(channel))
	b = append(append(append(b, s.name[:]...), group[:]...), s.sender[:]...)
	b = binary.BigEndian.AppendUint32(b, s.boot)
	b = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(b, s.session), s.counter)
	header := [headerSize]byte(b) // Seal's output may not overlap the additional data
	return s.keys[0].Seal(b, header[nonceAt:], body, header[:])
}

// Echo reports whether frame is one of this Sealer's own, looped back.
func (s *Sealer) Echo(frame []byte) bool {
	return len(frame) >= Overhead && uuid.UUID(frame[24:40]) == s.sender && SerialOf(frame).Run == s.session
}

// A Serial names a frame by its sender's run, which is drawn at random, and its number, which counts up from a random start.
type Serial struct {
	Run    uint32
	Number uint64
}

// SerialOf reads a frame that has been sealed or opened.
func SerialOf(frame []byte) Serial {
	return Serial{binary.BigEndian.Uint32(frame[44:]), binary.BigEndian.Uint64(frame[48:])}
}

// Run is that of this Sealer's frames.
func (s *Sealer) Run() uint32 { return s.session }

// Named reports whether a frame bears the group's name, which every version has in the same place.
func (s *Sealer) Named(frame []byte) bool { return len(frame) >= 8 && [4]byte(frame[4:8]) == s.name }

// Open checks frame and appends its body to dst.
func (s *Sealer) Open(dst, frame []byte) (Header, []byte, error) {
	switch {
	case len(frame) < 3 || string(frame[:2]) != magic || frame[2] == 0:
		return Header{}, nil, ErrGarbage
	case int(frame[2]) > s.Newest:
		return Header{}, nil, fmt.Errorf("%w: version %d, and this unit reads up to %d", ErrNewer, frame[2], s.Newest)
	case len(frame) < Overhead:
		return Header{}, nil, ErrGarbage
	case !s.Named(frame):
		return Header{}, nil, ErrOtherName
	}
	for _, key := range s.keys {
		if body, err := key.Open(dst, frame[nonceAt:headerSize], frame[headerSize:], frame[:headerSize]); err == nil {
			return Header{int(frame[2]), Channel(frame[3]), uuid.UUID(frame[8:24]), uuid.UUID(frame[24:40]), binary.BigEndian.Uint32(frame[40:])}, body, nil
		}
	}
	return Header{}, nil, ErrWrongKey
}

// What Cause returns.
const (
	CauseGarbage   = "garbage"
	CauseNewer     = "newer_version"
	CauseOtherName = "other_group"
	CauseWrongKey  = "wrong_key"
)

// Cause names an error of Open, as statistics count it.
func Cause(err error) string {
	switch {
	case errors.Is(err, ErrNewer):
		return CauseNewer
	case errors.Is(err, ErrOtherName):
		return CauseOtherName
	case errors.Is(err, ErrWrongKey):
		return CauseWrongKey
	}
	return CauseGarbage
}
