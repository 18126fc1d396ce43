package mrbp

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// After a power cut no mark is known, and in an old group each unknown one is far from the sender's slot.
func TestMarksCrossHopsInAFullOldRingWithSmallFrames(t *testing.T) {
	month := rigTiming.slots(30 * 24 * time.Hour)
	self := rigMember(0)
	u := New(Config{Unit: self.Unit, Name: self.Name, Boot: 2}, ringOf(MaxMembers, month), Saved{Committed: month, Reserved: month}, nil, 1)
	u.peer(2).mark, u.peer(40).mark = month-1, month+1
	w := u.newFrame()
	u.gossip(w, month)
	var f frame
	require.NoError(t, f.parse(w.b, 1))
	require.Subset(t, f.marks, []memberMark{{2, month - 1, 0}, {40, month + 1, 0}})
}

// deliveries proposes on a ring of one, and returns what the source's ledger
// delivers, and what one that is rebuilt from the log does.
func deliveries(t *testing.T, first *Ledger, p *Proposal) (u *Unit, live, replayed []Delivery) {
	self := rigMember(0)
	u = New(Config{Unit: self.Unit, Name: self.Name, Boot: 1}, first.Fork(), Saved{}, nil, 1)
	u.outbox.queue(p)
	here, there := first.Fork(), first.Fork()
	for now := time.Millisecond; len(live) == 0; now += time.Millisecond {
		require.Less(t, now, time.Second)
		out := u.Step(now)
		require.NoError(t, out.Err)
		for _, rec := range out.Commits {
			stored, err := ParseRecord(rec.Bytes())
			require.NoError(t, err)
			here.Commit(rec, func(d Delivery) { live = append(live, d) })
			there.Commit(stored, func(d Delivery) { replayed = append(replayed, d) })
		}
		if out.Write != nil {
			u.Synced(now)
		}
	}
	require.Equal(t, there.Members(), u.ledger.Members())
	return u, live, replayed
}

func TestEveryExpiryIsTheSameAtTheSourceAndInTheLog(t *testing.T) {
	for _, expiry := range []time.Duration{-1, 1, time.Hour + 1, math.MaxInt64} {
		_, live, replayed := deliveries(t, ringOf(1, 100), &Proposal{Data: []byte("x"), Expiry: expiry})
		require.Equal(t, replayed, live, "%v", expiry)
	}
}

// A unit's own ledger keeps no fragments, so it sees only the end of such a request.
func TestAChangeOfMembershipInFragmentsIsRefused(t *testing.T) {
	padding := strings.Repeat("x", minBody-maxFrameHead-maxMessageHead)
	_, live, _ := deliveries(t, ringOf(1, 100), &Proposal{Kind: Join, Data: slices.Concat([]byte(padding), joinRequest(rigMember(1), 0, 1))})
	require.Error(t, live[0].Err)
}

func TestAnOversizedProposalIsRefusedAndNotCut(t *testing.T) {
	_, live, _ := deliveries(t, ringOf(1, 100), &Proposal{Data: make([]byte, maxData)})
	require.NoError(t, live[0].Err)
	require.Len(t, live[0].Data, maxData)
	_, live, _ = deliveries(t, ringOf(1, 100), &Proposal{Data: make([]byte, maxData+minBody*2)})
	require.Error(t, live[0].Err)
}

func TestAMessageOfNoMemberIsMalformed(t *testing.T) {
	self := rigMember(7)
	u := New(Config{Unit: self.Unit, Name: self.Name, Boot: 1, Observer: true}, ringOf(3, 100), Saved{}, nil, 1)
	w := newWriter(minBody, 1, head{number: 1})
	w.message(&message{})
	_, err := u.Receive(2, rigMember(0).Unit, w.b)
	require.NoError(t, u.Step(2).Err)
	require.Error(t, err)
}

// A twin has sent messages under numbers that this unit has given out but not yet sent.
func TestATwinAheadOfThisUnitStopsIt(t *testing.T) {
	r := newRig(t, ringOf(3, 100), 0)
	a := r.nodes[0]
	a.outbox.queue(&Proposal{Data: make([]byte, 100*minBody)})
	r.step(a)
	require.Less(t, a.outbox.sent+10, a.outbox.next)

	n := a.committed() + 1
	w := newWriter(minBody, 1, head{number: 2, committed: n})
	w.verdicts([]*slot{{n: n, verdict: kept}})
	w.ack(&ack{slot: n, spans: []span{{MessageID{a.outbox.source, 0}, a.outbox.sent + 10}}})
	_, err := a.Receive(r.now, rigMember(1).Unit, w.b)
	require.NoError(t, err)
	a.outbox.queue(&Proposal{})
	require.Equal(t, Output{Err: ErrTwin}, a.Step(r.now), "what it holds under those numbers is not what was kept")
}

