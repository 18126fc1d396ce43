package transfer

import (
	"math"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/engine/catchup"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/engine/loop/looptest"
	"github.com/convoy/convoy/internal/engine/shelf"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/mrbp"
	"github.com/convoy/convoy/snapshot"
)

const (
	ms   = time.Millisecond
	mark = 500
)

var group, asker, giver = uuid.UUID{1}, uuid.UUID{2}, uuid.UUID{3}

// A pair is a client, and a server with a snapshot at slot 100 and records at 200, 400 and 600.
type pair struct {
	*looptest.Rig
	client *Client
	server *Server
	shelf  *shelf.Shelf
	need   Need

	chunks    []*catchup.Chunk
	segments  []catchup.Segment
	installed []snapshot.ID
}

func newPair(t *testing.T) *pair {
	p := &pair{Rig: looptest.New()}
	store, snaps := log.Memory(), snapshot.NewStore(snapshot.Memory())
	require.NoError(t, store.Write(log.Batch{Put: []log.Record{{Slot: 200, Data: []byte("a")}, {Slot: 400, Data: []byte("b")}, {Slot: 600, Data: []byte("open")}}}))
	w, err := snaps.Create(snapshot.ID{Group: group, Slot: 100})
	require.NoError(t, err)
	_, err = w.Write(make([]byte, 5000))
	require.NoError(t, err)
	require.NoError(t, w.Commit())

	p.shelf = shelf.New(p.Scope, shelf.Config{Group: group, Changed: func() {}}, []uint64{100}, 100)
	p.server = NewServer(p.Scope, ServerConfig{
		Store: store, Snaps: snaps, Shelf: p.shelf, Log: looptest.Quiet, Evidence: func() []byte { return nil },
		StateSize: func() uint64 { return 1000 },
		Send:      func(_ uuid.UUID, c *catchup.Chunk) { p.chunks = append(p.chunks, c) },
	})
	p.client = NewClient(p.Scope, ClientConfig{
		Unit: asker, Timing: mrbp.Timing{Slot: 10 * ms, Retry: 10 * ms, Retries: 12}, Snaps: snapshot.NewStore(snapshot.Memory()), Log: looptest.Quiet,
		Send:    func(q *catchup.Request) { p.server.Serve(asker, q, &mrbp.View{Mark: mark, Body: 500}) },
		Install: func(id snapshot.ID) { p.installed = append(p.installed, id) },
		Extend: func(s catchup.Segment) error {
			p.segments, p.need.View.Committed = append(p.segments, s), s.Through
			return nil
		},
	})
	p.client.Court(group)
	p.OnStep = func() { p.client.Step(p.need) }
	return p
}

func (p *pair) run(t *testing.T, d time.Duration) {
	for range d / ms {
		p.client.Heard(giver, mark)
		p.Pass(ms)
		p.Work()
		for _, c := range p.chunks {
			require.NoError(t, p.client.Receive(giver, c))
		}
		p.chunks = nil
	}
}

func TestAUnitThatIsBehindGetsTheLogUpToTheMark(t *testing.T) {
	p := newPair(t)
	p.need.View = &mrbp.View{Committed: 200}
	p.run(t, time.Second)
	require.Len(t, p.segments, 1)
	assert.Equal(t, [][]byte{[]byte("b")}, p.segments[0].Records)
	assert.EqualValues(t, mark, p.segments[0].Through)
}

func TestAUnitWithoutStateOrBehindTheLogGetsASnapshotOnce(t *testing.T) {
	for _, view := range []*mrbp.View{nil, {Committed: 99}} {
		p := newPair(t)
		p.need.View = view
		p.run(t, time.Second)
		require.Equal(t, []snapshot.ID{{Group: group, Slot: 100}}, p.installed)
		assert.NoError(t, p.client.cfg.Snaps.Verify(p.installed[0]))

		assert.True(t, p.server.Sending(100), "it needs the log after the snapshot next")
		p.Pass(installLife)
		assert.EqualValues(t, uint64(math.MaxUint64), p.server.Oldest())
	}
}

func TestAUnitThatIsCurrentOrFullAsksForNothing(t *testing.T) {
	for _, need := range []Need{{View: &mrbp.View{Committed: 200, Current: true}}, {View: &mrbp.View{Committed: 200}, Full: true}} {
		p := newPair(t)
		p.need = need
		p.run(t, time.Second)
		assert.Empty(t, p.server.clients)
	}
}

func TestASegmentIsNotSentIfTheLogWasTrimmedUnderIt(t *testing.T) {
	p := newPair(t)
	p.OnStep = nil
	p.server.Serve(asker, &catchup.Request{After: 150, Chunks: []uint64{0}}, &mrbp.View{Mark: mark, Body: 500})
	p.shelf.Jump(300)
	p.Work(loop.Files)
	assert.Empty(t, p.chunks)
}

func TestAClientStaysWithAGroupWhileItHearsIt(t *testing.T) {
	p := newPair(t)
	p.OnStep = nil
	p.client.Heard(giver, 0)
	p.client.Court(uuid.UUID{9})
	assert.Equal(t, group, p.client.Group())
	p.Pass(time.Second)
	p.client.Court(uuid.UUID{9})
	assert.Equal(t, uuid.UUID{9}, p.client.Group())
}
