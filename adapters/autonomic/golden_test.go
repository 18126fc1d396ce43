package autonomic

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/wire/pieces"
)

// The file stands for transports in the field, and never changes.
func TestVersion1FramePart(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1/part.bin")
	require.NoError(t, err)
	frame := append(make([]byte, MaxMessage-pieces.Header), "end"...)
	var parts [][]byte
	require.NoError(t, cut(0x01020304, frame, func(p []byte) error { parts = append(parts, p); return nil }))
	require.Len(t, parts, 2)
	assert.Equal(t, golden, parts[1])

	var j pieces.Joiner[string]
	require.Nil(t, j.Add("a", parts[0]))
	assert.Equal(t, frame, j.Add("a", golden))
}
