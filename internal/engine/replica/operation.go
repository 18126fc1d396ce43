package replica

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
	"github.com/convoy/convoy/mrbp"
)

// ErrVersion reports an entry or a snapshot from a newer program than this one.
var ErrVersion = errors.New("unknown machine version")

// The first byte of a proposal's data says which operation it is.
const (
	opCommand byte = iota + 1
	opAsk
	opAnswer
	opAudit
	opDigest
	opVersion
	opWithParts // from level 2 on: parts after their length, and then another operation or none
)

// CommandOp encodes a command. A key that is not empty makes it apply at most once. The proposer's
// version goes with the key, since the commands that come with it can be compared only within a version.
func CommandOp(version uint32, key string, command []byte) []byte {
	b := pack.Bytes(append(make([]byte, 0, 8+len(key)+len(command)), opCommand), []byte(key))
	if key != "" {
		b = pack.Uint(b, uint64(version))
	}
	return append(b, command...)
}

// AskOp encodes a command that applies only if all peers accept it by the deadline.
func AskOp(deadline time.Duration, peers []string, command []byte) []byte {
	b := pack.Uint(pack.Time([]byte{opAsk}, deadline), uint64(len(peers)))
	for _, name := range peers {
		b = pack.Bytes(b, []byte(name))
	}
	return append(b, command...)
}

// AnswerOp encodes its source's answer to an action.
func AnswerOp(action uint64, accept bool) []byte {
	if accept {
		return pack.Uint([]byte{opAnswer, 1}, action)
	}
	return pack.Uint([]byte{opAnswer, 0}, action)
}

// AuditOp encodes a call for every member's digest.
func AuditOp() []byte { return []byte{opAudit} }

// A Digest is the hash of one unit's machine after a slot.
type Digest struct {
	Source  string
	Version uint32 // of that machine; only equal versions write equal bytes
	Slot    uint64
	Sum     [sha256.Size]byte
}

// DigestOp encodes its source's digest.
func DigestOp(version uint32, slot uint64, sum [sha256.Size]byte) []byte {
	return append(pack.Uint([]byte{opDigest}, uint64(version), slot), sum[:]...)
}

// operate carries out a proposal, and reports whether it counts towards the
// next snapshot. Digests do not, as each snapshot brings more of them.
func (r *Replica) operate(d mrbp.Delivery, out *Outcome) bool {
	in := pack.NewReader(d.Data)
	e := Entry{Source: d.Source.Name, Due: d.Expiry}
	var act func()
	op := in.Byte()
	if op == opWithParts && r.ledger.Level() > 1 {
		parts := pack.NewReader(in.Bytes())
		parts.Parts(func(tag pack.Tag) bool { return r.fx.readPart(e.Source, parts, tag) })
		if in.Require(parts.Err() == nil); in.More() {
			op = in.Byte()
		} else {
			act = func() {}
		}
	}
	switch op {
	case opCommand:
		var version uint32
		key := in.Bytes()
		if len(key) > 0 {
			version = in.Uint32()
		}
		e.Kind, e.Command = Command, in.Rest()
		act = func() { r.command(e, string(key), version, out) }
	case opAsk:
		e.Kind, e.Due = Asked, in.Time()
		for range in.Max(mrbp.MaxMembers) {
			e.Peers = append(e.Peers, string(in.Bytes()))
		}
		e.Command = in.Rest()
		act = func() {
			out.Index = r.Index + 1
			out.Err = r.ask(e)
		}
	case opAnswer:
		accept, action := in.Byte() == 1, in.Uint()
		act = func() { r.answer(action, e.Source, accept) }
	case opAudit:
		act = func() { r.fx.Audit = true }
	case opDigest:
		digest := Digest{Source: e.Source, Version: in.Uint32(), Slot: in.Uint()}
		copy(digest.Sum[:], in.Take(sha256.Size))
		act = func() { r.fx.Digests = append(r.fx.Digests, digest) }
	case opVersion:
		version := in.Uint32()
		act = func() { r.declare(e.Source, version) }
	}
	if act == nil || in.Err() != nil {
		// Skipping what a newer unit understands would split the replicas in silence.
		r.err = fmt.Errorf("%w: %q proposed operation %d in a form that this program does not know; upgrade it", ErrVersion, e.Source, op)
		return false
	}
	act()
	return op != opDigest
}
