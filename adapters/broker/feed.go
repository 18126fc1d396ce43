package broker

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/codec"
	"github.com/convoy/convoy/internal/pack"
)

const (
	feedFormat  = 1
	maxFollowed = 4096 // groups
)

// A Feed publishes a ring's committed entries to topics, for a [Follower].
// It never holds the ring up: what cannot be published is counted and dropped.
type Feed[C any] struct {
	status func() fsm.Status
	node   *Node
	topics []string

	mu    sync.Mutex
	stats FeedStats
}

// FeedStats counts a feed's entries.
type FeedStats struct {
	Published uint64
	Omitted   uint64 // of those, how many went without their command
	Dropped   uint64
	LastError error // why the latest was dropped
}

// NewFeed returns a feed from a unit of a ring through a broker node. Start it with
// ring.OnEntry(feed.Publish). Several units of one ring may feed the same topics.
func NewFeed[C, R any](ring *fsm.Node[C, R], node *Node, topic string, more ...string) *Feed[C] {
	return &Feed[C]{status: ring.Status, node: node, topics: slices.Concat([]string{topic}, more)}
}

// Publish sends an entry, and does not wait. One that does not fit in [MaxMessage] goes without
// its command. One that is replayed after a restart is passed over, or history would crowd out news.
func (f *Feed[C]) Publish(e fsm.Event[C]) {
	if e.Replayed || e.Kind == fsm.Restored {
		return
	}
	status := f.status() // asked each time, since a ring can be re-formed
	data := pack.Time(pack.Uint(nil, feedFormat, e.Index), e.Time)
	for _, text := range []string{status.Group, status.GroupID, string(e.Kind), e.Source} {
		data = pack.Bytes(data, []byte(text))
	}
	omitted := false
	if e.Kind == fsm.Command {
		command, err := codec.Marshal(e.Command)
		if omitted = err != nil || len(data)+len(command) > MaxMessage; !omitted {
			data = append(data, command...)
		}
	}
	err := f.node.Publish(data, f.topics...)

	f.mu.Lock()
	defer f.mu.Unlock()
	if err != nil {
		f.stats.Dropped++
		f.stats.LastError = err
		return
	}
	if f.stats.Published++; omitted {
		f.stats.Omitted++
	}
}

// Stats returns the counts so far.
func (f *Feed[C]) Stats() FeedStats {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.stats
}

// A FeedEntry is an entry of some ring's log, as a follower gets it.
type FeedEntry[C any] struct {
	Group, GroupID string // as in fsm.Status; only the ID is sure to differ between rings
	Index          uint64
	Time           time.Duration // the ring's group time
	Kind           fsm.Kind
	Source         string
	Command        C      // if Kind is fsm.Command, unless Omitted
	Omitted        bool   // the command was too large, or msgpack could not encode it
	Missed         uint64 // how many entries lie between the group's previous one and this; they will not come
}

// A Follower turns the messages of feeds into each ring's entries, once each and in log order,
// from the first that it hears. The zero value is ready. Use it from one goroutine at a time.
type Follower[C any] struct {
	last map[string]uint64 // by group ID
}

// Take reads a message. It reports false for an entry that is no newer than one already
// taken. It fails if the message is no feed's, or comes from a ring beyond the 4,096th.
func (f *Follower[C]) Take(m Message) (e FeedEntry[C], fresh bool, err error) {
	r := pack.NewReader(m.Data)
	r.Require(r.Uint() == feedFormat)
	e.Index, e.Time = r.Uint(), r.Time()
	e.Group, e.GroupID, e.Kind, e.Source = string(r.Bytes()), string(r.Bytes()), fsm.Kind(r.Bytes()), string(r.Bytes())
	command := r.Rest()
	if err := r.Err(); err != nil {
		return FeedEntry[C]{}, false, fmt.Errorf("broker: a message from %q is not from a feed: %w", m.From, err)
	}
	last, known := f.last[e.GroupID]
	switch {
	case known && e.Index <= last:
		return e, false, nil
	case known:
		e.Missed = e.Index - last - 1
	case len(f.last) >= maxFollowed:
		return e, false, fmt.Errorf("broker: cannot follow group %q: a follower takes at most %d", e.Group, maxFollowed)
	}
	if len(command) == 0 {
		e.Omitted = e.Kind == fsm.Command
	} else if err := codec.Unmarshal(command, &e.Command); err != nil {
		return e, false, fmt.Errorf("broker: entry %d of group %q is no %T: %w", e.Index, e.Group, e.Command, err)
	}
	if f.last == nil {
		f.last = map[string]uint64{}
	}
	f.last[e.GroupID] = e.Index
	return e, true, nil
}
