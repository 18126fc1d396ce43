package mrbp

// A verdict is what a unit knows of a slot's fate.
type verdict uint8

const (
	undecided verdict = iota
	empty             // holds nothing whether kept or dropped, so it needs no vote
	dropped
	kept
)

// void reports whether the slot is known to add nothing to the log.
func (v verdict) void() bool { return v == empty || v == dropped }

// A ballot is a numbered round of voting on one slot. Even ballots can only
// keep the slot and odd ones only drop it, so no leader has to pick a value.
type ballot int32

const never ballot = -1

func (b ballot) keeps() bool { return b%2 == 0 }

// A vote is one voter's position on one slot. Both numbers only grow.
type vote struct {
	floor ballot // it will vote in no lower ballot
	last  ballot // the latest ballot it voted in; never above floor
}

var noVote = vote{0, never}

// A tally is the latest vote heard from each seat of a slot's ring. Any of
// them may be stale: each rule here holds for every earlier state of a voter.
type tally []vote

func newTally(seats int) tally {
	t := make(tally, seats)
	for i := range t {
		t[i] = noVote
	}
	return t
}

// merge takes in a report, and says whether it was news.
func (t tally) merge(seat int, v vote) bool {
	old := t[seat]
	t[seat] = vote{max(old.floor, v.floor), max(old.last, v.last)}
	return t[seat] != old
}

func (t tally) majority(of func(vote) bool) bool {
	n := 0
	for _, v := range t {
		if of(v) {
			n++
		}
	}
	return n > len(t)/2
}

// agreement is the papers' function F: a majority in one ballot decides.
func (t tally) agreement() verdict {
	// Boyer and Moore's majority vote finds the only possible winner.
	b, lead := never, 0
	for _, v := range t {
		switch {
		case lead == 0:
			b, lead = v.last, 1
		case v.last == b:
			lead++
		default:
			lead--
		}
	}
	switch {
	case b == never || !t.majority(func(v vote) bool { return v.last == b }):
		return undecided
	case b.keeps():
		return kept
	default:
		return dropped
	}
}

// safe reports whether no ballot below b can ever reach the opposite verdict.
// That is so if somebody has voted in b, or if there is a majority that has
// left the lower ballots behind and whose latest vote, if any, agrees with b.
func (t tally) safe(b ballot) bool {
	if b == 0 {
		return true
	}
	latest := never
	for _, v := range t {
		if v.last == b {
			return true
		}
		if v.floor >= b && v.last != never && v.last.keeps() == b.keeps() {
			latest = max(latest, v.last)
		}
	}
	return t.majority(func(v vote) bool { return v.floor >= b && v.last <= latest })
}

func (t tally) voters() (n int) {
	for _, v := range t {
		if v.last != never {
			n++
		}
	}
	return n
}

func (t tally) highestFloor() ballot {
	var top ballot
	for _, v := range t {
		top = max(top, v.floor)
	}
	return top
}

// holder reports whether the seat's latest vote proves that it holds the slot's data.
func (t tally) holder(seat int) bool {
	return t != nil && seat >= 0 && t[seat].last != never && t[seat].last.keeps()
}
