package fsm_test

import (
	"bytes"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

func simConfig(w *sim.World, name string) fsm.Config {
	return fsm.Config{
		Name: name, Dir: "data", Key: bytes.Repeat([]byte{7}, 32), Transport: w.Host(name).Transport(),
		Logger: slog.New(slog.DiscardHandler),
	}
}

func TestOpenRefusesBadSettings(t *testing.T) {
	for want, spoil := range map[string]func(*fsm.Config){
		`Name is ""`:          func(c *fsm.Config) { c.Name = "" },
		`Name is "a\nb"`:      func(c *fsm.Config) { c.Name = "a\nb" },
		"the group's name":    func(c *fsm.Config) { c.Group = " padded" },
		"there is no Key":     func(c *fsm.Config) { c.Key = nil },
		"both Key and":        func(c *fsm.Config) { c.Insecure = true },
		"32 bytes, not 5":     func(c *fsm.Config) { c.Key = []byte("short") },
		"with fsm.ReadKeys":   func(c *fsm.Config) { c.Key = bytes.Repeat([]byte("a"), 65) },
		"all zeros":           func(c *fsm.Config) { c.Key = make([]byte, 32) },
		"the limit is 4":      func(c *fsm.Config) { c.AcceptKeys = [][]byte{c.Key, c.Key, c.Key, c.Key} },
		"no Transport":        func(c *fsm.Config) { c.Transport = nil },
		"cannot Bootstrap":    func(c *fsm.Config) { c.Observer, c.Bootstrap = true, true },
		"FrameSize is 100":    func(c *fsm.Config) { c.FrameSize = 100 },
		"cannot be negative":  func(c *fsm.Config) { c.QueueLimit = -1 },
		`named "a", not "b"`:  func(c *fsm.Config) { c.Name = "b" },
		`"convoy", not "new"`: func(c *fsm.Config) { c.Group = "new" },
		"have it leave":       func(c *fsm.Config) { c.Observer = true },
	} {
		g := start(t, 1)
		require.NoError(t, g.Node("a").Close())
		cfg := simConfig(g.World, "a")
		spoil(&cfg)
		_, err := fsm.Open(&journal{}, cfg)
		assert.ErrorContains(t, err, want)
	}
}

type (
	secretive struct {
		journal
		cache map[string]int
	}
	byValue struct{}
	untyped struct{}
	copying struct{ N int }
)

func (byValue) Apply(fsm.Entry[int]) int   { return 0 }
func (c copying) Apply(fsm.Entry[int]) int { return c.N }
func (*untyped) Apply(fsm.Entry[any]) int  { return 0 }

func TestOpenRefusesAMachineThatWouldLoseDataAndClosesTheTransport(t *testing.T) {
	radio := new(ether).join()
	cfg := fsm.Config{Name: "a", Insecure: true, Transport: radio}
	_, err := fsm.Open(&secretive{cache: map[string]int{}}, cfg)
	require.ErrorContains(t, err, "secretive.cache is not exported")
	require.ErrorContains(t, err, "fsm.Snapshotter")
	require.Error(t, radio.ctx.Err())

	_, err = fsm.Open(byValue{}, cfg)
	require.ErrorContains(t, err, "pass a pointer")
	_, err = fsm.Open(&copying{}, cfg)
	require.ErrorContains(t, err, "give it a pointer receiver")
	_, err = fsm.Open((*journal)(nil), cfg)
	require.ErrorContains(t, err, "is nil")
	_, err = fsm.Open(&untyped{}, cfg)
	require.ErrorContains(t, err, "commands would lose data")
}

type forwarding struct{ To *journal }

func (f forwarding) Apply(e fsm.Entry[string]) int { return f.To.Apply(e) }

func TestAValueReceiverThatHoldsOnlyPointersLosesNothing(t *testing.T) {
	g := fsmtest.Start(t, 2, func() *forwarding { return &forwarding{&journal{}} })
	g.Propose("a", "one")
	assert.Equal(t, 2, g.Propose("b", "two").Result)
}

func TestPresetsHaveTheDeadlinesThatTheirCommentsState(t *testing.T) {
	for name, want := range map[string][2]int{"default": {5, 410}, "platoon": {8, 224}, "access-point": {5, 4750}, "paper": {22, 1740}} {
		timing, err := fsm.TimingNamed(name)
		require.NoError(t, err)
		assert.EqualValues(t, want[1], timing.Tau1(want[0]).Milliseconds(), name)
	}
	_, err := fsm.TimingNamed("fast")
	require.ErrorContains(t, err, "choose default")
}
