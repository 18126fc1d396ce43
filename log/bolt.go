package log

import (
	"bytes"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"go.etcd.io/bbolt"
)

// Scan copies records out in runs. A run starts at one record and doubles, so
// a caller that stops early pays for at most twice what it took.
const (
	maxRunRecords = 1024
	maxRunBytes   = 1 << 20
)

type boltStore struct {
	path   string
	db     *bbolt.DB
	file   *os.File      // db's own, which it closes
	synced atomic.Uint64 // the last transaction known to be on disk

	writing sync.Mutex // Readers never take it, so they do not wait for a sync.
	failure error      // guarded by writing
}

func (s *boltStore) State() (state []byte, err error) {
	err = s.view(func(c *contents) error {
		data, err := c.state()
		state = bytes.Clone(data)
		return err
	})
	return state, explain(s.path, err)
}

func (s *boltStore) Scan(after uint64, each func(Record) bool) error {
	for limit := 1; ; limit = min(2*limit, maxRunRecords) {
		run, err := s.readRun(after, limit)
		if err != nil || len(run) == 0 {
			return explain(s.path, err)
		}
		for _, r := range run {
			if !each(r) {
				return nil
			}
			after = r.Slot
		}
	}
}

func (s *boltStore) readRun(after uint64, limit int) (run []Record, err error) {
	size := 0
	err = s.view(func(c *contents) error {
		return c.scan(after, func(r Record, _ uint32) bool {
			run = append(run, Record{r.Slot, bytes.Clone(r.Data)})
			size += len(r.Data)
			return len(run) < limit && size < maxRunBytes
		})
	})
	return run, err
}

func (s *boltStore) view(read func(*contents) error) error {
	if err := checkSomeMeta(s.file); err != nil {
		return err
	}
	synced := s.synced.Load()
	return s.transact(false, func(tx *bbolt.Tx) error {
		// A concurrent Write can put the file ahead of synced, never behind.
		c, err := load(tx, max(synced, uint64(tx.ID())))
		if err != nil {
			return err
		}
		return read(c)
	})
}

func (s *boltStore) Write(b Batch) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.failure != nil {
		return refusedAfter(s.failure)
	}
	// After a failed sync the kernel may drop the pages and report the next
	// sync as a success, so no later write can be trusted.
	s.failure = explain(s.path, s.write(b))
	return s.failure
}

func (s *boltStore) write(b Batch) error {
	if err := b.validate(); err != nil {
		return err
	}
	if _, err := currentMeta(s.file); err != nil {
		return err
	}
	return s.transact(true, func(tx *bbolt.Tx) error {
		c, err := load(tx, s.synced.Load())
		if err != nil {
			return err
		}
		if err := c.apply(b); err != nil {
			return err
		}
		if err := tx.Commit(); err != nil {
			return err
		}
		s.synced.Store(c.Txid)
		return nil
	})
}

// transact runs body in a transaction. The file was sound at Open, but it can
// be damaged later, and then bbolt panics or its memory map faults.
func (s *boltStore) transact(writable bool, body func(*bbolt.Tx) error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damagef("bbolt cannot read it: %v", cause)
		}
	}()
	tx, err := s.db.Begin(writable)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // It fails only if tx has ended.
	return body(tx)
}

func (s *boltStore) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return explain(s.path, s.db.Close())
}
