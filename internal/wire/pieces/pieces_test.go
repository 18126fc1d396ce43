package pieces

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzPieces(f *testing.F) {
	f.Add([]byte{0, 0, 0, 0, 0, 2, 1}, uint16(1400))
	f.Add([]byte{0, 0, 0, 1, 9, 9, 1}, uint16(9000-1))
	f.Fuzz(func(t *testing.T, junk []byte, size uint16) {
		var j Joiner[string]
		for i := range 2 * maxUnjoined {
			j.Add(string(rune(i)), junk)
		}
		require.LessOrEqual(t, len(j.waiting), maxUnjoined)
		frame := make([]byte, 1+size%9000)
		for i := range frame {
			frame[i] = byte(i % 251)
		}
		parts := Cut(7, frame, 185)
		for _, part := range slices.Backward(parts[1:]) {
			require.Nil(t, j.Add("sender", part))
		}
		require.Equal(t, frame, j.Add("sender", parts[0]))
	})
}
