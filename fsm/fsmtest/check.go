package fsmtest

import (
	"fmt"
	"reflect"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// Check heals the network, restarts the units that were crashed, and fails the
// test unless the machine is fit to replicate:
//
//   - every unit has reached the same state, so Apply is deterministic;
//   - a unit that replays its log reaches that state again;
//   - so does one that starts from a snapshot.
//
// States are compared by their snapshots and also field by field, which finds
// what a snapshot leaves out. Tag a field `codec:"-"` if it is not replicated state.
func (g *Group[M, C, R]) Check() {
	g.t.Helper()
	g.Heal()
	g.SetConditions(sim.Conditions{})
	var running []string
	for _, name := range g.names {
		if err := g.Node(name).Err(); g.Host(name).Crashed() {
			g.Restart(name)
		} else if err != nil {
			g.t.Fatalf("fsmtest: %s has failed: %v", name, err)
		}
		if g.Node(name).Mode() != fsm.Stopped {
			running = append(running, name)
		}
	}
	g.compare(running, "Apply is not deterministic")

	last := running[len(running)-1]
	g.restartAndCompare(last, running, "replaying the log gives another state, so Apply is not deterministic")
	if _, err := g.Node(last).Snapshot(g.context()); err != nil {
		g.t.Fatalf("fsmtest: %s: %v", last, err)
	}
	g.restartAndCompare(last, running, "the state does not survive a snapshot")
}

func (g *Group[M, C, R]) restartAndCompare(name string, running []string, fault string) {
	g.t.Helper()
	before := g.unit(name)
	if err := before.node.Close(); err != nil {
		g.t.Fatalf("fsmtest: closing %s: %v", name, err)
	}
	// A unit alone has no peer to be compared with, but it has its former self.
	if node := g.Restart(name); node.Applied() == before.node.Applied() {
		if path := differ(before.machine, g.Machine(name)); path != "" {
			g.t.Fatalf("fsmtest: %s: across a restart of %s, the machine%s", fault, name, path)
		}
	}
	g.compare(running, fault)
}

func (g *Group[M, C, R]) compare(names []string, fault string) {
	g.t.Helper()
	g.Settle()
	for _, name := range names {
		if err := g.Node(name).Err(); err != nil {
			g.t.Fatalf("fsmtest: %s has failed: %v", name, err)
		}
		if path := differ(g.Machine(names[0]), g.Machine(name)); path != "" {
			g.t.Fatalf("fsmtest: %s: between %s and %s, the machine%s", fault, names[0], name, path)
		}
	}
	for _, name := range names {
		if node := g.Node(name); node.Mode() == fsm.Active {
			if diverged, err := node.Audit(g.context()); len(diverged) > 0 {
				g.t.Fatalf("fsmtest: equal states give different snapshots, on %s at entry %d; does Snapshot range over a map?", diverged[0].Name, diverged[0].Index)
			} else if err != nil {
				g.t.Fatalf("fsmtest: comparing snapshots: %v", err)
			}
			return
		}
	}
}

// differ says where two values part, or "". Unlike reflect.DeepEqual it takes
// nil for empty and NaN for NaN, as a snapshot does.
func differ(a, b any) string { return comparison{}.values(reflect.ValueOf(a), reflect.ValueOf(b)) }

// A comparison holds the pairs of references that it has followed, so that it ends on a cycle.
type comparison map[visit]bool

type visit struct {
	a, b uintptr
	len  int
	of   reflect.Type
}

func (c comparison) repeats(a, b reflect.Value) bool {
	v := visit{of: a.Type()}
	switch a.Kind() {
	case reflect.Slice:
		v.len = max(a.Len(), b.Len())
		fallthrough
	case reflect.Pointer, reflect.Map:
		v.a, v.b = a.Pointer(), b.Pointer()
		defer func() { c[v] = true }()
	}
	return c[v]
}

func (c comparison) values(a, b reflect.Value) string {
	if a.IsValid() != b.IsValid() || a.IsValid() && a.Type() != b.Type() {
		return " is missing or of another type on one side"
	}
	if !a.IsValid() || c.repeats(a, b) {
		return ""
	}
	switch a.Kind() {
	case reflect.Func, reflect.Chan, reflect.UnsafePointer:
	case reflect.Pointer, reflect.Interface:
		return c.values(a.Elem(), b.Elem())
	case reflect.Struct:
		return c.fields(a, b)
	case reflect.Slice, reflect.Array, reflect.Map:
		if a.Len() != b.Len() {
			return fmt.Sprintf(" has %d items, and %d", a.Len(), b.Len())
		}
		for key, item := range a.Seq2() {
			var other reflect.Value
			if a.Kind() == reflect.Map {
				other = b.MapIndex(key)
			} else {
				other = b.Index(int(key.Int()))
			}
			if path := c.values(item, other); path != "" {
				return fmt.Sprintf("[%v]%s", key, path)
			}
		}
	default:
		if !a.Equal(b) && (a.Equal(a) || b.Equal(b)) {
			return fmt.Sprintf(" is %v, and %v", a, b)
		}
	}
	return ""
}

func (c comparison) fields(a, b reflect.Value) string {
	if a.Type() == reflect.TypeFor[time.Time]() && a.CanInterface() {
		if s, t := a.Interface().(time.Time), b.Interface().(time.Time); !s.Equal(t) {
			return fmt.Sprintf(" is %v, and %v", s, t)
		}
		return ""
	}
	for i := range a.NumField() {
		if f := a.Type().Field(i); f.Tag.Get("codec") != "-" {
			if path := c.values(a.Field(i), b.Field(i)); path != "" {
				return "." + f.Name + path
			}
		}
	}
	return ""
}
