package mrbp

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
)

var testTiming = Timing{Slot: 10 * time.Millisecond, Retry: 10 * time.Millisecond, Retries: 2, EvictAfter: time.Second}

func TestAgreementFunction(t *testing.T) {
	for want, votes := range map[verdict]tally{
		kept:      {{0, 0}, {1, 0}, {1, 1}},
		dropped:   {{1, 1}, {0, 0}, {2, 1}},
		undecided: {{0, 0}, {2, 2}, {1, 1}}, // two keeps, but not in one ballot
	} {
		require.Equal(t, want, votes.agreement())
	}
	require.Equal(t, undecided, tally{{0, 0}, {0, 0}, noVote, noVote}.agreement(), "half is no majority")
	require.Equal(t, undecided, newTally(3).agreement())
}

// Every state that three voters can reach by the real rules, through ballot 4.
func TestNoTwoBallotsDisagree(t *testing.T) {
	type world struct {
		votes [3]vote
		cast  [5]uint8 // who has ever voted in each ballot
	}
	seen, outcomes := map[world]bool{}, map[bool]int{}
	var visit func(world)
	visit = func(w world) {
		if seen[w] {
			return
		}
		seen[w] = true
		won := map[bool]bool{}
		for b, voters := range w.cast {
			if voters&(voters-1) != 0 {
				won[ballot(b).keeps()] = true
				outcomes[ballot(b).keeps()]++
			}
		}
		require.Less(t, len(won), 2, "%v", w)
		for i, v := range w.votes {
			if next := w; v.floor < 4 {
				next.votes[i].floor++
				visit(next)
			}
			if next := w; v.last < v.floor && tally(w.votes[:]).safe(v.floor) {
				next.votes[i].last = v.floor
				next.cast[v.floor] |= 1 << i
				visit(next)
			}
		}
	}
	visit(world{votes: [3]vote{noVote, noVote, noVote}})
	require.Len(t, outcomes, 2)
}

// Whatever later slots do to the ring, a slot within the horizon keeps the ring that was foreseen.
func TestHorizonHoldsAndStridesEqualSteps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	stepped, strode := found(Member{}, testTiming, minBody, 0).schedule, found(Member{}, testTiming, minBody, 0).schedule
	foreseen := map[uint64]int{}
	for n := uint64(1); n < 5000; n++ {
		for ahead := n; ahead <= stepped.horizon(); ahead++ {
			if size, ok := foreseen[ahead]; ok {
				require.Equal(t, size, stepped.ringAt(ahead).size(), "slot %d, seen from %d", ahead, n)
			}
			foreseen[ahead] = stepped.ringAt(ahead).size()
		}
		stepped.advance(n)
		if random.IntN(15) == 0 {
			members := make([]Member, 1+random.IntN(30))
			strode.advance(n)
			stepped.change(members, nil)
			strode.change(members, nil)
			require.Equal(t, stepped, strode)
		}
	}
}

func TestLedgerOrder(t *testing.T) {
	l := found(Member{Name: "a"}, testTiming, minBody, 0)
	m := func(boot, seq uint64, data string) *message {
		return &message{id: MessageID{source{1, boot}, seq}, data: []byte(data), more: data[len(data)-1] == '-'}
	}
	commit := func(messages ...*message) (got []string) {
		l.Commit(&Record{ack: &ack{slot: l.Committed() + 1, stamp: time.Second}, messages: messages}, func(d Delivery) {
			if d.Err != nil {
				d.Data = []byte(d.Err.Error())
			}
			got = append(got, string(d.Data))
		})
		return got
	}
	require.Equal(t, []string{"one"}, commit(m(1, 0, "one"), m(1, 2, "early")))
	require.Equal(t, []string{"two"}, commit(m(1, 0, "duplicate"), m(1, 1, "two"), m(1, 2, "frag-")))

	image, err := l.MarshalBinary()
	require.NoError(t, err)
	l = new(Ledger)
	require.NoError(t, l.UnmarshalBinary(image))
	require.Equal(t, []string{"frag-ment"}, commit(m(1, 3, "ment"), m(1, 4, "cut-")))
	require.Equal(t, []string{"new"}, commit(m(2, 0, "new"), m(1, 5, "old boot")))

	late := m(2, 1, "late")
	late.expiry = time.Millisecond
	require.Equal(t, []string{ErrExpired.Error(), "next"}, commit(late, m(2, 2, "next")))
}

// lone runs a ring of one by hand, through a write of each kind.
func lone(t testing.TB, level int) (u *Unit, frames [][]byte, records []*Record) {
	self := Member{Unit: uuid.UUID{1}, Name: "a"}
	ledger := found(self, testTiming, minBody, 0)
	ledger.Raise(level)
	u = New(Config{Unit: self.Unit, Name: self.Name, Boot: 1, MaxLevel: 2}, ledger, Saved{}, nil, 1)
	u.outbox.queue(&Proposal{Data: make([]byte, 600), Expiry: time.Hour})
	u.outbox.queue(&Proposal{Kind: Join, Data: joinRequest(Member{Unit: uuid.UUID{2}, Name: "b"}, 0, level)})
	for now := time.Millisecond; now < 300*time.Millisecond; now += time.Millisecond {
		out := u.Step(now)
		require.NoError(t, out.Err)
		for _, f := range out.Frames {
			frames = append(frames, f.Body)
		}
		if records = append(records, out.Commits...); out.Write != nil {
			u.Synced(now)
		}
	}
	require.NotEmpty(t, records)
	return u, frames, records
}

func FuzzReceive(f *testing.F) {
	for _, level := range []uint8{1, 2} {
		_, frames, _ := lone(f, int(level))
		for _, body := range frames {
			f.Add(body, level, level)
		}
	}
	f.Add(unhex(f, frameV2), uint8(2), uint8(1))
	f.Add(unhex(f, elasticFrame), uint8(2), uint8(0))
	f.Fuzz(func(t *testing.T, body []byte, frameLevel, unitLevel uint8) {
		u, _, _ := lone(t, 2-int(unitLevel%2))
		if _, err := u.ReceiveFrame(time.Second, uuid.UUID{2}, Frame{Body: body, Level: int(frameLevel)}); err != nil {
			return
		}
		for _, frame := range u.Step(time.Second).Frames {
			require.LessOrEqual(t, len(frame.Body), minBody)
			require.NoError(t, u.in.parse(frame.Body, frame.Level))
		}
	})
}

func FuzzParseRecord(f *testing.F) {
	_, _, records := lone(f, 1)
	f.Add(unhex(f, recordV2))
	for _, rec := range records {
		f.Add(rec.Bytes())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		rec, err := ParseRecord(data)
		if err != nil {
			return
		}
		again, err := ParseRecord(rec.Bytes())
		require.NoError(t, err)
		require.Equal(t, rec, again)
		found(Member{Name: "a"}, testTiming, minBody, 0).Commit(rec, func(Delivery) {})
	})
}
