package fsm_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

func TestLaterCommandsOvertakeBulkInTime(t *testing.T) {
	for seed := range uint64(3) {
		blocks := 0
		g := startCargo(t, 5, 0, sim.Config{Seed: seed, Radio: sim.Radio80211p(), Conditions: sim.Conditions{Loss: 0.05}}, countBlocks(&blocks))
		bulk, err := g.Node("a").Submit(noise(1<<20), fsm.Bulk())
		require.NoError(t, err)
		for i := 0; !bulk.Ready(); i++ {
			g.Run(100 * ms)
			options := [][]fsm.Option{{fsm.Urgent()}, nil}[i%2]
			require.Less(t, g.Propose("a", nil, options...).Delay, fsm.DefaultTiming().Tau1(5)/2)
		}
		receipt, err := bulk.Outcome()
		require.NoError(t, err)
		assert.Less(t, receipt.Delay, 5*s)
		assert.Zero(t, blocks)
	}
}

func TestBulkKeepsItsOwnOrderOvertakesNothingAndIsNotStarved(t *testing.T) {
	g := start(t, 3, compactOften, observerO)
	submit := func(letter string, size int, options ...fsm.Option) *fsm.Pending[fsm.Receipt[int]] {
		p, err := g.Node("a").Submit(strings.Repeat(letter, size), options...)
		require.NoError(t, err)
		return p
	}
	submit("p", 300_000)
	submit("A", 200_000, fsm.Bulk())
	submit("x", 10, fsm.Bulk()).Cancel()
	last := submit("B", 10, fsm.Bulk())
	for !last.Ready() {
		submit("q", 30_000)
		if g.Run(ms); g.Node("a").Status().Stats.Snapshots == 1 && len(g.Names()) == 3 {
			g.Restart("o") // from a snapshot that has half of A
		}
	}
	g.Settle()
	var order string
	for _, line := range g.Machine("o").Lines {
		require.Empty(t, strings.Trim(line, line[:1]))
		order += line[:1]
	}
	assert.Regexp(t, `^pq+Aq*Bq*$`, order)
	assert.Contains(t, g.Machine("o").Lines, strings.Repeat("A", 200_000))
}

func TestAQueueFullOfBulkHasRoomForAnUrgentCommand(t *testing.T) {
	g := startCargo(t, 2, 0, sim.Config{Radio: sim.Radio80211p()}, nil)
	var err error
	for err == nil {
		_, err = g.Node("a").Submit(make([]byte, 200_000), fsm.Bulk())
	}
	requireNotApplied(t, err, fsm.ErrBusy)
	g.Run(3 * s)
	assert.Less(t, g.Propose("a", nil, fsm.Urgent()).Delay, 200*ms)
	_, err = g.Node("a").Submit(nil, fsm.Bulk(), fsm.Urgent())
	assert.ErrorContains(t, err, "both bulk and urgent")
}
