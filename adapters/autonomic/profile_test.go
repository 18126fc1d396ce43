package autonomic_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/sim"
)

func TestExactlyEightProfilesAreValid(t *testing.T) {
	agent := newFleet(t, sim.Config{}, 1, nil).agents["a"]
	var valid []autonomic.Profile
	for i := range 8 * 8 * 8 * 8 {
		class := func(place int) autonomic.Class { return autonomic.Class(i >> (3 * place) & 7) }
		if p := (autonomic.Profile{Control: class(0), Transmission: class(1), Confirmation: class(2), Retransmission: class(3)}); p != (autonomic.Profile{}) && agent.SetProfile(p) == nil {
			valid = append(valid, p)
		}
	}
	assert.Len(t, valid, 8)
	assert.ElementsMatch(t, autonomic.Profiles(), valid)
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	odd := profile("DDDirS")
	odd.Retransmission = autonomic.Destination
	for reason, cfg := range map[string]autonomic.Config{
		"the name":                       {Insecure: true},
		"a key or Insecure":              {Name: "a"},
		"lifetime":                       {Name: "a", Insecure: true, Lifetime: -1},
		"thrift":                         {Name: "a", Insecure: true, Thrift: 2},
		"address is empty":               {Name: "a", Insecure: true, Peers: []string{""}},
		"needs distributed confirmation": {Name: "a", Insecure: true, Profile: odd},
	} {
		cfg.Socket = sim.New(sim.Config{}).Host("a").Socket()
		_, err := autonomic.Open(cfg)
		assert.ErrorContains(t, err, reason)
	}
}

func TestOnlyTheKeyAdmits(t *testing.T) {
	other := bytes.Repeat([]byte{1}, 32)
	f := newFleet(t, sim.Config{}, 2, func(c *autonomic.Config) {
		if c.Name == "b" {
			c.Key, c.Peers = other, []string{"a"}
		} else {
			c.Peers = nil
		}
	})
	f.Run(time.Second)
	assert.Equal(t, []string{"a"}, f.agents["a"].Status().Members)
	assert.Positive(t, f.agents["a"].Status().Drops["wrong_key"])
	require.NoError(t, f.agents["a"].SetKeys(other))
	f.send("a")
	f.settle()
}

// Agent b sends one message. Its link to d is slow, so a tree goes through c. The controller is a.
func TestEachProfileHasItsFramePattern(t *testing.T) {
	for name, want := range map[string]struct{ data, forward, confirm []int }{
		"CCCenS": {[]int{0, 1, 0, 0}, []int{2, 0, 0, 0}, []int{2, 0, 1, 1}},
		"DDDirS": {[]int{0, 3, 0, 0}, []int{0, 0, 0, 0}, []int{1, 0, 1, 1}},
		"DDDisS": {[]int{0, 3, 0, 0}, []int{0, 0, 0, 0}, []int{3, 0, 3, 3}},
		"DDDisD": {[]int{0, 3, 0, 0}, []int{0, 0, 0, 0}, []int{3, 0, 3, 3}},
		"DIDirS": {[]int{0, 2, 0, 0}, []int{0, 0, 1, 0}, []int{1, 0, 1, 1}},
		"DIIndS": {[]int{0, 2, 0, 0}, []int{0, 0, 1, 0}, []int{1, 0, 2, 1}},
		"DIDisS": {[]int{0, 2, 0, 0}, []int{0, 0, 1, 0}, []int{3, 0, 3, 3}},
		"DIDisD": {[]int{0, 2, 0, 0}, []int{0, 0, 1, 0}, []int{3, 0, 3, 3}},
	} {
		f := slowCorner(t, fixed(profile(name)))
		f.send("b")
		f.Run(time.Second)
		assert.Equal(t, want.data, f.frames("data"), name)
		assert.Equal(t, want.forward, f.frames("forward"), name)
		assert.Equal(t, want.confirm, f.frames("confirm"), name)
		assert.Equal(t, []int{0, 0, 0, 0}, f.frames("retransmit"), name)
	}
}

func slowCorner(t *testing.T, tune func(*autonomic.Config)) *fleet {
	f := newFleet(t, sim.Config{}, 4, tune)
	f.size = 1000
	f.SetLinkConditions(func(from, to string) sim.Conditions {
		switch min(from, to) + max(from, to) {
		case "bd":
			return sim.Conditions{Delay: 25 * ms}
		case "ad":
			return sim.Conditions{Delay: 8 * ms}
		}
		return sim.Conditions{Delay: 5 * ms}
	})
	f.Run(2*time.Second + 30*ms)
	return f
}

// loseFirst loses the first copies of a large message on their way to d.
func loseFirst(f *fleet, copies int) {
	f.Tap(func(frame sim.Frame) bool {
		if frame.To != "d" || len(frame.Data) < 1000 {
			return true
		}
		copies--
		return copies < 0
	})
	f.send("b")
	f.settle()
}

func TestWhoRetransmits(t *testing.T) {
	for name, who := range map[string]int{"CCCenS": 0, "DDDirS": 1, "DDDisS": 1, "DDDisD": 2, "DIDirS": 1, "DIIndS": 2, "DIDisS": 1, "DIDisD": 2} {
		f := slowCorner(t, fixed(profile(name)))
		loseFirst(f, 1)
		want := make([]int, 4)
		want[who] = 1
		assert.Equal(t, want, f.frames("retransmit"), name)
		assert.Equal(t, profile(name).Retransmission == autonomic.Destination, f.frames("retx")[2] == 1, name)
	}
}

func TestSenderRetransmitsIfNoRetxComes(t *testing.T) {
	f := slowCorner(t, func(c *autonomic.Config) {
		if c.Profile = profile("DDDirS"); c.Name == "b" {
			c.Profile = profile("DDDisD")
		}
	})
	loseFirst(f, 1)
	assert.Equal(t, []int{0, 1, 0, 0}, f.frames("retransmit"))
}

func TestRetxHoldsTheSenderBack(t *testing.T) {
	f := slowCorner(t, fixed(profile("DDDisD")))
	loseFirst(f, 5) // which takes longer than the sender would wait without a word
	assert.Equal(t, []int{0, 0, 5, 0}, f.frames("retransmit"))
}
