package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/engine/apply"
	"github.com/convoy/convoy/internal/engine/folder"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/internal/engine/shelf"
	"github.com/convoy/convoy/internal/engine/witness"
	"github.com/convoy/convoy/mrbp"
)

// ErrGroupAlive refuses to give up a group that works.
var ErrGroupAlive = errors.New("the unit has a current view, so its group is alive")

var (
	errNewGroup       = errors.New("the unit has given up its group")
	errObserverFounds = errors.New("an observer cannot found a group; open its folder as a member")
)

// found starts a group of one on the replica's state. Its first snapshot is
// synced before the folder is switched over, so a crash leaves the old state or the new.
func (e *Engine) found(timing mrbp.Timing, body int, groupTime time.Duration) {
	group, err := uuid.NewRandomFromReader(e.host)
	if err != nil {
		e.loop.Stop(err)
		return
	}
	e.enter(creating)
	charter := replica.Charter{
		Group: group, Founder: mrbp.Member{Unit: e.state.Unit, Name: e.state.Name},
		Timing: timing, Body: body, Level: e.cfg.MaxLevel, Time: groupTime,
	}
	e.scope.Job(loop.Apply, func() (func(), error) {
		fx, err := e.replica.Found(charter)
		if err != nil {
			return nil, err
		}
		shot := shelf.Write(e.snaps, e.replica.Capture(), group)
		position, ledger := e.replica.Position(), e.replica.Ledger()
		return func() {
			inherited := position.Index - uint64(len(fx.Entries))
			if e.position.Index != inherited { // the old group's last records went unpublished
				e.history.Restart(inherited)
			}
			e.position = position
			e.book.Cut(inherited)
			e.book.Restart(0, inherited)
			e.publish(apply.Result{Effects: fx, Aged: true}, false)
			e.adopt(shot.ID, ledger)
		}, shot.Sync()
	})
}

// Reform founds a new group on this unit's state, and waits until it runs. A nil timing keeps the old group's.
func (e *Engine) Reform(ctx context.Context, name string, timing *mrbp.Timing) error {
	if e.cfg.Observer {
		return errObserverFounds
	}
	return e.changeGroup(ctx, name, e.refound(timing))
}

func (e *Engine) refound(timing *mrbp.Timing) func(old *life) {
	return func(old *life) {
		old.lastIndex, e.alarm = e.position.Index, old.alarm // the timers are inherited too
		e.found(*cmp.Or(timing, new(old.unit.Timing())), old.view.Body, old.view.Time)
	}
}

// Rejoin gives up this unit's state, and waits until it has joined another group.
func (e *Engine) Rejoin(ctx context.Context, name string) error {
	return e.changeGroup(ctx, name, func(*life) {
		e.enter(discarding)
		e.state.Follower, e.state.Discarded, e.book = true, max(e.state.Discarded, e.position.Index), witness.Book{}
		e.history.GiveUp()
		e.writer.Reset(e.state, func() { e.enter(seeking) })
	})
}

// changeGroup gives up a group that does not work, and waits until the unit is in another.
func (e *Engine) changeGroup(ctx context.Context, name string, next func(old *life)) error {
	begun := false
	return e.loop.Await(ctx, func() (bool, error) {
		switch {
		case begun || e.phase == stopped:
			return begun && e.modes.Usable(), nil
		case e.phase != running:
			return false, errors.New("the unit is in no group yet")
		case e.view.Current:
			return false, ErrGroupAlive
		case e.client.Installing():
			return false, nil
		}
		begun = true
		return false, e.giveUp(name, next)
	})
}

// giveUp ends this life, starts the next under a new identity, and lets next give it a phase.
func (e *Engine) giveUp(name string, next func(old *life)) error {
	old := e.life
	st, err := folder.NewState(e.host, e.cfg.Name, cmp.Or(name, old.state.GroupName))
	if st.Shunned, st.Discarded = old.state.Group, old.state.Discarded; err == nil {
		err = e.beginLife(st)
	}
	if err != nil {
		return fmt.Errorf("making a new identity: %w", err)
	}
	old.pipeline.Flush()
	old.client.DropDownload()
	old.scope.Close()
	e.proposals.Detach(errNewGroup)
	e.log.Warn("giving up the group", "id", st.Shunned, "index", e.position.Index)
	next(old)
	return nil
}
