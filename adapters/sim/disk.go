package sim

import (
	"time"

	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/snapshot"
)

type disk struct {
	sync    time.Duration
	err     error
	folders map[string]dataFolder
}

type dataFolder struct {
	log       log.Store
	snapshots snapshot.Folder
}

// SetSync sets about how long the host's disk takes to sync.
func (h *Host) SetSync(d time.Duration) { h.disk.sync = d }

// FailDisk makes every write fail with err, as on a full or broken disk; nil
// mends it. A log write that fails may have reached the disk all the same.
func (h *Host) FailDisk(err error) { h.disk.err = err }

func (d *disk) open(w *World, dir string) (log.Store, snapshot.Folder) {
	f, ok := d.folders[dir]
	if !ok {
		f = dataFolder{log.Memory(), snapshot.Memory()}
	}
	if dir == "" {
		return f.log, f.snapshots
	}
	if d.folders == nil {
		d.folders = map[string]dataFolder{}
	}
	d.folders[dir] = f
	return faultyLog{f.log, d, w}, faultyFolder{f.snapshots, d}
}

type faultyLog struct {
	log.Store
	disk  *disk
	world *World
}

func (l faultyLog) Write(b log.Batch) error {
	if l.disk.err == nil || l.world.chance(0.5) {
		if err := l.Store.Write(b); err != nil {
			return err
		}
	}
	return l.disk.err
}

type faultyFolder struct {
	snapshot.Folder
	disk *disk
}

func (f faultyFolder) Create(name string) (snapshot.File, error) {
	file, err := f.Folder.Create(name)
	if err != nil {
		return nil, err
	}
	return faultyFile{file, f.disk}, nil
}

type faultyFile struct {
	snapshot.File
	disk *disk
}

func (f faultyFile) Write(p []byte) (int, error) {
	if f.disk.err != nil {
		return 0, f.disk.err
	}
	return f.File.Write(p)
}

func (f faultyFile) Sync() error {
	if f.disk.err != nil {
		return f.disk.err
	}
	return f.File.Sync()
}
