package snapshot

import (
	"bytes"
	"errors"
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var errFault = errors.New("injected fault")

// faulty is a folder that fails at one step, and knows what has been synced.
type faulty struct {
	*memory
	steps, failAt int
	recovers      bool // Only that step fails, as on a full disk. Otherwise the power is gone.
	syncedNames   map[string]*memoryFile
	syncedSize    map[*memoryFile]int
}

func newFaulty() *faulty {
	return &faulty{memory: Memory().(*memory), syncedSize: map[*memoryFile]int{}}
}

func (f *faulty) step(do func() error) error {
	f.steps++
	if f.failAt > 0 && (f.steps == f.failAt || f.steps > f.failAt && !f.recovers) {
		return errFault
	}
	return do()
}

func (f *faulty) Create(name string) (file File, err error) {
	err = f.step(func() error {
		made, err := f.memory.Create(name)
		file = faultyFile{made.(*memoryFile), f}
		return err
	})
	return file, err
}

func (f *faulty) Rename(from, to string) error {
	return f.step(func() error { return f.memory.Rename(from, to) })
}

func (f *faulty) Remove(name string) error {
	return f.step(func() error { return f.memory.Remove(name) })
}

func (f *faulty) Sync() error {
	return f.step(func() error { f.syncedNames = maps.Clone(f.files); return nil })
}

// reboots returns the folder after a power cut, without and with the changes
// of names that were not synced. Data that was not synced is lost in both.
func (f *faulty) reboots(t *testing.T) (folders []Folder) {
	for _, files := range []map[string]*memoryFile{f.syncedNames, f.files} {
		folder := Memory()
		for name, file := range files {
			plant(t, folder, name, file.data[:f.syncedSize[file]])
		}
		folders = append(folders, folder)
	}
	return folders
}

type faultyFile struct {
	*memoryFile
	folder *faulty
}

func (f faultyFile) Write(p []byte) (n int, err error) {
	err = f.folder.step(func() (err error) { n, err = f.memoryFile.Write(p); return err })
	return n, err
}

func (f faultyFile) Sync() error {
	return f.folder.step(func() error { f.folder.syncedSize[f.memoryFile] = len(f.data); return nil })
}

func (f faultyFile) Close() error { return f.folder.step(f.memoryFile.Close) }

func TestFaultAtEveryStep(t *testing.T) {
	old, fresh := noise(10), noise(2*blockSize+5)
	for name, save := range map[string]func(*Store, ID) error{
		"create":  func(s *Store, id ID) error { return send(s.Create, id, fresh) },
		"receive": func(s *Store, id ID) error { return send(s.Receive, id, encode(t, id, fresh)) },
	} {
		// run saves id beside or over slot 1, removes the older, and reports whether it met the fault.
		run := func(t *testing.T, id ID, step int, recovers bool) bool {
			folder := newFaulty()
			s := NewStore(folder)
			require.NoError(t, send(s.Create, at(1), old))
			folder.steps, folder.failAt, folder.recovers = 0, step, recovers
			err := save(s, id)
			committed := err == nil
			if committed && id != at(1) {
				err = s.Remove(at(1))
			}
			require.Equal(t, folder.steps >= step, errors.Is(err, errFault), "step %d: %v", step, err)
			if recovers {
				for _, name := range names(t, folder) {
					assert.False(t, isTemp(name), "step %d left %s", step, name)
				}
			}
			for _, rebooted := range folder.reboots(t) {
				after := NewStore(rebooted)
				require.NoError(t, after.Sweep(ours))
				ids, err := after.List(ours)
				require.NoError(t, err)
				require.NotEmpty(t, ids)
				require.Len(t, names(t, rebooted), len(ids))
				newest, err := load(after, ids[0])
				require.NoError(t, err)
				isFresh := ids[0] == id && bytes.Equal(newest, fresh)
				require.True(t, isFresh || !committed && ids[0] == at(1) && bytes.Equal(newest, old), "step %d", step)
			}
			return err != nil
		}
		t.Run(name, func(t *testing.T) {
			for _, id := range []ID{at(1), at(2)} {
				step := 1
				for run(t, id, step, false) && run(t, id, step, true) {
					step++
				}
				assert.Greater(t, step, 8)
			}
		})
	}
}
