package mrbp

import (
	"math/bits"
	"time"

	"github.com/convoy/convoy/internal/wire/pack"
)

// An empty ACK is not synced. A unit syncs a *reservation* instead, and issues no
// ACK beyond it. After a restart it can only leave its slots up to there empty.

const (
	// reserveAhead is how far a sync moves the reservation.
	reserveAhead = time.Second
	// reserveIdle is the same for a sync that has no other purpose, at the elastic pace. It spares the flash.
	reserveIdle = 5 * time.Second
)

// partStarting is the part of a frame that holds a coldStart.
var partStarting = pack.Optional(2)

// A coldStart is a set of members that have restarted and are not current yet, and the
// furthest of their old reservations. If they are a majority, the ring has stood
// still, and nobody could use the slots up to there. So the clock skips them.
type coldStart struct {
	members crowd
	until   uint64
}

func (u *Unit) reserveStep() time.Duration {
	if u.timing.elastic() && u.disk.dueAt == 0 && u.current {
		return reserveIdle
	}
	return reserveAhead
}

// starting reports whether c is worth a word. A shorter skip would not make a unit that stayed on prove its view again.
func (u *Unit) starting(c coldStart) bool {
	return u.timing.elastic() && !u.wasCurrent() && c.until > u.committed()+2*u.ledger.schedule.window()
}

// skipReserved adds what a frame says to this unit's own cold start, and skips if it may.
func (u *Unit) skipReserved(heard coldStart) {
	c, r := &u.disk.cold, u.ledger.schedule.Rings[0]
	if seat := r.seatOf(u.self.Unit); seat >= 0 && c.members == 0 {
		*c = coldStart{crowdOf(r.Members[seat].Number), u.disk.tainted}
	}
	if u.starting(heard) {
		*c = coldStart{c.members | heard.members, max(c.until, heard.until)}
	}
	if u.starting(*c) && bits.OnesCount64(uint64(c.members)) >= r.majority() && c.until > u.slotNow()+2*u.ledger.schedule.window() {
		u.follow(u.timing.due(c.until), 0)
	}
}
