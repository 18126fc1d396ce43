package snapshot

import (
	"errors"
	"fmt"
	"sync"
)

var (
	errCommitted = errors.New("snapshot is already committed")
	errAborted   = errors.New("snapshot was aborted")
)

// Writer builds a snapshot in a temporary file. It ends with Commit, Abort or
// its first error, and only Commit leaves a file. It is safe for concurrent use.
type Writer struct {
	store *Store
	id    ID
	temp  string
	raw   bool // Write takes the bytes of a file, not a payload.

	mu     sync.Mutex
	file   File   // nil once closed
	room   int64  // how much more Write may take
	layout layout // of the blocks written
	block  []byte // payload not yet written; it grows on demand
	ended  error  // why no more can be done
}

// Write adds to the payload or, after [Store.Receive], to the file.
func (w *Writer) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ended != nil {
		return 0, w.ended
	}
	if err := w.write(p); err != nil {
		return 0, w.discard(err)
	}
	return len(p), nil
}

func (w *Writer) write(p []byte) error {
	if w.room -= int64(len(p)); w.room < 0 {
		return fmt.Errorf("snapshot exceeds the limit of %d GiB", maxPayload>>30)
	}
	if w.raw {
		_, err := w.file.Write(p)
		return err
	}
	for len(p) > 0 {
		n := min(len(p), blockSize-len(w.block))
		w.block, p = append(w.block, p[:n]...), p[n:]
		if len(w.block) == blockSize {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *Writer) flush() error {
	if len(w.block) == 0 {
		return nil
	}
	w.layout.payload += int64(len(w.block))
	w.block, w.layout.sum = seal(w.layout.sum, w.block)
	_, err := w.file.Write(w.block)
	w.block = w.block[:0]
	return err
}

// Commit makes the snapshot durable under its name, replacing any of the same
// ID. A received file is first verified in full. If Commit fails, the snapshot
// is either as it was before, or whole but perhaps not durable.
func (w *Writer) Commit() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ended != nil {
		return w.ended
	}
	if err := w.publish(); err != nil {
		return w.discard(err)
	}
	w.end(errCommitted)
	return nil
}

func (w *Writer) publish() error {
	if err := w.complete(); err != nil {
		return err
	}
	if err := w.file.Sync(); err != nil {
		return err
	}
	if err := w.closeFile(); err != nil {
		return err
	}
	if err := w.store.folder.Rename(w.temp, w.id.name()); err != nil {
		return err
	}
	return w.store.folder.Sync()
}

func (w *Writer) complete() error {
	if w.raw {
		return verify(w.file, w.id)
	}
	if err := w.flush(); err != nil {
		return err
	}
	_, err := w.file.Write(encodeTrailer(w.layout))
	return err
}

// Abort discards the snapshot. It does nothing once the Writer has ended, so
// it can be deferred.
func (w *Writer) Abort() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ended == nil {
		_ = w.discard(errAborted)
	}
}

// discard ignores its own failures: Sweep removes a file that it leaves.
func (w *Writer) discard(cause error) error {
	_ = w.closeFile()
	_ = w.store.folder.Remove(w.temp)
	w.end(cause)
	return w.ended
}

func (w *Writer) closeFile() error {
	file := w.file
	if file == nil {
		return nil
	}
	w.file = nil
	return file.Close()
}

func (w *Writer) end(cause error) {
	w.ended, w.block = named(w.store.Path(w.id), cause), nil
	w.store.release(w.temp)
}
