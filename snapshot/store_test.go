package snapshot

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var ours, theirs = uuid.UUID{1}, uuid.UUID{2}

func at(slot uint64) ID { return ID{ours, slot} }

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

// send writes data in pieces that do not line up with blocks, and commits.
func send(start func(ID) (*Writer, error), id ID, data []byte) error {
	w, err := start(id)
	if err != nil {
		return err
	}
	for piece := range slices.Chunk(data, 50_000) {
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	return w.Commit()
}

func load(s *Store, id ID) ([]byte, error) {
	r, err := s.Open(id)
	if err != nil {
		return nil, err
	}
	payload, err := io.ReadAll(r)
	return payload, errors.Join(err, r.Close())
}

func requirePayload(t testing.TB, s *Store, id ID, want []byte) {
	t.Helper()
	got, err := load(s, id)
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got), "the payload differs")
}

func rawFile(t testing.TB, s *Store, id ID) []byte {
	size, _, err := s.Stat(id)
	require.NoError(t, err)
	raw := make([]byte, size+1)
	n, err := s.ReadAt(id, raw, 0)
	require.Equal(t, io.EOF, err)
	require.EqualValues(t, size, n)
	return raw[:n]
}

func encode(t testing.TB, id ID, payload []byte) []byte {
	s := NewStore(Memory())
	require.NoError(t, send(s.Create, id, payload))
	return rawFile(t, s, id)
}

func plant(t testing.TB, folder Folder, name string, data []byte) {
	f, err := folder.Create(name)
	require.NoError(t, err)
	_, err = f.Write(data)
	require.NoError(t, errors.Join(err, f.Close()))
}

func names(t testing.TB, folder Folder) []string {
	list, err := folder.List()
	require.NoError(t, err)
	return list
}

func onBothFolders(t *testing.T, test func(*testing.T, *Store)) {
	t.Run("memory", func(t *testing.T) { test(t, NewStore(Memory())) })
	t.Run("dir", func(t *testing.T) { test(t, NewStore(Dir(filepath.Join(t.TempDir(), "a", "b")))) })
}

func TestRoundTripAndTransfer(t *testing.T) {
	onBothFolders(t, func(t *testing.T, s *Store) {
		sums := map[uint64]bool{}
		for _, size := range []int{0, 1, blockSize - 1, blockSize, blockSize + 1, 3 * blockSize} {
			payload := noise(size)
			require.NoError(t, send(s.Create, at(1), payload))
			_, sent, err := s.Stat(at(1))
			require.NoError(t, err)
			raw := rawFile(t, s, at(1))
			require.NoError(t, s.Remove(at(1)))

			require.NoError(t, send(s.Receive, at(1), raw))
			require.NoError(t, s.Verify(at(1)))
			r, err := s.Open(at(1))
			require.NoError(t, err)
			require.NoError(t, iotest.TestReader(r, payload))
			require.NoError(t, r.Close())
			_, received, err := s.Stat(at(1))
			require.NoError(t, err)
			assert.Equal(t, sent, received)
			assert.False(t, sums[sent], "two payloads share a sum")
			sums[sent] = true
		}
	})
}

// Every release must read these bytes.
func TestFormatVersion1(t *testing.T) {
	assert.Equal(t, "01000000-0000-0000-0000-000000000000_00000000000000000007.snap", at(7).name())
	assert.Equal(t, "434f4e564f59534e00000001010000000000000000000000000000000000000000000007ab08f74fd26d96ec"+
		"6461746163b3ca4ed5d1f9d6"+"000000000000000463b3ca4ed5d1f9d60a675b4d16f42651", fmt.Sprintf("%x", encode(t, at(7), []byte("data"))))
}

func TestMissingSnapshot(t *testing.T) {
	onBothFolders(t, func(t *testing.T, s *Store) {
		_, openErr := s.Open(at(1))
		_, _, statErr := s.Stat(at(1))
		_, readErr := s.ReadAt(at(1), make([]byte, 1), 0)
		for _, err := range []error{openErr, statErr, readErr, s.Verify(at(1))} {
			require.ErrorIs(t, err, fs.ErrNotExist)
			assert.ErrorContains(t, err, s.Path(at(1)))
		}
		assert.NoError(t, s.Remove(at(1)))
	})
}

