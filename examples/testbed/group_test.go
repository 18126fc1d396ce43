package testbed_test

import (
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

func TestCutHealKillAndRestart(t *testing.T) {
	for name, simulated := range map[string]bool{"simulated": true, "real UDP": false} {
		t.Run(name, func(t *testing.T) {
			temp := t.TempDir()
			t.Setenv("TMPDIR", temp)
			g, err := testbed.New[int, int](testbed.Config{Sim: simulated, Loss: 0.05}, fsm.PlatoonTiming())
			require.NoError(t, err)
			defer g.Close()
			start := func(name string, m *Counter) *fsm.Node[int, int] {
				node, err := g.Start(name, m, fsm.Hooks{})
				require.NoError(t, err)
				return node
			}
			await := func(done func() bool) {
				for i := 0; !done(); i++ {
					require.Less(t, i, 3000)
					require.NoError(t, g.Run(10*time.Millisecond))
				}
			}
			settle := func() {
				_, identical, err := g.Settle(t.Context(), 30*time.Second)
				require.NoError(t, err)
				require.True(t, identical)
			}
			a, _, c := start("a", &Counter{}), start("b", &Counter{}), start("c", &Counter{})
			settle()
			_, err = g.Start("c", &Counter{}, fsm.Hooks{})
			require.ErrorContains(t, err, "runs already")
			require.NoError(t, g.Run(a.Status().Tau2))

			g.CutOff("c")
			pending, err := a.Submit(7)
			require.NoError(t, err)
			await(func() bool { return pending.Ready() && c.Mode() != fsm.Active })
			require.Less(t, c.Applied(), a.Applied())
			_, _, err = g.Settle(t.Context(), 0)
			require.ErrorContains(t, err, "has not settled")

			g.Kill("c")
			g.Heal()
			counter := &Counter{}
			c = start("c", counter)
			settle()
			require.NoError(t, c.ReadLocal(func() { require.Equal(t, 7, counter.N) }))

			require.NoError(t, g.Close())
			left, err := os.ReadDir(temp)
			require.NoError(t, err)
			require.Empty(t, left)
		})
	}
}
