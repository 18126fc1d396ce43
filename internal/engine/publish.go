package engine

import (
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/engine/apply"
	"github.com/convoy/convoy/internal/engine/history"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/engine/replica"
)

var peerChanges = map[replica.Kind]mode.PeerChange{
	replica.Joined: mode.PeerJoined, replica.Left: mode.PeerLeft, replica.Evicted: mode.PeerEvicted,
}

// applied takes the result of a record that has just committed.
func (e *Engine) applied(r apply.Result) {
	e.position = r.Position
	e.setAlarms(r.HeardAt)
	e.publish(r, false)
}

// setAlarms follows the replica's position. Any new timer in it had been set by the local time heardAt.
func (e *Engine) setAlarms(heardAt time.Duration) {
	e.unit.StampBy(e.position.Alarm)
	e.alarm.Set(e.position.Waits, heardAt)
}

// hashed takes this unit's hash at a slot, and tells the others.
func (e *Engine) hashed(slot uint64, sum *[sha256.Size]byte) {
	if e.auditor.Own(slot, sum); sum != nil && e.view.Current {
		e.proposeOwn(replica.DigestOp(e.version, slot, *sum), false, 4*e.tau2())
	}
}

// publish tells all who wait what a record did.
func (e *Engine) publish(r apply.Result, replayed bool) {
	// After a power cut group time resumes where it stopped, so the age of an
	// entry from before this unit's view was first current is unknown too.
	fx, aged := r.Effects, r.Aged || !e.trusted || r.Time <= e.trustedFrom
	for _, entry := range fx.Entries {
		ev := history.Event{Entry: entry, Replayed: replayed, Late: aged, Deadline: e.deadline(entry), Turn: r.Turn}
		e.history.Add(ev)
		if entry.Kind == replica.Asked && !replayed && slices.Contains(entry.Peers, e.cfg.Name) {
			e.consult(ev)
		} else if change, ok := peerChanges[entry.Kind]; ok {
			e.modes.Peer(entry.Source, change)
		}
	}
	if n := len(fx.Entries); n > 0 {
		deadline := fx.Time + e.tau2()
		if aged {
			deadline = -1
		}
		e.book.Applied(fx.Slot, fx.Entries[0].Index, fx.Entries[n-1].Index, deadline)
	}
	for _, out := range fx.Outcomes {
		if e.proposals.Resolve(out) {
			e.reissue(out.Index)
		}
	}
	for _, d := range fx.Decisions {
		if e.proposals.Decide(d) {
			e.reissue(d.Index)
		}
	}
	if !replayed {
		e.hearSurvey(fx)
	}
	for _, d := range fx.Digests {
		if e.auditor.Compare(d); !replayed {
			e.shelf.Finished(d.Source, d.Slot)
		}
	}
}

// deadline is the group time until which an entry is news.
func (e *Engine) deadline(entry replica.Entry) time.Duration {
	life := e.tau1() + e.lockstepAllowance()
	switch {
	case entry.Timer != "":
		// Its site waits longer by its own drift, and its clock may be slow beside the group's.
		return min(entry.Time, entry.Due+time.Duration(3*e.cfg.Drift*float64(entry.Delay))+e.timing().Slot) + life
	case entry.Due != 0:
		return min(entry.Time+life, entry.Due)
	}
	return entry.Time + life
}

// lockstepAllowance is how long after τ1 an entry is still in time, as Lockstep holds it until then.
func (e *Engine) lockstepAllowance() time.Duration {
	if !e.cfg.Lockstep {
		return 0
	}
	return e.timing().Tau2(0) - e.timing().Tau1(0)
}

// consult puts an action to the application, and proposes its answer.
func (e *Engine) consult(ev history.Event) {
	hook, asked := e.onAsk, e.life
	e.history.Deliver(ev, func(ev history.Event) {
		if ev.Late {
			return
		}
		accept := hook != nil && hook(ev)
		e.loop.Do(func() {
			if e.life == asked { // another group may have another action at that index
				e.proposeOwn(replica.AnswerOp(ev.Index, accept), true, ev.Due-e.groupTime())
			}
		})
	})
}

// restored notes that a snapshot has replaced the replica.
func (e *Engine) restored(p replica.Position) {
	e.modes.Roster(e.position.Tenures.At(math.MaxUint64), p.Tenures.At(math.MaxUint64))
	e.position = p
	e.book.Restart(p.Slot, p.Index)
	e.history.Restart(p.Index)
}
