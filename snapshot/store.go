package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/google/uuid"
)

// Store keeps snapshots in a [Folder], to which no other Store may write. It
// is safe for concurrent use, and the same calls always lead to the same calls
// of the Folder. An error for a missing snapshot wraps [fs.ErrNotExist].
type Store struct {
	folder Folder

	mu     sync.Mutex
	serial uint64
	owned  map[string]bool // temporary files that a Writer or a Sweep is working on
}

// NewStore returns the store of a folder, without touching the folder.
func NewStore(folder Folder) *Store { return &Store{folder: folder, owned: map[string]bool{}} }

// Path says where a snapshot's file is, for messages.
func (s *Store) Path(id ID) string { return s.folder.Path(id.name()) }

// List returns a group's snapshots, newest first. It reads only their names.
func (s *Store) List(group uuid.UUID) ([]ID, error) {
	names, err := s.folder.List()
	if err != nil {
		return nil, err
	}
	var ids []ID
	for _, name := range names {
		if id, ok := parseName(name); ok && id.Group == group {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b ID) int { return cmp.Compare(b.Slot, a.Slot) })
	return ids, nil
}

// Create starts a snapshot, whose Writer takes the payload. Several Writers
// may have one ID; the last to commit wins.
func (s *Store) Create(id ID) (*Writer, error) {
	w, err := s.start(&Writer{id: id, room: maxPayload})
	if err != nil {
		return nil, err
	}
	header, sum := encodeHeader(id)
	w.layout = layout{headerSum: sum, sum: sum}
	if _, err := w.file.Write(header); err != nil {
		return nil, w.discard(err)
	}
	return w, nil
}

// Receive starts a snapshot, whose Writer takes the bytes of a peer's file as
// [Store.ReadAt] gives them.
func (s *Store) Receive(id ID) (*Writer, error) {
	return s.start(&Writer{id: id, room: fileSize(maxPayload), raw: true})
}

func (s *Store) start(w *Writer) (*Writer, error) {
	w.store, w.temp = s, s.claimTemp(w.id)
	file, err := s.folder.Create(w.temp)
	if err != nil {
		return nil, w.discard(err)
	}
	w.file = file
	return w, nil
}

func (s *Store) claimTemp(id ID) string {
	for {
		s.mu.Lock()
		s.serial++
		name := id.tempName(s.serial)
		s.mu.Unlock()
		if s.claim(name) { // Sweep may be removing an earlier run's file of this name.
			return name
		}
	}
}

func (s *Store) claim(temp string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	free := !s.owned[temp]
	s.owned[temp] = true
	return free
}

func (s *Store) release(temp string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.owned, temp)
}

// Open returns a snapshot's payload. It checks header, trailer and size at
// once, and each block before Read gives out any of it.
func (s *Store) Open(id ID) (io.ReadCloser, error) {
	file, err := s.folder.Open(id.name())
	if err != nil {
		return nil, named(s.Path(id), err)
	}
	l, err := readLayout(file, id)
	if err != nil {
		return nil, named(s.Path(id), errors.Join(err, file.Close()))
	}
	return &reader{path: s.Path(id), blocks: newBlocks(file, l)}, nil
}

// Verify reads and checks a whole snapshot.
func (s *Store) Verify(id ID) error {
	return s.with(id, func(file File) error { return verify(file, id) })
}

// Stat returns the size of a snapshot's file and a checksum of its ID and
// payload. It reads and checks only header and trailer.
func (s *Store) Stat(id ID) (size int64, sum uint64, err error) {
	err = s.with(id, func(file File) error {
		l, err := readLayout(file, id)
		if err == nil {
			size, sum = fileSize(l.payload), l.sum
		}
		return err
	})
	return size, sum, err
}

// ReadAt reads bytes of a snapshot's file, unchecked, as an [io.ReaderAt] does:
// a read that the end of the file cuts short returns [io.EOF].
func (s *Store) ReadAt(id ID, p []byte, off int64) (n int, err error) {
	err = s.with(id, func(file File) (err error) {
		n, err = file.ReadAt(p, off)
		return err
	})
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, err
}

func (s *Store) with(id ID, use func(File) error) error {
	file, err := s.folder.Open(id.name())
	if err == nil {
		err = errors.Join(use(file), file.Close())
	}
	if err != nil {
		return named(s.Path(id), err)
	}
	return nil
}

// Remove deletes a snapshot durably, if it exists.
func (s *Store) Remove(id ID) error { return s.remove([]string{id.name()}) }

// Sweep removes the snapshots of all other groups, and the temporary files
// that no open Writer of this Store owns.
func (s *Store) Sweep(group uuid.UUID) error {
	names, err := s.folder.List()
	if err != nil {
		return err
	}
	var stale []string
	for _, name := range slices.Sorted(slices.Values(names)) {
		if id, ok := parseName(name); ok && id.Group != group {
			stale = append(stale, name)
		} else if isTemp(name) && s.claim(name) {
			defer s.release(name)
			stale = append(stale, name)
		}
	}
	return s.remove(stale)
}

// remove goes on past a file that it cannot delete, so that one such file
// does not fill the disk with the others.
func (s *Store) remove(names []string) error {
	if len(names) == 0 {
		return nil
	}
	var errs []error
	for _, name := range names {
		errs = append(errs, named(s.folder.Path(name), unlessMissing(s.folder.Remove(name))))
	}
	return errors.Join(append(errs, s.folder.Sync())...)
}

// named puts the path in front of an error that has none.
func named(path string, err error) error {
	if _, hasPath := errors.AsType[*fs.PathError](err); err == nil || hasPath {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}
