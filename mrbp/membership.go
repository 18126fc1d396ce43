package mrbp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire/pack"
)

// ErrTwin reports that the group has seen this unit's identity do things that
// its data folder has no record of. Its votes can no longer be trusted.
var ErrTwin = errors.New("this identity is in use elsewhere, or its data folder was copied or restored from an older state")

// maxSponsored bounds the petitions that a member remembers having taken on.
const maxSponsored = 4 * MaxMembers

// membership is a unit's way into and out of the ring.
//
// Only members are sources. Any other unit petitions a neighbour, which
// proposes the join, or an observer's barrier, as its own message.
type membership struct {
	petitionAt time.Duration
	petitions  int    // sent for the present request
	barrier    []byte // what an observer is waiting to see in the log
	rivalFrom  uint64 // the slot at which a member with this unit's name was first seen
	challenge  []byte // the barrier that a joiner awaits before it gives up
	provedAt   uint64 // the slot that had it

	seatedAt  time.Duration
	evictions int // in a row, each soon after joining

	leave    MessageID // this unit's request to leave, unless it was refused
	lastSlot uint64    // the last one that a leaver votes on
	left     bool

	sponsored map[uuid.UUID]sponsorship
}

func (m *membership) leaving() bool { return m.leave != MessageID{} }

type sponsorship struct {
	data string
	at   time.Duration
}

// followRoster brings the unit in line with a changed schedule.
func (u *Unit) followRoster() {
	u.followTiming()
	u.listPeers()
	u.spreadAsking()
	roster, m := u.ledger.schedule.roster(), &u.membership
	var number uint32
	if seat := roster.seatOf(u.self.Unit); seat >= 0 {
		number = roster.Members[seat].Number
	}
	if number == u.self.Number {
		return
	}
	waiting := u.outbox.unstarted()
	if u.self.Number != 0 {
		// What the old stream had not committed never will, and nothing queued behind it may overtake it.
		u.out.Unseated, u.out.Void, waiting = true, append(u.out.Void, waiting...), nil
	}
	u.outbox = outbox{source: source{number, u.boot}, totals: []int64{0}, probing: true}
	for _, p := range waiting {
		u.outbox.queue(p)
	}
	u.self.Number, m.petitions, m.rivalFrom = number, 0, 0
	if number != 0 {
		m.seatedAt = u.now
		return
	}
	m.lastSlot = roster.From - 1
	if u.now-m.seatedAt > 4*u.timing.EvictAfter {
		m.evictions = 0
	}
	m.petitionAt = u.now + u.timing.recovery()<<min(m.evictions, 6)
	m.evictions++
}

// checkOwnStream stops a unit whose messages, by the log, came from a later run than its own.
func (u *Unit) checkOwnStream() {
	if u.self.Number == 0 {
		return
	}
	if next, alive := u.ledger.next(u.outbox.source); !alive || next > u.outbox.sent {
		u.out.Err = ErrTwin
	}
	if m := &u.membership; m.leaving() && u.Spent(m.leave) {
		m.leave = MessageID{} // committed, and yet this unit has its seat
	}
}

// Petition has a neighbour propose a barrier with this data, for an observer, which
// cannot propose. The data is at most 128 bytes. The unit repeats it until
// Petition is called again; nil ends it.
func (u *Unit) Petition(barrier []byte) {
	u.membership.barrier, u.membership.petitions, u.membership.petitionAt = barrier, 0, 0
}

// seekSeat does what a unit off the roster has to: finish leaving, or ask to join.
func (u *Unit) seekSeat() {
	m := &u.membership
	switch {
	case u.self.Number != 0:
	case m.leaving():
		// Until the new ring has passed the old one's slots, it may need this unit's votes and data.
		m.left = m.left || u.majorityPassed(u.ledger.schedule.roster(), m.lastSlot)
	case !u.current:
	case u.observer:
		if m.barrier != nil {
			u.petition(Barrier, m.barrier)
		}
	case u.slotNow() > u.disk.reserved: // its disk does not sync, so its seat would be one that never votes
	default:
		u.askToJoin()
	}
}

