package snapshot

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
)

// Folder is a flat set of files, safe for concurrent use. An error for a
// missing file wraps [fs.ErrNotExist].
//
// Folder and [File] may gain methods. To change how one behaves, embed it in a wrapper.
type Folder interface {
	// Create makes an empty file for writing and reading, replacing any of that name.
	Create(name string) (File, error)
	// Open opens a file for reading.
	Open(name string) (File, error)
	// Rename moves a file atomically, replacing any of the new name.
	Rename(from, to string) error
	// Remove deletes a file.
	Remove(name string) error
	// List returns the names of the files, sorted.
	List() ([]string, error)
	// Sync makes all earlier changes of names durable.
	Sync() error
	// Path says where a file is, for messages.
	Path(name string) string

	sealed()
}

// File is an open file of a [Folder]. Write appends.
type File interface {
	io.Writer
	io.ReaderAt
	Size() (int64, error)
	Sync() error
	Close() error

	sealed()
}

func (*dir) sealed()        {}
func (diskFile) sealed()    {}
func (*memory) sealed()     {}
func (*memoryFile) sealed() {}

// Dir returns the folder at path. The first Create makes the directory, with
// mode 0700; until then the folder is empty.
func Dir(path string) Folder { return &dir{path: filepath.Clean(path)} }

type dir struct {
	path     string
	making   sync.Mutex // so that no Create finds the directory made but not yet synced
	unsynced []string   // the parents of directories that were missing, until a sync has succeeded
}

func (d *dir) Path(name string) string { return filepath.Join(d.path, name) }

func (d *dir) Create(name string) (File, error) {
	if err := d.ensure(); err != nil {
		return nil, err
	}
	return d.open(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC)
}

func (d *dir) ensure() error {
	d.making.Lock()
	defer d.making.Unlock()
	for p := d.path; p != filepath.Dir(p); p = filepath.Dir(p) {
		if _, err := os.Stat(p); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		if parent := filepath.Dir(p); !slices.Contains(d.unsynced, parent) {
			d.unsynced = append(d.unsynced, parent)
		}
	}
	if err := os.MkdirAll(d.path, 0o700); err != nil {
		return err
	}
	for _, parent := range d.unsynced {
		if err := Dir(parent).Sync(); err != nil {
			return err
		}
	}
	d.unsynced = nil
	return nil
}

func (d *dir) Open(name string) (File, error) { return d.open(name, os.O_RDONLY) }

func (d *dir) open(name string, flag int) (File, error) {
	f, err := os.OpenFile(d.Path(name), flag, 0o600)
	if err != nil {
		return nil, err
	}
	return diskFile{f}, nil
}

func (d *dir) Rename(from, to string) error { return os.Rename(d.Path(from), d.Path(to)) }

func (d *dir) Remove(name string) error { return os.Remove(d.Path(name)) }

func (d *dir) List() ([]string, error) {
	entries, err := os.ReadDir(d.path)
	if err != nil {
		return nil, unlessMissing(err)
	}
	var names []string
	for _, e := range entries {
		if !e.IsDir() {
			names = append(names, e.Name())
		}
	}
	return names, nil
}

func (d *dir) Sync() error {
	if runtime.GOOS == "windows" {
		return nil // Syncing needs write access, which os.Open does not give there.
	}
	f, err := os.Open(d.path)
	if err != nil {
		return unlessMissing(err)
	}
	return errors.Join(f.Sync(), f.Close())
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

type diskFile struct{ *os.File }

func (f diskFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
