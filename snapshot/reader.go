package snapshot

import (
	"errors"
	"io"
	"io/fs"
)

// blocks reads a file's payload, one checked block at a time.
type blocks struct {
	file    File
	offset  int64
	left    int64
	running uint64
	final   uint64
	buffer  []byte
}

func newBlocks(file File, l layout) *blocks {
	return &blocks{
		file: file, offset: headerSize, left: l.payload, running: l.headerSum, final: l.sum,
		buffer: make([]byte, min(l.payload, blockSize)+sumSize),
	}
}

// next returns a block, valid until the next call. b.left must be positive.
func (b *blocks) next() ([]byte, error) {
	size := min(b.left, blockSize)
	sealed := b.buffer[:size+sumSize]
	if err := readFull(b.file, sealed, b.offset); err != nil {
		return nil, err
	}
	data, sum, ok := unseal(b.running, sealed)
	if !ok || size == b.left && sum != b.final {
		return nil, damagef("the block at byte %d fails its checksum", b.offset)
	}
	b.offset += size + sumSize
	b.left -= size
	b.running = sum
	return data, nil
}

func verify(file File, id ID) error {
	l, err := readLayout(file, id)
	if err != nil {
		return err
	}
	for b := newBlocks(file, l); err == nil && b.left > 0; {
		_, err = b.next()
	}
	return err
}

type reader struct {
	path    string
	blocks  *blocks
	checked []byte // what is left of the current block
	err     error  // returned by every later Read
}

func (r *reader) Read(p []byte) (int, error) {
	if r.err == nil && len(r.checked) == 0 {
		if r.blocks.left == 0 {
			return 0, io.EOF
		}
		var err error
		r.checked, err = r.blocks.next()
		r.err = named(r.path, err)
	}
	if r.err != nil {
		return 0, r.err
	}
	n := copy(p, r.checked)
	r.checked = r.checked[n:]
	return n, nil
}

func (r *reader) Close() error {
	if errors.Is(r.err, fs.ErrClosed) {
		return nil
	}
	r.err = named(r.path, fs.ErrClosed)
	return named(r.path, r.blocks.file.Close())
}
