package fsm

import (
	"context"
	"errors"
	"fmt"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/mrbp"
)

// WaitMembers waits until the view is current, and the named units are voting
// members that have caught up. A founder decides alone until others vote, and a
// new member does so about τ1 after it joins: only then does the group survive a loss.
func (n *Node[C, R]) WaitMembers(ctx context.Context, names ...string) error {
	if err := n.machine.guard.check(); err != nil {
		return err
	}
	return n.engine.WaitMembers(ctx, names)
}

// Leave takes this unit out of the ring, and waits until the ring no longer
// needs its votes, about τ1 later. The unit then stops. If its folder is opened
// again, it joins again.
func (n *Node[C, R]) Leave(ctx context.Context) error {
	if _, err := n.request(ctx, proposal.Request{Kind: mrbp.Leave}); err != nil {
		return fmt.Errorf("leave: %w", err)
	}
	if err := n.engine.WaitGone(ctx); err != nil {
		return fmt.Errorf("leave: it has committed, but the ring may still need this unit's votes: %w", err)
	}
	return nil
}

// Evict takes a member out of the ring now, as happens by itself after
// Timing.EvictAfter. A member that is alive joins again.
func (n *Node[C, R]) Evict(ctx context.Context, name string) error {
	err := notApplied(engine.CheckName("the name", name))
	if err == nil {
		_, err = n.request(ctx, proposal.Request{Kind: mrbp.Evict, Data: []byte(name)})
	}
	if err != nil {
		return fmt.Errorf("evict %q: %w", name, err)
	}
	return nil
}

// Reform founds a new group of one on this unit's state, for when a majority
// is gone for good. Entries that this unit lacks are lost to the new group, and
// the two histories never mix. The other survivors follow with [Node.DiscardAndJoin].
//
// group names the new group; "" keeps the name. Reform fails with
// [ErrGroupAlive] while the view is current. It waits until the unit is Active.
func (n *Node[C, R]) Reform(ctx context.Context, group string) error {
	if err := errors.Join(n.machine.guard.check(), checkGroup(group)); err != nil {
		return err
	}
	return n.engine.Reform(ctx, group, nil)
}

// ReformWith is [Node.Reform] with a new timing, for a group that commits nothing at its old one.
func (n *Node[C, R]) ReformWith(ctx context.Context, group string, timing Timing) error {
	if err := errors.Join(n.machine.guard.check(), checkGroup(group), timing.Validate()); err != nil {
		return err
	}
	return n.engine.Reform(ctx, group, new(mrbp.Timing(timing)))
}

// DiscardAndJoin discards this unit's log and state, and joins a group that was
// re-formed, never the one that it was in. A unit that was only cut off or
// evicted needs no call: it rejoins by itself.
//
// group is as for [Node.Reform]. It waits until the unit is Active; if ctx ends
// first, the unit goes on looking.
func (n *Node[C, R]) DiscardAndJoin(ctx context.Context, group string) error {
	if err := errors.Join(n.machine.guard.check(), checkGroup(group)); err != nil {
		return err
	}
	return n.engine.Rejoin(ctx, group)
}
