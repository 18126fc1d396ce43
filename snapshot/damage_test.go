package snapshot

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// requireRefused checks that raw is refused as a file and from a peer, and
// that whatever is read before the error is a true prefix of the payload.
func requireRefused(t *testing.T, raw, payload []byte, want error) {
	t.Helper()
	s := NewStore(Memory())
	receiveErr := send(s.Receive, at(1), raw)
	require.Empty(t, names(t, s.folder))
	plant(t, s.folder, at(1).name(), raw)
	got, readErr := load(s, at(1))
	require.True(t, bytes.HasPrefix(payload, got), "damaged bytes were handed out")
	for _, err := range []error{receiveErr, readErr, s.Verify(at(1))} {
		require.ErrorIs(t, err, want)
		require.ErrorContains(t, err, s.Path(at(1)))
	}
}

func TestEveryFlipAndTruncationIsRefused(t *testing.T) {
	for _, size := range []int{0, 100, 2*blockSize + 100} {
		payload := noise(size)
		raw := encode(t, at(1), payload)
		for i := range raw {
			nearBoundary := (i-headerSize+16)%(blockSize+sumSize) < 32
			if i > 200 && i < len(raw)-40 && !nearBoundary && i%4999 != 0 {
				continue
			}
			flipped := slices.Clone(raw)
			flipped[i] ^= 1 << (i % 8)
			requireRefused(t, flipped, payload, ErrDamaged)
			requireRefused(t, raw[:i], payload, ErrDamaged)
		}
	}
}

func TestWholeBlocksOutOfPlaceAreRefused(t *testing.T) {
	payload := noise(3 * blockSize)
	raw, rival := encode(t, at(1), payload), encode(t, at(1), make([]byte, len(payload)))
	const sealed = blockSize + sumSize
	block := func(i int) []byte { return raw[headerSize+i*sealed:][:sealed] }
	header, end := raw[:headerSize], len(raw)-trailerSize
	for name, damaged := range map[string][]byte{
		"swapped":       slices.Concat(header, block(0), block(2), block(1), raw[end:]),
		"repeated":      slices.Concat(header, block(0), block(0), block(2), raw[end:]),
		"dropped":       slices.Concat(header, block(0), block(1), raw[end:]),
		"zeroed":        slices.Concat(header, make([]byte, 3*sealed), raw[end:]),
		"extended":      slices.Concat(raw, raw[end:]),
		"spliced":       slices.Concat(header, block(0), rival[headerSize+sealed:]),
		"other trailer": slices.Concat(raw[:end], rival[end:]),
		"other slot":    encode(t, at(2), payload),
		"other group":   encode(t, ID{theirs, 1}, payload),
	} {
		t.Run(name, func(t *testing.T) { requireRefused(t, damaged, payload, ErrDamaged) })
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	header, _ := encodeHeader(at(1))
	order.PutUint32(header[len(magic):], formatVersion+1)
	header, _ = seal(0, header[:headerSize-sumSize])
	requireRefused(t, header, nil, ErrNewerFormat)

	s := NewStore(Memory())
	plant(t, s.folder, at(1).name(), append(header, "any layout"...))
	_, _, err := s.Stat(at(1))
	require.ErrorContains(t, err, "version 2 and this release reads version 1")
	assert.NotErrorIs(t, err, ErrDamaged)
}

func TestBadTransferSparesTheFileInPlace(t *testing.T) {
	s := NewStore(Memory())
	require.NoError(t, send(s.Create, at(1), noise(9)))
	require.ErrorIs(t, send(s.Receive, at(1), noise(200)), ErrDamaged)
	requirePayload(t, s, at(1), noise(9))
}

// A payload has one encoding, so whatever is accepted must be that encoding.
func FuzzFile(f *testing.F) {
	f.Add(encode(f, at(1), nil))
	f.Add(encode(f, at(1), noise(30)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		s := NewStore(Memory())
		plant(t, s.folder, at(1).name(), raw)
		payload, err := load(s, at(1))
		assert.Equal(t, err == nil, s.Verify(at(1)) == nil)
		if err == nil {
			assert.Equal(t, encode(t, at(1), payload), raw)
		}
	})
}

func FuzzName(f *testing.F) {
	f.Add(at(1).name())
	f.Add(at(1).tempName(1))
	f.Fuzz(func(t *testing.T, name string) {
		if id, ok := parseName(name); ok {
			assert.Len(t, name, len(at(0).name()))
			assert.False(t, isTemp(name))
			assert.True(t, isTemp(id.tempName(7)))
		}
	})
}
