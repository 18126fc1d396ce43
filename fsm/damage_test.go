package fsm_test

import (
	"encoding/binary"
	"fmt"
	"hash/crc64"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

func openFolder(dir string) (*node, *journal, error) {
	machine := &journal{}
	n, err := fsm.Open(machine, fsm.Config{
		Name: "a", Dir: dir, Insecure: true, Bootstrap: true, SnapshotEntries: 10,
		Transport: new(ether).join(), Logger: slog.New(slog.DiscardHandler),
	})
	return n, machine, err
}

// soundFolder returns a real data folder with two snapshots and some log after them, and its state.
func soundFolder(t *testing.T) (dir string, lines []string) {
	dir = t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		n, _, err := openFolder(dir)
		require.NoError(t, err)
		for i := range 25 {
			lines = append(lines, fmt.Sprint("line ", i))
			_, err := n.Propose(t.Context(), lines[i])
			require.NoError(t, err)
		}
		require.NoError(t, n.Close())
	})
	return dir, lines
}

// spoil copies a folder and changes the files that match; nil from harm deletes one.
func spoil(t *testing.T, sound, pattern string, skip int, harm func([]byte) []byte) (dir string, files []string) {
	dir = t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(sound)))
	files, err := filepath.Glob(filepath.Join(dir, pattern))
	require.NoError(t, err)
	require.Greater(t, len(files), skip)
	for _, file := range files[skip:] {
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		if data = harm(data); data == nil {
			require.NoError(t, os.Remove(file))
		} else {
			require.NoError(t, os.WriteFile(file, data, 0o600))
		}
	}
	return dir, files[skip:]
}

func TestADamagedFolderRecoversOrNamesTheFileAndTheWayOut(t *testing.T) {
	t.Parallel()
	sound, lines := soundFolder(t)
	harms := map[string]func([]byte) []byte{
		"deleted":   func([]byte) []byte { return nil },
		"emptied":   func(b []byte) []byte { return b[:0] },
		"truncated": func(b []byte) []byte { return b[:len(b)/4] },
		"zeroed":    func(b []byte) []byte { clear(b); return b },
	}
	for i := range 4 {
		harms[fmt.Sprint("flipped ", i)] = func(b []byte) []byte { b[(i*4096+20+i*9)%len(b)] ^= 1 << i; return b }
	}
	for name, harm := range harms {
		t.Run(name, func(t *testing.T) {
			try := func(dir string) error {
				n, machine, err := openFolder(dir)
				if err != nil {
					require.ErrorIs(t, err, fsm.ErrDamaged)
					require.ErrorContains(t, err, dir)
					require.ErrorContains(t, err, "folder aside")
					return err
				}
				require.NoError(t, n.Close())
				require.Equal(t, lines, machine.Lines)
				return nil
			}
			newest, _ := spoil(t, sound, "snapshots/*.snap", 1, harm)
			all, files := spoil(t, sound, "snapshots/*.snap", 0, harm)
			logless, _ := spoil(t, sound, "log.db", 0, harm)
			for range 2 { // a start must leave nothing that fools the next
				assert.NoError(t, try(newest))
				assert.ErrorContains(t, try(all), files[0])
				if err := try(logless); err != nil { // unless only unused bytes were hit
					assert.ErrorContains(t, err, "log.db")
				}
			}
		})
	}
}

func TestAFolderInUseOrFromALaterReleaseIsRefused(t *testing.T) {
	t.Parallel()
	sound, _ := soundFolder(t)
	later, files := spoil(t, sound, "snapshots/*.snap", 1, func(b []byte) []byte {
		b[11]++ // the header's version, and then its checksum
		binary.BigEndian.PutUint64(b[36:], crc64.Checksum(b[:36], crc64.MakeTable(crc64.ECMA)))
		return b
	})
	_, _, err := openFolder(later)
	require.ErrorIs(t, err, fsm.ErrNewerFormat)
	assert.NotErrorIs(t, err, fsm.ErrDamaged)
	assert.ErrorContains(t, err, files[0])
	assert.FileExists(t, files[0])

	n, _, err := openFolder(sound)
	require.NoError(t, err)
	_, _, err = openFolder(sound)
	assert.ErrorIs(t, err, fsm.ErrInUse)
	require.NoError(t, n.Close())
}
