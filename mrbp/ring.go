package mrbp

import (
	"cmp"
	"math/bits"
	"slices"
	"sort"

	"github.com/google/uuid"
)

const (
	// MaxMembers is the size limit of a ring.
	MaxMembers = 64
	// MaxName is the length limit of a member's name, in bytes.
	MaxName = 64
	// minAfterEviction: a ring of two stops for good at its next loss.
	minAfterEviction = 3
	// maxWindow is W for the largest ring and the longest R.
	maxWindow = 3*maxRecovery + MaxMembers
)

// A Member is a unit with a place in the token passing list.
type Member struct {
	Unit   uuid.UUID
	Name   string
	Number uint32 // its short name on the air: given at each join, never reused, never 0
}

// A ring is the token passing list from one slot on. It never changes.
type ring struct {
	From    uint64
	Members []Member // by Number
	Turn    uint64   `codec:",omitempty"` // the slots that a site owns in a row; 0 for one
	Absent  seats    `codec:",omitempty"` // those that own none
	Timing  *Timing  `codec:",omitempty"` // nil while it is the founder's
	window  uint64   // W, while it is in force
}

func (r *ring) size() int     { return len(r.Members) }
func (r *ring) majority() int { return r.size()/2 + 1 }

// site is the seat that owns slot n.
func (r *ring) site(n uint64) int {
	seat := int(n / r.turn() % uint64(r.size()-r.Absent.count()))
	for absent := r.Absent; absent != 0 && bits.TrailingZeros64(uint64(absent)) <= seat; absent &= absent - 1 {
		seat++
	}
	return seat
}

func (r *ring) turn() uint64 { return max(r.Turn, 1) }

// turnEnd is the last slot of the turn that slot n is in, if the ring stays in force.
func (r *ring) turnEnd(n uint64) uint64 { return n - n%r.turn() + r.turn() - 1 }

// seatOf returns a unit's place in the list, or -1.
func (r *ring) seatOf(unit uuid.UUID) int {
	return slices.IndexFunc(r.Members, func(m Member) bool { return m.Unit == unit })
}

func (r *ring) seatNumbered(number uint32) int {
	seat := sort.Search(r.size(), func(i int) bool { return r.Members[i].Number >= number })
	if seat == r.size() || r.Members[seat].Number != number {
		return -1
	}
	return seat
}

func (r *ring) seatNamed(name string) int {
	return slices.IndexFunc(r.Members, func(m Member) bool { return m.Name == name })
}

// A schedule says who owns and who votes on each slot that is still open.
//
// A change committed in slot j takes effect at
//
//	effect(j) = max(effect(j-1), j + W)
//
// with W the window of the ring in force at j. So whatever slots Through+1 and
// later turn out to hold, they cannot touch a slot up to the horizon, and all
// units that act on such a slot agree on its ring.
type schedule struct {
	Timing  Timing  // the founder's
	Through uint64  // every slot up to this one is committed
	Effect  uint64  // effect(Through)
	Rings   []*ring // the one in force at Through+1, then those to come
}

func (s *schedule) newRing(from uint64, members []Member, retuned *Timing) *ring {
	r := &ring{From: from, Members: members, Timing: retuned}
	r.Turn, r.window = s.timingOf(r).turn(r.size()), s.timingOf(r).window(r.size())
	return r
}

func (s *schedule) timingOf(r *ring) Timing { return *cmp.Or(r.Timing, &s.Timing) }

// roster is the newest ring: it holds every change committed so far.
func (s *schedule) roster() *ring { return s.Rings[len(s.Rings)-1] }

// window is W for the first open slot.
func (s *schedule) window() uint64 { return s.Rings[0].window }

// horizon is the last slot whose ring is known: effect(Through+1) - 1.
func (s *schedule) horizon() uint64 { return max(s.Effect, s.Through+1+s.window()) - 1 }

// ringAt returns the ring of an open slot up to the horizon.
func (s *schedule) ringAt(n uint64) *ring {
	i := len(s.Rings) - 1
	for i > 0 && s.Rings[i].From > n {
		i--
	}
	return s.Rings[i]
}

// advance commits the slots up to n, in one stride per ring.
func (s *schedule) advance(n uint64) {
	for s.Through < n {
		end := n
		if len(s.Rings) > 1 {
			end = min(n, s.Rings[1].From-1)
		}
		s.Through, s.Effect = end, max(s.Effect, end+s.window())
		if len(s.Rings) > 1 && s.Rings[1].From == end+1 {
			s.Rings = s.Rings[1:]
		}
	}
}

// change records a new roster, committed in slot Through. A nil timing keeps the last.
func (s *schedule) change(members []Member, timing *Timing) {
	rings := slices.Clone(s.Rings)
	if s.roster().From == s.Effect {
		rings = rings[:len(rings)-1]
	}
	s.Rings = append(rings, s.newRing(s.Effect, members, cmp.Or(timing, s.roster().Timing)))
}

// possible reports whether advance and change could have made s.
func (s *schedule) possible() bool {
	if len(s.Rings) == 0 || s.Through > maxSlot || s.Effect > s.Through+maxWindow {
		return false
	}
	var highest uint32
	before := &ring{}
	for i, r := range s.Rings {
		if r == nil || r.size() == 0 || r.size() > MaxMembers || r.From <= before.From || (r.From > s.Through+1) != (i > 0) {
			return false
		}
		if t := s.timingOf(r); t.Validate() != nil || r.Turn != t.turn(r.size()) || !r.mayLack(r.Absent) {
			return false
		}
		var previous uint32
		for _, m := range r.Members {
			if m.Number <= previous || m.Number <= highest && before.seatNumbered(m.Number) < 0 {
				return false
			}
			previous = m.Number
		}
		highest, before = max(highest, previous), r
	}
	return true
}
