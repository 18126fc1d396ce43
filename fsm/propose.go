package fsm

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/replica"
)

// MaxCommand is the size limit of an encoded command.
const MaxCommand = 1 << 20

// encodingSlack lets a slice of exactly MaxCommand bytes through, with its msgpack header.
const encodingSlack = 5

// An Option changes how a command is proposed.
type Option func(*options)

type options struct {
	urgent bool
	bulk   bool
	within time.Duration
	key    string
}

func gather(list []Option) (o options) {
	for _, option := range list {
		option(&o)
	}
	return o
}

// Urgent spends more frames to commit sooner. At the elastic pace that matters only under load.
// The command still waits for this unit's earlier ones, unless those are [Bulk].
func Urgent() Option { return func(o *options) { o.urgent = true } }

// Bulk lets this unit's later commands and reads overtake the command, so that a large one, such as
// a map, holds none of them up. It overtakes nothing itself, and bulk commands keep their order.
// It cannot also be [Urgent]. While the group is at protocol level 1, nothing overtakes it.
func Bulk() Option { return func(o *options) { o.bulk = true } }

// Within has every unit abort the command, with [ErrExpired], unless it is ordered within d.
// The proposal ends soon after that in any case: with [ErrUnknown], if it was sent and the
// unit has since been cut off.
func Within(d time.Duration) Option {
	const century = 100 * 365 * 24 * time.Hour // a longer time would not fit in a frame
	return func(o *options) { o.within = min(max(d, 1), century) }
}

// IdempotencyKey has the command applied at most once, however often and on
// whichever units it is proposed with this key. A repeat gets the first one's
// index and result. A key has at most 256 bytes. The group remembers the latest
// 65,536. Past 16 MiB of keys and results a unit drops the oldest results: a
// repeat of one gets a Duplicate receipt, and an error that wraps [ErrUnknown].
// Another attempt may have been applied, so a failure wraps ErrUnknown unless the command itself is refused.
// The option is refused if msgpack would lose part of a result, as it would of
// an error or any other interface.
func IdempotencyKey(key string) Option { return func(o *options) { o.key = key } }

// A Receipt is for a command that has committed, and has been applied on this unit.
type Receipt[R any] struct {
	Index     uint64
	Result    R
	Delay     time.Duration // from the proposal until then
	Duplicate bool          // its idempotency key had been used, so nothing was applied now
}

// Propose has a command applied on every unit, and waits until it is applied on
// this one. While the unit is not Active, the command waits unsent; see
// [Within]. One unit's commands are applied in the order proposed, but see [Bulk].
//
// An error wraps [ErrNotApplied] or [ErrUnknown]. If ctx ends first, the
// proposal is given up as by [Pending.Cancel].
func (n *Node[C, R]) Propose(ctx context.Context, command C, options ...Option) (Receipt[R], error) {
	if err := errors.Join(ctx.Err(), n.machine.guard.check()); err != nil {
		return Receipt[R]{}, proposal.Request{Keyed: gather(options).key != ""}.Refusal(err)
	}
	p, err := n.Submit(command, options...)
	if err != nil {
		return Receipt[R]{}, err
	}
	return p.settle(ctx)
}

// Submit is Propose without the wait, for control loops and for pipelining.
func (n *Node[C, R]) Submit(command C, options ...Option) (*Pending[Receipt[R]], error) {
	o, codec := gather(options), n.machine.scope.codec
	if len(o.key) > replica.MaxKey {
		return nil, notApplied(fmt.Errorf("the idempotency key has %d bytes, and the limit is %d", len(o.key), replica.MaxKey))
	}
	if o.bulk && o.urgent {
		return nil, notApplied(errors.New("a command cannot be both bulk and urgent"))
	}
	if o.key != "" && n.machine.lossyResult != nil {
		return nil, notApplied(fmt.Errorf("a repeat under this idempotency key would not get the same result: %w; change that, or set Config.Codec", n.machine.lossyResult))
	}
	data, err := encodeCommand(codec, command, true)
	if err != nil {
		return nil, notApplied(err)
	}
	needs, err := n.machine.needs(command)
	if err != nil {
		return nil, notApplied(err)
	}
	r := proposal.Request{Data: replica.CommandOp(n.machine.version, o.key, data), Urgent: o.urgent, Bulk: o.bulk, Within: o.within, Command: true, Version: needs, Keyed: o.key != ""}
	return submit(n, r, func(t *proposal.Ticket) (Receipt[R], error) {
		out := t.Outcome
		receipt := Receipt[R]{Index: out.Index, Delay: t.Delay, Duplicate: out.Duplicate}
		if out.Dropped {
			return receipt, fmt.Errorf("%w: applied as entry %d, but its result is no longer held", ErrUnknown, out.Index)
		}
		if receipt.Result, _ = out.Result.(R); out.Duplicate {
			if err := codec.Unmarshal(out.Encoded, &receipt.Result); err != nil {
				return receipt, fmt.Errorf("%w: applied as entry %d, but its result cannot be decoded: %w", ErrUnknown, out.Index, err)
			}
		}
		return receipt, nil
	})
}
