package mrbp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/convoy/convoy/internal/wire/pack"
)

// Why a change of membership is refused.
var (
	ErrNameTaken = errors.New("a live member has this name")
	ErrRingFull  = fmt.Errorf("the ring has its limit of %d members", MaxMembers)
	ErrNotMember = errors.New("no such member")
	ErrTooFew    = errors.New("too few members would remain")
)

// enact carries out what a proposal does to the ring, and delivers it. The
// rules are judged here, at the commit, as several changes may be in flight.
func (l *Ledger) enact(d Delivery, deliver func(Delivery)) {
	roster := l.schedule.roster()
	switch {
	case d.Err != nil:
	case d.Kind == Join:
		d.Subject, d.Err = l.join(d.Data, deliver)
	case d.Kind == Retune:
		d.Err = l.retune(d.Data)
	case d.Kind == Evict:
		d.Subject, d.Err = l.evict(roster.seatNamed(string(d.Data)))
	case d.Kind == Leave && roster.size() == 1:
		d.Err = fmt.Errorf("%w: the last member cannot leave", ErrTooFew)
	case d.Kind == Leave:
		d.Subject = l.remove(roster.seatNumbered(d.Source.Number))
	}
	deliver(d)
}

// joinWithParts marks a join request of level 2, whose name has a length and may be followed by parts.
const joinWithParts = 1 << 32

// joinRequest asks for a seat for m, in place of the member numbered replaces if that is not 0.
func joinRequest(m Member, replaces uint32, level int) []byte {
	if level == 1 {
		return append(pack.Uint(slices.Clone(m.Unit[:]), uint64(replaces)), m.Name...)
	}
	return pack.Bytes(pack.Uint(slices.Clone(m.Unit[:]), uint64(replaces)|joinWithParts), []byte(m.Name))
}

// join takes only requests of the group's level. One from before a rise may be an older program's.
func (l *Ledger) join(request []byte, deliver func(Delivery)) (Member, error) {
	r := pack.NewReader(request)
	unit, shape := r.UUID(), r.Uint()
	replaces, name := uint32(shape), ""
	if l.level == 1 {
		r.Require(shape == uint64(replaces))
		name = string(r.Rest())
	} else {
		r.Require(shape == uint64(replaces)|joinWithParts)
		name = string(r.Bytes())
		r.Parts(nil)
	}
	r.Require(name != "" && len(name) <= MaxName)
	roster := l.schedule.roster()
	switch rival := roster.seatNamed(name); {
	case r.Err() != nil:
		return Member{}, r.Err()
	case roster.seatOf(unit) >= 0, rival >= 0 && roster.Members[rival].Number != replaces:
		return Member{}, ErrNameTaken
	case rival >= 0:
		deliver(Delivery{Kind: Evict, Subject: l.remove(rival)})
	case roster.size() == MaxMembers:
		return Member{}, ErrRingFull
	}
	l.numbered++
	m := Member{Unit: unit, Name: name, Number: l.numbered}
	l.schedule.change(append(slices.Clone(l.Members()), m), nil)
	l.streams = append(l.streams, stream{})
	return m, nil
}

func (l *Ledger) evict(seat int) (Member, error) {
	switch {
	case seat < 0:
		return Member{}, ErrNotMember
	case len(l.Members()) <= minAfterEviction:
		return Member{}, fmt.Errorf("%w: eviction never takes a ring below %d", ErrTooFew, minAfterEviction)
	}
	return l.remove(seat), nil
}

func (l *Ledger) remove(seat int) Member {
	gone := l.Members()[seat]
	l.schedule.change(slices.Delete(slices.Clone(l.Members()), seat, seat+1), nil)
	l.streams = slices.Delete(l.streams, seat, seat+1)
	return gone
}
