package autonomic

import (
	"fmt"

	"github.com/convoy/convoy/internal/wire/pieces"
)

const maxRingFrame = 9000

// cut sends a ring's frame in pieces, as it may be larger than a message.
func cut(number uint32, frame []byte, send func([]byte) error) error {
	if len(frame) == 0 || len(frame) > maxRingFrame {
		return fmt.Errorf("autonomic: a frame has 1 to %d bytes, not %d", maxRingFrame, len(frame))
	}
	for _, piece := range pieces.Cut(number, frame, MaxMessage) {
		if err := send(piece); err != nil {
			return err
		}
	}
	return nil
}