func TestDirIsMadeByTheFirstCreate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "snapshots")
	s := NewStore(Dir(path))
	ids, err := s.List(ours)
	require.NoError(t, errors.Join(err, s.Sweep(ours)))
	assert.Empty(t, ids)
	assert.NoDirExists(t, path)
	require.NoError(t, send(s.Create, at(1), nil))
	info, err := os.Stat(path)
	require.NoError(t, err)
	if runtime.GOOS != "windows" {
		assert.Equal(t, fs.FileMode(0o700), info.Mode().Perm())
	}
}

func TestListIsNewestFirstAndOfOneGroup(t *testing.T) {
	onBothFolders(t, func(t *testing.T, s *Store) {
		for _, id := range []ID{at(9), at(100), at(2), at(10), {theirs, 5}} {
			require.NoError(t, send(s.Create, id, nil))
		}
		require.NoError(t, s.Remove(at(9)))
		ids, err := s.List(ours)
		require.NoError(t, err)
		assert.Equal(t, []ID{at(100), at(10), at(2)}, ids)
	})
}

func TestSweepSparesOpenWritersAndStrangers(t *testing.T) {
	onBothFolders(t, func(t *testing.T, s *Store) {
		other := ID{theirs, 1}
		spared := []string{at(1).name(), "notes.tmp", other.name() + ".bak", theirs.String() + "_1.snap"}
		for _, name := range append([]string{other.name(), at(3).tempName(1)}, spared...) {
			plant(t, s.folder, name, nil)
		}
		w, err := s.Create(at(2))
		require.NoError(t, err)
		require.NoError(t, s.Sweep(ours))
		require.NoError(t, w.Commit())
		assert.ElementsMatch(t, append(spared, at(2).name()), names(t, s.folder))
	})
}

func TestWritersOfOneIDAreIndependent(t *testing.T) {
	onBothFolders(t, func(t *testing.T, s *Store) {
		var writers []*Writer
		for i := range 3 {
			w, err := s.Create(at(1))
			require.NoError(t, err)
			_, err = w.Write(noise(i + 1))
			require.NoError(t, err)
			writers = append(writers, w)
		}
		writers[2].Abort()
		require.ErrorIs(t, writers[2].Commit(), errAborted)
		require.NoError(t, writers[1].Commit())
		requirePayload(t, s, at(1), noise(2))
		require.NoError(t, writers[0].Commit())
		writers[0].Abort()
		_, err := writers[0].Write(nil)
		require.ErrorIs(t, err, errCommitted)
		requirePayload(t, s, at(1), noise(1))
		assert.Len(t, names(t, s.folder), 1)
		assert.Empty(t, s.owned)
	})
}

func TestWriterStopsAtTheLimit(t *testing.T) {
	s := NewStore(Memory())
	w, err := s.Create(at(1))
	require.NoError(t, err)
	require.Equal(t, maxPayload, w.room)
	w.room = 10
	_, err = w.Write(noise(10))
	require.NoError(t, err)
	_, err = w.Write(noise(1))
	require.ErrorContains(t, err, "limit of 16 GiB")
	require.Equal(t, err, w.Commit())
	assert.Empty(t, names(t, s.folder))
}

func TestConcurrentUse(t *testing.T) {
	onBothFolders(t, func(t *testing.T, s *Store) {
		var users sync.WaitGroup
		for user := range uint64(4) {
			users.Go(func() {
				for range 10 {
					assert.NoError(t, send(s.Create, at(user), noise(100)))
					assert.NoError(t, s.Sweep(ours))
					assert.NoError(t, s.Verify(at(user)))
				}
			})
		}
		users.Wait()
		assert.Len(t, names(t, s.folder), 4)
	})
}

func BenchmarkCreateAndVerify(b *testing.B) {
	for _, size := range []int{200, 16 << 20} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			s, payload := NewStore(Memory()), noise(size)
			b.SetBytes(int64(size))
			b.ReportAllocs()
			for b.Loop() {
				require.NoError(b, errors.Join(send(s.Create, at(1), payload), s.Verify(at(1))))
			}
		})
	}
}
