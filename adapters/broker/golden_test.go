package broker

import (
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

// The file stands for feeds in the field, and never changes.
func TestVersion1FeedEntry(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1/feed-entry.bin")
	require.NoError(t, err)
	var follower Follower[string]
	got, fresh, err := follower.Take(Message{Data: golden})
	require.NoError(t, err)
	assert.True(t, fresh)
	assert.Equal(t, FeedEntry[string]{Group: "cell", GroupID: "id", Index: 300, Time: time.Second, Kind: fsm.Command, Source: "a", Command: "go"}, got)

	event := fsm.Event[string, int]{Kind: fsm.Command}
	event.Index, event.Time, event.Source, event.Command = 300, time.Second, "a", "go"
	again, _ := encodeEntry(fsm.Status{Group: "cell", GroupID: "id"}, event)
	assert.Equal(t, golden, again)

	golden[0]++
	_, _, err = follower.Take(Message{Data: golden})
	assert.ErrorContains(t, err, "newer feed")
}
