package fsm_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/snapshot"
)

// A fuse stands between a simulated unit and its storage, and cuts the power before a chosen change.
type fuse struct {
	fsm.Transport
	folder snapshot.Folder
	left   int // changes until it blows; 0 for never
	blow   func()
	blown  bool
}

func (f *fuse) Boot(dir string) (engine.Host, log.Store, snapshot.Folder, error) {
	host, store, folder, err := f.Transport.(engine.Platform).Boot(dir)
	f.folder = folder
	return host, fusedLog{store, f}, fusedFolder{folder, f}, err
}

func (f *fuse) step(change func() error) error {
	if f.left--; f.left == 0 {
		f.blown = true
		f.blow()
	}
	if f.blown {
		return errors.New("no power")
	}
	return change()
}

// wire gives a unit a new fuse at each start.
func (f *fuse) wire(name string) func(*fsm.Config) {
	return func(c *fsm.Config) {
		if c.Name == name {
			*f = fuse{Transport: c.Transport}
			c.Transport = f
		}
	}
}

func (f *fuse) arm(w *sim.World, name string, step int) {
	f.left, f.blow = step, func() { w.After(0, w.Host(name).Crash) }
}

type (
	fusedLog struct {
		log.Store
		fuse *fuse
	}
	fusedFolder struct {
		snapshot.Folder
		fuse *fuse
	}
	fusedFile struct {
		snapshot.File
		fuse *fuse
	}
)

func (l fusedLog) Write(b log.Batch) error {
	return l.fuse.step(func() error { return l.Store.Write(b) })
}

func (d fusedFolder) Create(name string) (snapshot.File, error) {
	var file snapshot.File
	err := d.fuse.step(func() (err error) { file, err = d.Folder.Create(name); return err })
	return fusedFile{file, d.fuse}, err
}

func (d fusedFolder) Rename(from, to string) error {
	return d.fuse.step(func() error { return d.Folder.Rename(from, to) })
}

func (d fusedFolder) Remove(name string) error {
	return d.fuse.step(func() error { return d.Folder.Remove(name) })
}

func (d fusedFolder) Sync() error { return d.fuse.step(d.Folder.Sync) }
func (f fusedFile) Sync() error   { return f.fuse.step(f.File.Sync) }

func (f fusedFile) Write(p []byte) (n int, err error) {
	err = f.fuse.step(func() (err error) { n, err = f.File.Write(p); return err })
	return n, err
}

// atEveryStep runs a scenario with the fuse set to 1, 2, 3… until it reports that the fuse held.
func atEveryStep(t *testing.T, scenario func(t *testing.T, f *fuse, step int) (blown bool)) {
	t.Parallel()
	step := 0
	for blown := true; blown; {
		step++
		require.True(t, t.Run(fmt.Sprint(step), func(t *testing.T) { blown = scenario(t, &fuse{}, step) }))
	}
	require.Greater(t, step, 7)
}

func TestACrashAtEveryStepOfSnapshotAndCompaction(t *testing.T) {
	atEveryStep(t, func(t *testing.T, f *fuse, step int) bool {
		g := start(t, 1, compactOften, f.wire("a")) // alone, so no peer can hide a loss
		f.arm(g.World, "a", step)
		var acknowledged []string
		for i := 0; i < 11 && !f.blown; i++ {
			if _, err := g.Node("a").Propose(g.Context(s), fmt.Sprint(i)); err == nil {
				acknowledged = append(acknowledged, fmt.Sprint(i))
			}
		}
		g.Run(50 * ms)
		blown := f.blown
		g.Restart("a")
		g.Propose("a", "after")
		lines := g.Machine("a").Lines
		require.Subset(t, lines, acknowledged)
		for i, line := range lines[:len(lines)-1] {
			require.Equal(t, fmt.Sprint(i), line)
		}
		return blown
	})
}

func TestACrashAtEveryStepOfAnInstall(t *testing.T) {
	for _, name := range []string{"c", "joiner"} {
		t.Run(name, func(t *testing.T) {
			atEveryStep(t, func(t *testing.T, f *fuse, step int) bool {
				g := start(t, 3, compactOften, f.wire(name))
				g.Run(6 * s) // until no log is held back for the first joins
				g.World.Isolate(name)
				fill(g, "a", 12)
				g.Run(s)
				n := g.Restart(name)
				f.arm(g.World, name, step)
				g.Heal()
				require.True(t, g.RunUntil(10*s, func() bool { return f.blown || n.Mode() == fsm.Active }))
				blown := f.blown
				require.True(t, blown || fetched(n) == 1)
				g.Run(0)
				g.Restart(name)
				g.Propose(name, "after")
				require.Len(t, g.Machine(name).Lines, 13)
				requireLines(t, g, g.Machine(name).Lines, "a")
				return blown
			})
		})
	}
}

func TestACrashAtEveryStepOfFounding(t *testing.T) {
	atEveryStep(t, func(t *testing.T, f *fuse, step int) bool {
		w := sim.New(sim.Config{})
		open := func(machine *journal) *node {
			cfg := simConfig(w, "a")
			cfg.Bootstrap = true
			f.wire("a")(&cfg)
			n, err := fsm.Open(machine, cfg)
			require.NoError(t, err)
			return n
		}
		n := open(&journal{Lines: []string{"first"}})
		f.arm(w, "a", step)
		_, err := n.Propose(w.Context(5*s), "second")
		w.Run(0)
		w.Host("a").Crash()
		blown, machine := f.blown, &journal{Lines: []string{"first"}}
		require.NoError(t, open(machine).Read(w.Context(5*s), func() {}))
		if err == nil || len(machine.Lines) != 1 {
			require.Equal(t, []string{"first", "second"}, machine.Lines)
		}
		return blown
	})
}

func TestACrashAtEveryStepOfReformAndRejoin(t *testing.T) {
	for name, change := range map[string]func(g *group) error{
		"a": func(g *group) error { return g.Node("a").Reform(g.Context(5*s), "") },
		"b": func(g *group) error { return g.Node("b").DiscardAndJoin(g.Context(5*s), "") },
	} {
		t.Run(name, func(t *testing.T) {
			atEveryStep(t, func(t *testing.T, f *fuse, step int) bool {
				g := start(t, 4, f.wire(name))
				g.Propose("a", "kept")
				g.Run(200 * ms)
				old := g.Node("a").Status().GroupID
				g.Crash("c")
				g.Crash("d")
				if g.Run(s); name == "b" {
					reform(t, g, "", "a")
				}
				f.arm(g.World, name, step)
				err := change(g)
				g.Run(0)
				blown := f.blown
				if g.Restart(name).Status().GroupID == old {
					require.Error(t, err, "a change that was reported has been undone")
					require.Equal(t, []string{"kept"}, g.Machine(name).Lines)
					require.NoError(t, change(g))
				}
				g.Propose(name, "after")
				requireLines(t, g, []string{"kept", "after"}, "a", name)
				return blown
			})
		})
	}
}

func TestCloseFromAHookWhileCloseRuns(t *testing.T) {
	var g *group
	closed := 0
	g = start(t, 1, func(c *fsm.Config) {
		c.Hooks.OnStop = func(error) { require.NoError(t, g.Node("a").Close()); closed++ }
	})
	g.Host("a").SetSync(s)
	g.After(ms, func() { require.NoError(t, g.Node("a").Close()); closed++ })
	require.NoError(t, g.Node("a").Close())
	g.Run(s)
	require.Equal(t, 2, closed)
}
