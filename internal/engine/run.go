package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/engine/apply"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/internal/engine/transfer"
	"github.com/convoy/convoy/internal/engine/witness"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
)

// maxBacklog bounds what has committed and still waits for the machine and entry
// hooks, or for the disk. Past it the unit stops committing, and so falls behind.
const maxBacklog = 32 << 20

func (e *Engine) overloaded() bool {
	return max(e.pipeline.Backlog()+e.history.Undelivered(), e.writer.Unsynced()) > maxBacklog
}

// run steps the protocol, and hands what it asks for to the parts.
func (e *Engine) run() {
	now := e.loop.Now()
	e.unit.Pause(e.overloaded())
	e.unit.Direct(e.link.Paths().Direct())
	e.unit.Unapplied(cmp.Or(e.history.Waiting().Slot, e.pipeline.Waiting().Slot))
	if note, changed := e.alarm.Step(e.groupTime()); changed {
		e.unit.Note(note)
	}
	out := e.unit.Step(now)
	if out.Err != nil {
		e.loop.Stop(explain(out.Err))
		return
	}
	before := e.view
	if e.view, e.viewAt = e.unit.View(), now; e.view.Level > before.Level {
		e.log.Info("the group is at a higher protocol level from here on, and cannot be turned back", "protocol_level", e.view.Level)
	}
	e.loop.WakeAt(out.Next)
	for _, f := range out.Frames {
		e.link.Send(seal.Ring, e.state.Group, f)
	}
	if e.writer.Committed(out.Commits); out.Write != nil {
		e.write(out.Write)
	}
	e.proposals.Track(out.Started, out.Void)
	e.pipeline.Step(out.Commits, e.view.Time, e.tau1())
	if out.Unseated {
		e.pipeline.Then(e.proposals.Sweep())
	}
	if e.view.Left && !before.Left {
		e.pipeline.Then(func() { e.loop.Stop(nil) })
	}
	e.client.Step(transfer.Need{View: &e.view, Evidence: e.watcher.Wanting(now), Full: e.overloaded()})
}

// write syncs what the protocol asked for, and compacts the log in the same transaction.
func (e *Engine) write(w *mrbp.Write) {
	st, obsolete := &e.state, e.shelf.Compact(w, e.server)
	var trim uint64
	if base := e.shelf.Base(); base > st.Base {
		st.Base, trim = base, base
	}
	st.Saved, st.Level, st.Evidence = w.Saved, w.Level, e.book.Bytes()
	st.Index, st.Hash = e.position.Index, slices.Clone(e.position.Hash[:])
	if w.Level > 1 {
		st.Waits, st.Uptime = e.alarm.Save()
	}
	e.writer.Write(w, *st, trim, func() {
		e.unit.Synced(e.loop.Now())
		e.shelf.Remove(obsolete)
	})
}

func (e *Engine) updateMode() {
	v, s := &e.view, mode.Standing{Index: e.position.Index}
	if e.phase == running {
		s.Current, s.Overdue, s.Member = v.Current, v.Overdue, v.Member || v.Leaving
		s.Slow, s.SlowHook = e.overdue(e.pipeline.Waiting()), e.overdue(e.history.Waiting())
		s.Committed, s.Applied = e.pipeline.Progress()
	}
	e.modes.Step(s)
}

func (e *Engine) overdue(t apply.Turn) bool { return t.Slot != 0 && e.loop.Reached(t.By) }

// patience is how long a proposal that was sent may wait for its outcome after
// its expiry. A unit that is current learns the outcome by τ1, or is blocked.
func (e *Engine) patience() time.Duration {
	if !e.view.Current {
		return 0
	}
	return e.tau2() + e.lockstepAllowance()
}

// declareVersion tells the group which version of the machine this unit runs, until the log has it.
func (e *Engine) declareVersion() {
	if !e.modes.Usable() || e.loop.Now() < e.declareAt {
		return
	}
	if e.declareAt = e.loop.Now() + e.tau2(); e.position.Tenures.Version(e.cfg.Name) != e.version {
		e.proposeOwn(replica.VersionOp(e.version), false, e.tau2())
		e.loop.Again()
	}
}

func (e *Engine) proposeOwn(data []byte, urgent bool, within time.Duration) {
	if e.phase == running && e.view.Member && within > 0 {
		e.proposals.SubmitOwn(data, urgent, within)
	}
}

// watchPeers turns marks into evidence and hooks: twice a slot, or now if eager.
func (e *Engine) watchPeers(eager bool) {
	if e.view.Current && !e.trusted {
		e.trusted, e.trustedFrom = true, e.groupTime()
		e.proposals.Open()
		e.loop.Again()
	}
	every := e.timing().Slot / 2
	if eager {
		every = 0
	}
	e.watcher.Step(witness.Sight{Now: e.loop.Now(), GroupTime: e.groupTime(), Tau2: e.tau2(), Level: e.view.Level, Current: e.view.Current, Ring: e.unit}, every)
}
