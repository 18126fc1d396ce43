package engine

import (
	"cmp"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/folder"
	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/transfer"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

// seek is the step of a unit that has no group yet.
func (e *Engine) seek() {
	switch {
	case e.client.Installing():
	case e.client.HearsGroup():
		e.bidder.Stop()
	case !e.bidder.Bidding(), e.link.HearsNewerGroup():
		e.link.ReportSilence(e.state.GroupName, e.tau2())
	case e.bidder.Won():
		if e.link.Lately(link.WrongKey) {
			e.log.Warn("founding a group beside one that has the same name and another key; is this unit's key right?")
		}
		e.found(e.cfg.Timing, e.frameSize()-seal.Overhead, 0)
	}
	if e.bidder.Step(); e.phase == seeking {
		e.client.Step(transfer.Need{})
	}
}

// frameSize is for a new group. Unless it is given, it fits the interface, so that frames need no cutting.
func (e *Engine) frameSize() int {
	const usual, least = 1400, 576
	return cmp.Or(e.cfg.FrameSize, min(max(cmp.Or(e.host.Traits().Room, usual), least), usual))
}

// extend commits a stretch of a neighbour's log.
func (e *Engine) extend(s catchup.Segment) (err error) {
	if e.phase != running {
		return nil
	}
	records := make([]*mrbp.Record, len(s.Records))
	for i, data := range s.Records {
		if records[i], err = mrbp.ParseRecord(data); err != nil {
			return err
		}
	}
	if err := e.watcher.Merge(e.loop.Now(), s.Evidence); err != nil {
		return err
	}
	e.unit.Extend(s.After, s.Through, records)
	return nil
}

// install loads a fetched snapshot into the replica, and then moves the protocol to it.
func (e *Engine) install(id snapshot.ID) {
	first := e.unit == nil
	if !first {
		e.pipeline.Flush()
	}
	e.scope.Job(loop.Apply, func() (func(), error) {
		if !first && id.Slot <= e.replica.Position().Slot { // the log has reached it meanwhile
			return func() {
				e.client.Installed()
				e.shelf.Add(id.Slot)
			}, nil
		}
		if err := folder.Load(e.replica, e.snaps, id); err != nil {
			return nil, err
		}
		position, ledger := e.replica.Position(), e.replica.Ledger()
		return func() {
			e.counts.SnapshotsFetched++
			if e.restored(position); first {
				e.adopt(id, ledger)
			} else {
				e.jump(ledger)
			}
		}, nil
	})
}

// jump moves a running unit to the snapshot that its replica has just loaded.
func (e *Engine) jump(ledger *mrbp.Ledger) {
	e.client.Installed()
	if slot := ledger.Committed(); e.unit.Install(ledger) {
		e.shelf.Jump(slot)
	} else {
		e.shelf.Add(slot)
	}
	e.setAlarms(e.loop.Now())
	e.proposals.Blur()
	e.pipeline.Then(e.proposals.Sweep())
}

// adopt makes a snapshot's group this folder's, and starts the unit.
func (e *Engine) adopt(id snapshot.ID, ledger *mrbp.Ledger) {
	st := e.state
	st.Group, st.Base, st.Saved, st.Evidence = id.Group, id.Slot, mrbp.Saved{Committed: id.Slot}, e.book.Bytes()
	st.Level = ledger.Level()
	st.Waits, st.Uptime = e.alarm.Save()
	start := func() {
		e.state = st
		e.startUnit(ledger, []uint64{id.Slot}, nil)
		e.log.Info("in group", "name", st.GroupName, "id", st.Group)
	}
	// The sweep waits on its lane for an old group's snapshot that is still being synced. It comes
	// before the start: a unit that runs can re-form, and the sweep would take the next group's snapshot.
	e.writer.Reset(st, func() {
		e.scope.Job(loop.Files, func() (func(), error) { return start, e.snaps.Sweep(id.Group) })
	})
}