func TestCatchUpBeyondTheLastSlotIsIgnored(t *testing.T) {
	u := restarted(3)
	u.Extend(100, math.MaxUint64, nil)
	require.NoError(t, u.Step(time.Second).Err)
	require.EqualValues(t, 100, u.View().Committed)
}

func TestAnImpossibleLedgerIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*schedule){
		"members out of order": func(s *schedule) { slices.Reverse(s.Rings[0].Members) },
		"a slot past the last": func(s *schedule) { s.Through = math.MaxUint64 },
		"an endless horizon":   func(s *schedule) { s.Effect = maxSlot },
		"a ring in the past":   func(s *schedule) { s.Rings = append(s.Rings, s.Rings[0]) },
	} {
		l := ringOf(3, 100)
		damage(&l.schedule)
		image, err := l.MarshalBinary()
		require.NoError(t, err)
		require.Error(t, new(Ledger).UnmarshalBinary(image), name)
	}
}

func TestFoundAndProposeRefuseWhatCannotWork(t *testing.T) {
	_, err := Found(rigMember(0), Timing{}, minBody, 0)
	require.ErrorContains(t, err, "Slot")
	_, err = Found(rigMember(0), rigTiming, minBody-1, 0)
	require.ErrorContains(t, err, "499 bytes")

	u := New(Config{Boot: 1}, ringOf(1, 100), Saved{}, nil, 1)
	require.Error(t, u.Propose(&Proposal{Kind: Evict + 1}))
	require.Error(t, u.Propose(&Proposal{Data: make([]byte, maxData+1)}))
	require.Empty(t, u.outbox.waiting)
}

func TestMarksFitTheSmallestFrameWhateverIsKnownOfMachines(t *testing.T) {
	const now = 1 << 30
	ledger := ringOf(MaxMembers, now)
	ledger.Raise(2)
	u := New(Config{Unit: rigMember(0).Unit, Name: "u0"}, ledger, Saved{}, nil, 1)
	told := func(applied func(seat int) uint64) []memberMark {
		for seat, p := range u.peers {
			p.mark, p.applied = now-uint64(seat), applied(seat)
		}
		w := u.newFrame()
		u.tellMarks(w, u.peers)
		require.NoError(t, u.in.parse(w.b, 2))
		return u.in.marks
	}
	require.Equal(t, []memberMark{{2, now - 1, 8}}, told(func(seat int) uint64 { return map[int]uint64{1: now - 9}[seat] }))
	allHung := told(func(int) uint64 { return now / 2 })
	require.Len(t, allHung, MaxMembers)
	require.Equal(t, memberMark{1, now, now}, allHung[0])
}

func TestARepeatedOrOvertakenFrameIsNoLoss(t *testing.T) {
	u, p := &Unit{timing: Timing{Slot: 1, Turn: 1, Retry: time.Hour, Retries: 1}, ledger: ringOf(2, 1), clock: clock{now: 1}}, &peer{}
	for _, serial := range []uint8{254, 255, 255, 1, 0, 1, 2} {
		u.measure(p, serial)
	}
	require.InDelta(t, 0, float64(p.loss), 1e-9)
	u.measure(p, 5)
	lost := p.loss
	u.measure(p, 5)
	require.Equal(t, lost, p.loss)
	require.Greater(t, float64(lost), 0.1)
}

func TestPatienceGrowsWithDroppedSlotsAndComesBack(t *testing.T) {
	u := &Unit{timing: rigTiming}
	for range 100 {
		u.learnPatience(&slot{verdict: dropped, ack: &ack{}})
	}
	require.Equal(t, rigTiming.EvictAfter, u.patience.extra)
	for range 100 {
		u.learnPatience(&slot{verdict: kept})
	}
	require.Less(t, u.patience.extra, time.Millisecond)
}

// Two units once sent each other such a relay without end.
func TestARelayThatDoesNotFitItsFrameIsNotSentAtEveryStep(t *testing.T) {
	l := ringOf(3, 100)
	l.Raise(2)
	l.schedule.Timing.Turn = l.schedule.Timing.Slot
	m := rigMember(0)
	u := New(Config{Unit: m.Unit, Name: m.Name, Boot: 1, MaxLevel: 2}, l, Saved{Committed: 100}, nil, time.Second)
	u.peer(2).heardAt, u.peer(2).deafTo = u.now, crowdOf(3)
	for n := uint64(101); n < 115; n++ {
		s := u.slot(n)
		s.ack = &ack{slot: n, spans: slices.Repeat([]span{{MessageID{source{3, 1}, 1 << 40}, 1}}, 10)}
		s.ackSpread.heard(3, u.now)
	}
	for range 10 {
		u.relay()
	}
	require.Len(t, u.out.Frames, 1)
}