// askToJoin petitions for a new seat, or for that of a member with this unit's name whose mark has stopped.
func (u *Unit) askToJoin() {
	roster, m := u.ledger.schedule.roster(), &u.membership
	switch seat := roster.seatNamed(u.self.Name); {
	case seat >= 0:
		rival := u.peer(roster.Members[seat].Number)
		m.rivalFrom = cmp.Or(m.rivalFrom, u.slotNow())
		if rival.blocked {
			u.petition(Join, joinRequest(u.self, rival.Number, u.ledger.level))
		} else if rival.mark > m.rivalFrom+2*u.ledger.schedule.window() {
			u.giveUp(fmt.Errorf("%w: %q", ErrNameTaken, u.self.Name), rival.mark)
		}
	case roster.size() == MaxMembers:
		u.giveUp(ErrRingFull, u.committed())
	default:
		u.petition(Join, joinRequest(u.self, 0, u.ledger.level))
	}
}

// giveUp stops the unit for a reason that held at slot n, if that slot is of
// the present. A recording can make a view current, so the unit first has a
// barrier committed that only this run can have asked for.
func (u *Unit) giveUp(reason error, n uint64) {
	switch m := &u.membership; {
	case m.provedAt == 0:
		m.challenge = pack.Uint(slices.Clone(u.self.Unit[:]), u.boot)
		u.petition(Barrier, m.challenge)
	case n >= m.provedAt:
		u.out.Err = reason
	}
}

func (m *membership) watchChallenge(rec *Record) {
	answers := func(in *message) bool { return in.kind == Barrier && bytes.Equal(in.data, m.challenge) }
	if m.challenge != nil && slices.ContainsFunc(rec.messages, answers) {
		m.challenge, m.provedAt = nil, rec.Slot()
	}
}

func (u *Unit) petition(kind Kind, data []byte) {
	m := &u.membership
	if !u.reached(m.petitionAt) {
		return
	}
	if sponsors := u.recruit(nil, m.petitions); len(sponsors) > 0 {
		w := u.newFrame()
		w.helpers(sponsors[:1])
		w.petition(kind, data)
		u.send(kindPetition, w)
		m.petitions++
		m.petitionAt = u.now + u.lap() + u.timing.recovery() + u.jitter(u.timing.recovery())
		u.wakeAt(m.petitionAt)
	}
}

// sponsor proposes a neighbour's petition. The expiry keeps a sponsor that is
// cut off from seating, much later, a unit that has since gone.
func (u *Unit) sponsor(from uuid.UUID, kind Kind, data []byte) {
	m := &u.membership
	if !u.current || u.self.Number == 0 || m.leaving() || kind == Join && u.ledger.schedule.roster().seatOf(from) >= 0 {
		return
	}
	life := u.timing.Tau1(len(u.ledger.Members()))
	if old, ok := m.sponsored[from]; ok && old.data == string(data) && u.now-old.at < life || u.outbox.sponsoring() >= maxSponsored {
		return
	}
	if m.sponsored == nil || len(m.sponsored) >= maxSponsored {
		m.sponsored = map[uuid.UUID]sponsorship{}
	}
	m.sponsored[from] = sponsorship{string(data), u.now}
	u.outbox.queue(&Proposal{Kind: kind, Data: slices.Clone(data), Expiry: u.group + life, sponsored: true})
}

func (u *Unit) longGone(p *peer) bool {
	return p.blocked && u.timing.due(u.lag(p)) >= u.timing.EvictAfter
}

// toEvict lists the members that this unit, as site, proposes to evict.
func (u *Unit) toEvict() (numbers []uint32) {
	members := u.ledger.Members()
	for _, m := range members {
		p := u.peer(m.Number)
		if !u.longGone(p) || len(members)-len(numbers) <= minAfterEviction {
			continue
		}
		if !u.said(func(a *ack) bool { return slices.Contains(a.evict, m.Number) }) {
			numbers = append(numbers, m.Number)
		}
	}
	return numbers
}
