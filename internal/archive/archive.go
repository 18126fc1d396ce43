// Package archive is the backup file: a plain tar of a data folder's log and
// snapshots. Those carry their own versions and checksums.
package archive

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/convoy/convoy/snapshot"
)

const (
	logName     = "log.db"
	snapshotDir = "snapshots"
	maxFiles    = 1024
	step        = 64 << 20 // progress is told this often
)

var member = regexp.MustCompile(`^(log\.db|snapshots/[0-9a-f_-]+\.snap)$`)

// Progress is told how far each file has come.
type Progress func(name string, done, size int64)

// Pack writes the log and the named snapshots of dir to path, all or nothing.
func Pack(path, dir string, snapshots []string, progress Progress) error {
	out, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".writing-")
	if err != nil {
		return err
	}
	defer os.Remove(out.Name())
	defer out.Close()
	w := tar.NewWriter(out)
	for _, name := range snapshots {
		if err := add(w, dir, snapshotDir+"/"+name, progress); err != nil {
			return err
		}
	}
	// The log goes last, so that a file cut between two members lacks it and is refused.
	if err := add(w, dir, logName, progress); err != nil {
		return err
	}
	if err := errors.Join(w.Close(), out.Sync(), out.Close()); err != nil {
		return err
	}
	return Rename(out.Name(), path)
}

func add(w *tar.Writer, dir, name string, progress Progress) error {
	in, err := os.Open(filepath.Join(dir, filepath.FromSlash(name)))
	if err != nil {
		return err
	}
	defer in.Close()
	info, err := in.Stat()
	if err != nil {
		return err
	}
	if err := w.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: 0o600, ModTime: info.ModTime()}); err != nil {
		return err
	}
	return transfer(w, in, name, info.Size(), progress)
}

func transfer(w io.Writer, r io.Reader, name string, size int64, progress Progress) error {
	for done := int64(0); done < size; {
		n, err := io.CopyN(w, r, min(step, size-done))
		if err != nil {
			return fmt.Errorf("copying %s: %w", name, err)
		}
		done += n
		progress(name, done, size)
	}
	return nil
}

// Unpack writes a backup's files into the empty folder dir, and syncs them.
func Unpack(path, dir string, progress Progress) error {
	in, err := os.Open(path)
	if err != nil {
		return err
	}
	defer in.Close()
	if err := os.Mkdir(filepath.Join(dir, snapshotDir), 0o700); err != nil {
		return err
	}
	r, last := tar.NewReader(in), ""
	for range maxFiles {
		h, err := r.Next()
		switch {
		case errors.Is(err, io.EOF) && last == logName:
			return errors.Join(syncDir(filepath.Join(dir, snapshotDir)), syncDir(dir))
		case err != nil:
			return fmt.Errorf("%s is cut short, or is no file from 'convoy backup': %w", path, err)
		case h.Typeflag != tar.TypeReg || !member.MatchString(h.Name):
			return fmt.Errorf("%s is no file from 'convoy backup': it holds %q", path, h.Name)
		}
		if err := extract(filepath.Join(dir, filepath.FromSlash(h.Name)), r, h, progress); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		last = h.Name
	}
	return fmt.Errorf("%s holds more than %d files", path, maxFiles)
}

func extract(path string, r io.Reader, h *tar.Header, progress Progress) error {
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(transfer(out, r, h.Name, h.Size, progress), out.Sync(), out.Close())
}

// Rename moves a file or a folder, and syncs the move.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return syncDir(filepath.Dir(to))
}

func syncDir(dir string) error { return snapshot.Dir(dir).Sync() }
