package catchup

import (
	"bytes"
	"compress/flate"
	"io"
	"sync"
)

// From level 2 on, a run of chunks that deflates to the size of one travels in one frame.
// Each frame stands alone, so loss, sharing and a change of server work as without.

// MaxRun is the most chunks in a frame.
const MaxRun = 16

var deflaters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.DefaultCompression) // the level is valid
	return w
}}

// Deflate returns data compressed, for [Chunk.Data].
func Deflate(data []byte) []byte {
	var out bytes.Buffer
	w := deflaters.Get().(*flate.Writer)
	defer deflaters.Put(w)
	w.Reset(&out)
	_, _ = w.Write(data) // a Buffer does not fail
	_ = w.Close()
	return out.Bytes()
}

// plain returns a copy of the bytes of a chunk or a run, or nil if they are not what it says.
func (c *Chunk) plain() []byte {
	if c.Run == 0 {
		return bytes.Clone(c.Data)
	}
	from, _ := c.Blob.Span(c.Stride, c.Index)
	_, to := c.Blob.Span(c.Stride, c.last())
	data := make([]byte, to-from)
	if _, err := io.ReadFull(flate.NewReader(bytes.NewReader(c.Data)), data); err != nil {
		return nil
	}
	return data
}
