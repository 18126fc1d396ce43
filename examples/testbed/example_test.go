package testbed_test

import (
	"context"
	"fmt"
	"time"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

type Counter struct{ N int }

func (c *Counter) Apply(e fsm.Entry[int]) int { c.N += e.Command; return c.N }

func Example() {
	group, err := testbed.New[int, int](testbed.Config{Sim: true, Loss: 0.1}, fsm.DefaultTiming())
	if err != nil {
		panic(err)
	}
	defer group.Close()
	for _, name := range []string{"a", "b", "c"} {
		if _, err := group.Start(name, &Counter{}, fsm.Hooks{}); err != nil {
			panic(err)
		}
	}
	_, identical, err := group.Settle(context.Background(), time.Minute)
	fmt.Println(identical, err)
	// Output: true <nil>
}
