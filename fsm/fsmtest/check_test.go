package fsmtest_test

import (
	"container/list"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

// A verdict is a T that keeps the failure.
type verdict string

func (*verdict) Helper() {}

func (v *verdict) Fatalf(format string, args ...any) {
	*v = verdict(fmt.Sprintf(format, args...))
	panic(v)
}

// check returns what Check says of a machine, or "".
func check[M fsm.Machine[int, int]](units int, fresh func() M) (complaint string) {
	v := new(verdict)
	defer func() {
		if p := recover(); p != nil && p != v {
			panic(p)
		}
		complaint = string(*v)
	}()
	g := fsmtest.Start(v, units, fresh)
	for i := range 20 {
		g.Propose("a", i)
	}
	g.Check()
	return ""
}

type mapOrder struct {
	Set   map[int]bool
	Picks []int
}

func (m *mapOrder) Apply(e fsm.Entry[int]) int {
	m.Set[e.Command] = true
	for pick := range m.Set {
		m.Picks = append(m.Picks, pick)
	}
	return 0
}

type wallClock struct{ At time.Time }

func (w *wallClock) Apply(fsm.Entry[int]) int { w.At = time.Now(); return 0 }

// lossy saves its sum but not its count.
type lossy struct{ sum, count int }

func (l *lossy) Apply(e fsm.Entry[int]) int { l.sum += e.Command; l.count++; return 0 }
func (l *lossy) Snapshot(w io.Writer) error { _, err := fmt.Fprint(w, l.sum); return err }
func (l *lossy) Restore(r io.Reader) error  { _, err := fmt.Fscan(r, &l.sum); return err }

// A set is sound, but for the order of its snapshot.
type set struct{ items map[int]bool }

func (s *set) Apply(e fsm.Entry[int]) int { s.items[e.Command] = true; return 0 }
func (s *set) Restore(r io.Reader) error {
	data, err := io.ReadAll(r)
	for _, b := range data {
		s.items[int(b)] = true
	}
	return err
}

func (s *set) Snapshot(w io.Writer) error {
	var data []byte
	for item := range s.items {
		data = append(data, byte(item))
	}
	_, err := w.Write(data)
	return err
}

func TestCheckNamesEachFault(t *testing.T) {
	for _, units := range []int{1, 3} {
		assert.Regexp(t, `not deterministic.*\.Picks\[`, check(units, func() *mapOrder { return &mapOrder{Set: map[int]bool{}} }))
		assert.Regexp(t, `not deterministic.*\.At is`, check(units, func() *wallClock { return &wallClock{} }))
		assert.Regexp(t, `not survive a snapshot.*\.count is 20, and 0`, check(units, func() *lossy { return &lossy{} }))
	}
	assert.Contains(t, check(3, func() *set { return &set{map[int]bool{}} }), "does Snapshot range over a map?")
	assert.Contains(t, check(0, func() *Counter { return &Counter{} }), "1 to 64 units")
}

// A queue is sound, and full of pointer cycles.
type queue struct{ items list.List }

func (q *queue) Apply(e fsm.Entry[int]) int { q.items.PushBack(byte(e.Command)); return 0 }
func (q *queue) Restore(r io.Reader) error {
	data, err := io.ReadAll(r)
	q.items.Init()
	for _, b := range data {
		q.items.PushBack(b)
	}
	return err
}

func (q *queue) Snapshot(w io.Writer) error {
	var data []byte
	for e := q.items.Front(); e != nil; e = e.Next() {
		data = append(data, e.Value.(byte))
	}
	_, err := w.Write(data)
	return err
}

func TestCheckPassesASoundMachineWithCycles(t *testing.T) {
	assert.Empty(t, check(3, func() *queue { return &queue{} }))
}

func TestARunDependsOnlyOnItsSeed(t *testing.T) {
	run := func(seed uint64) fsm.Status {
		g := fsmtest.Start(t, 4, func() *Counter { return &Counter{} }, fsmtest.Options{World: sim.Config{Seed: seed, Conditions: sim.Conditions{Loss: 0.2}}})
		g.Crash("d")
		g.Propose("b", 1)
		g.Check()
		return g.Node("d").Status()
	}
	assert.Equal(t, run(1), run(1))
	assert.NotEqual(t, run(1).Hash, run(2).Hash)
}
