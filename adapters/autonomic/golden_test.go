package autonomic

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The file stands for transports in the field, and never changes.
func TestVersion1FramePart(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1/part.bin")
	require.NoError(t, err)
	frame := append(make([]byte, partData), "end"...)
	var c cutter
	c.frames.Store(0x01020303)
	var parts [][]byte
	require.NoError(t, c.cut(frame, func(p []byte) error { parts = append(parts, p); return nil }))
	require.Len(t, parts, 2)
	assert.Equal(t, golden, parts[1])

	var j joiner
	require.Nil(t, j.add("a", parts[0]))
	assert.Equal(t, frame, j.add("a", golden))
}
