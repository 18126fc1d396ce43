package folder

import (
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/meter"
	"github.com/convoy/convoy/internal/wire/gauge"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
)

// A Writer syncs what the protocol asks for, on the Disk lane.
type Writer struct {
	loop     *loop.Scope
	store    log.Store
	syncTime *meter.Histogram

	started, finished uint64
	unsynced          int
	startedAt, took   time.Duration // of the last write
	recent            gauge.Trips
}

// NewWriter returns a writer that counts its writes in syncTime.
func NewWriter(l *loop.Scope, store log.Store, syncTime *meter.Histogram) *Writer {
	return &Writer{loop: l, store: store, syncTime: syncTime}
}

// Committed notes records that a later write will hold.
func (w *Writer) Committed(records []*mrbp.Record) {
	for _, rec := range records {
		w.unsynced += rec.Size()
	}
}

// Unsynced is how many bytes have committed and are not on disk yet.
func (w *Writer) Unsynced() int { return w.unsynced }

// Takes is how long the last write took, or the present one has so far if that is longer.
func (w *Writer) Takes() time.Duration {
	if w.started == w.finished {
		return w.took
	}
	return max(w.took, w.loop.Now()-w.startedAt)
}

// Usual is how long the last few writes have taken.
func (w *Writer) Usual() time.Duration { return w.recent.Usual() }

// Next returns a function that reports whether a write that starts after this call has been synced.
func (w *Writer) Next() (synced func() bool) {
	next := w.started + 1
	return func() bool { return w.finished >= next }
}

// Write syncs records and the state, trims the log through a slot unless that is 0, and then calls done.
func (w *Writer) Write(write *mrbp.Write, st State, trim uint64, done func()) {
	start, size := w.loop.Now(), w.unsynced
	w.started, w.startedAt = w.started+1, start
	w.loop.Job(loop.Disk, func() (func(), error) {
		b := log.Batch{Delete: write.Delete, Trim: trim}
		for _, rec := range write.Put {
			b.Put = append(b.Put, log.Record{Slot: rec.Slot(), Data: rec.Bytes()})
		}
		if err := Write(w.store, b, st); err != nil {
			return nil, fmt.Errorf("writing the log: %w; mend the disk or free some space, and start the unit again", err)
		}
		return func() {
			w.finished, w.unsynced = w.finished+1, w.unsynced-size
			w.took = w.loop.Now() - start
			w.syncTime.Observe(w.took)
			w.recent.Add(w.took)
			done()
		}, nil
	})
}

// Reset empties the log and syncs the state, and then calls done.
func (w *Writer) Reset(st State, done func()) {
	w.loop.Job(loop.Disk, func() (func(), error) { return done, Write(w.store, log.Batch{Reset: true}, st) })
}
