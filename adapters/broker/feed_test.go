package broker_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/broker"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

type tally struct{ Commands int }

func (t *tally) Apply(fsm.Entry[string]) int { t.Commands++; return t.Commands }

// A fedRing is a ring whose units a and b both feed a dashboard.
type fedRing struct {
	world    *sim.World
	units    []*fsm.Node[string, int]
	feeds    []*broker.Feed[string, int]
	commands []broker.FeedEntry[string]
	repeats  int
}

func newFedRing(t *testing.T) *fedRing {
	r, key := &fedRing{world: sim.New(sim.Config{Seed: 1})}, fsm.NewKey()
	var follower broker.Follower[string]
	_, err := broker.Open(broker.Config{Name: "dash", Socket: r.world.Host("dash").Socket(), Key: key, Topics: []string{"log"},
		OnMessage: func(m broker.Message) {
			e, fresh, err := follower.Take(m)
			require.NoError(t, err)
			if !fresh {
				r.repeats++
			} else if e.Kind == fsm.Command {
				r.commands = append(r.commands, e)
			}
		}})
	require.NoError(t, err)
	for _, name := range []string{"a", "b"} {
		host := r.world.Host(name)
		unit, err := fsm.Open(&tally{}, fsm.Config{Name: name, Group: "cell", Key: key, Bootstrap: name == "a", Transport: host.Transport()})
		require.NoError(t, err)
		node, err := broker.Open(broker.Config{Name: name, Socket: host.Socket(), Key: key, Seeds: []string{"dash"}})
		require.NoError(t, err)
		r.world.Run(5 * time.Second)
		feed := broker.NewFeed(unit, node, "log")
		unit.OnEntry(feed.Publish)
		r.units, r.feeds = append(r.units, unit), append(r.feeds, feed)
	}
	return r
}

func (r *fedRing) commit(t *testing.T, command string) uint64 {
	receipt, err := r.units[0].Propose(r.world.Context(time.Minute), command)
	require.NoError(t, err)
	r.world.Run(2 * time.Second)
	return receipt.Index
}

func TestFeedGivesEachEntryOnceAndOutlivesAPublisher(t *testing.T) {
	r := newFedRing(t)
	index := r.commit(t, "one")
	require.Positive(t, r.repeats)
	r.units[0].OnEntry(func(fsm.Event[string, int]) {})
	r.commit(t, strings.Repeat("x", broker.MaxMessage))

	require.Len(t, r.commands, 2)
	first, large := r.commands[0], r.commands[1]
	require.Equal(t, broker.FeedEntry[string]{
		Group: "cell", GroupID: r.units[1].Status().GroupID, Index: index, Time: first.Time, Kind: fsm.Command, Source: "a", Command: "one",
	}, first)
	require.True(t, large.Omitted)
	require.Zero(t, large.Missed)
	require.EqualValues(t, 1, r.feeds[1].Status().Omitted)
}

func TestFeedDropsOnPushBackAndTheFollowerSeesTheGap(t *testing.T) {
	r := newFedRing(t)
	feed := r.feeds[0]
	e := fsm.Event[string, int]{Kind: fsm.Command, Entry: fsm.Entry[string]{Index: r.commit(t, "one")}}
	for range 1 << 17 {
		if feed.Status().Dropped < 3 {
			e.Index++
			feed.Publish(e)
		}
	}
	require.ErrorIs(t, feed.Status().LastError, broker.ErrBusy)
	r.world.Run(time.Minute)
	e.Index++
	feed.Publish(e)
	r.world.Run(2 * time.Second)
	last := r.commands[len(r.commands)-1]
	require.Equal(t, e.Index, last.Index)
	require.EqualValues(t, 3, last.Missed)
}

func FuzzFollower(f *testing.F) {
	f.Add([]byte("\x01\x07\x00\x01g\x01i\x07command\x01a\xa1x"))
	f.Add([]byte("not a feed"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var follower broker.Follower[string]
		_, fresh, err := follower.Take(broker.Message{Data: data})
		require.Equal(t, err == nil, fresh)
		_, fresh, _ = follower.Take(broker.Message{Data: data})
		require.False(t, fresh)
	})
}
