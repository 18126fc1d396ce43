package link

import (
	"bytes"
	"crypto/rand"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/engine/loop/looptest"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
)

type station struct {
	*Link
	frames [][]byte
	logged strings.Builder
}

func (*station) Read(p []byte) (int, error) { return rand.Read(p) }

type antenna struct{ *station }

func (a antenna) Send(d radio.Datagram) { a.frames = append(a.frames, d.Data) }
func (antenna) Traits() radio.Traits    { return radio.Traits{} }

type listener func(seal.Header, []byte) (Cause, error)

func (listener) Neighbourly(seal.Header) bool                     { return true }
func (l listener) Take(h seal.Header, body []byte) (Cause, error) { return l(h, body) }

func (s *station) hear(frame []byte, take listener) bool {
	return s.Receive(frame, radio.Source{}, take)
}

func newStation(t *testing.T, r *looptest.Rig, group string, key byte) *station {
	s := &station{}
	s.Link = New(r.Loop, slog.New(slog.NewTextHandler(&s.logged, nil)), antenna{s}, [][]byte{bytes.Repeat([]byte{key}, seal.KeySize)}, 1)
	require.NoError(t, s.Identify(group, uuid.New(), 1))
	return s
}

func (s *station) say(body string) []byte {
	s.Send(seal.Ring, uuid.UUID{1}, mrbp.Frame{Kind: mrbp.KindACK, Body: []byte(body), Level: 1})
	return s.frames[len(s.frames)-1]
}

func accept(seal.Header, []byte) (Cause, error) { return "", nil }

func TestFramesAreCountedByKindAndByCause(t *testing.T) {
	r := looptest.New()
	a, b := newStation(t, r, "g", 1), newStation(t, r, "g", 1)
	assert.True(t, a.hear(b.say("hello"), func(_ seal.Header, body []byte) (Cause, error) {
		assert.Equal(t, "hello", string(body))
		return "", nil
	}))
	assert.False(t, a.hear(a.say("echo"), accept))
	assert.False(t, a.hear(newStation(t, r, "g", 2).say(""), accept))
	assert.False(t, a.hear(newStation(t, r, "h", 1).say(""), accept))
	assert.False(t, a.hear(b.say(""), func(seal.Header, []byte) (Cause, error) { return Malformed, errors.New("bad") }))
	assert.Equal(t, Counts{
		FramesSent: map[string]uint64{"ack": 1}, BytesSent: seal.Overhead + 4, FramesReceived: 1,
		FramesDropped: map[string]uint64{"wrong_key": 1, "other_group": 1, "malformed": 1},
	}, a.Counts())

	assert.Equal(t, "its group; its group's name under a wrong key; another group; malformed frames", a.Hearing(time.Second))
	r.Pass(reportEvery)
	assert.Equal(t, "nothing", a.Hearing(time.Second))
}

func TestAFloodIsLoggedOnceInTenSeconds(t *testing.T) {
	r := looptest.New()
	a := newStation(t, r, "g", 1)
	for range 250 {
		a.hear([]byte("noise"), accept)
		r.Pass(100 * time.Millisecond)
	}
	assert.Equal(t, 3, strings.Count(a.logged.String(), "dropping frames"))
}

func TestAStoppedUnitSendsNothing(t *testing.T) {
	r := looptest.New()
	a := newStation(t, r, "g", 1)
	r.Stop(nil)
	a.Send(seal.Ring, uuid.UUID{1}, mrbp.Frame{})
	assert.Empty(t, a.frames)
}
