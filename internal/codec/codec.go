// Package codec is the one msgpack configuration that Convoy uses.
package codec

import (
	"bufio"
	"io"
	"math"
	"sync"

	msgpack "github.com/hashicorp/go-msgpack/v2/codec"
)

var handle = func() *msgpack.MsgpackHandle {
	h := &msgpack.MsgpackHandle{WriteExt: true} // keeps strings and bytes apart
	h.Canonical = true                          // equal values give equal bytes, so they can be hashed
	h.MaxInitLen = 4096                         // a length in the input is a claim, not a size to allocate
	h.MaxDepth = math.MaxInt16                  // encoding has no such limit, and what was written must be read
	h.CheckCircularRef = true                   // an error, where a stack overflow would end the program
	return h
}()

// Encoders and decoders are costly to make, and commands are small.
var (
	encoders = sync.Pool{New: func() any { return msgpack.NewEncoderBytes(new([]byte), handle) }}
	decoders = sync.Pool{New: func() any { return msgpack.NewDecoderBytes(nil, handle) }}
)

// Marshal encodes v.
func Marshal(v any) ([]byte, error) {
	var out []byte
	e := encoders.Get().(*msgpack.Encoder)
	e.ResetBytes(&out)
	if err := e.Encode(v); err != nil {
		return nil, err
	}
	encoders.Put(e)
	return out, nil
}

// Unmarshal decodes data into v. Decoding merges, so v should point to a zero value.
func Unmarshal(data []byte, v any) error {
	if len(data) == 0 { // ResetBytes would keep the previous input
		return io.ErrUnexpectedEOF
	}
	d := decoders.Get().(*msgpack.Decoder)
	d.ResetBytes(data)
	if err := d.Decode(v); err != nil {
		return err
	}
	decoders.Put(d)
	return nil
}

// Write streams v to w.
func Write(w io.Writer, v any) error {
	b := bufio.NewWriter(w)
	if err := msgpack.NewEncoder(b, handle).Encode(v); err != nil {
		return err
	}
	return b.Flush()
}

// Read streams a value from r into v. It may read past the value's end.
func Read(r io.Reader, v any) error {
	return msgpack.NewDecoder(bufio.NewReader(r), handle).Decode(v)
}
