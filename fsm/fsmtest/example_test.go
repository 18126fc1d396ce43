package fsmtest_test

import (
	"fmt"
	"log"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

type Counter struct{ N int }

func (c *Counter) Apply(e fsm.Entry[int]) int {
	c.N += e.Command
	return c.N
}

// exampleT stands in for a test's *testing.T.
type exampleT struct{ *log.Logger }

func (exampleT) Helper() {}

func Example() {
	t := exampleT{log.Default()}

	g := fsmtest.Start(t, 5, func() *Counter { return &Counter{} })
	g.Isolate("e")
	g.Propose("a", 7)
	g.Crash("b")
	fmt.Println("cut off:", g.Machine("e").N)

	g.Check() // heals, restarts, and compares all units
	fmt.Println("back:", g.Machine("e").N)
	// Output:
	// cut off: 0
	// back: 7
}
