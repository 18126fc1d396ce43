package fsm_test

import (
	"fmt"
	"log"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

type Counter struct{ N int }

func (c *Counter) Apply(e fsm.Entry[int]) int {
	c.N += e.Command
	return c.N
}

// Two trucks share a counter. On a real network the transport comes from
// udp.Open, and the context from package context.
func Example() {
	world, key := sim.New(sim.Config{}), fsm.NewKey()
	ctx := world.Context(time.Minute)

	lead, err := fsm.Open(&Counter{}, fsm.Config{Name: "lead", Key: key, Transport: world.Host("lead").Transport(), Bootstrap: true})
	if err != nil {
		log.Fatal(err)
	}
	counter := &Counter{}
	tail, err := fsm.Open(counter, fsm.Config{Name: "tail", Key: key, Transport: world.Host("tail").Transport()})
	if err != nil {
		log.Fatal(err)
	}
	if err := tail.WaitActive(ctx); err != nil {
		log.Fatal(err)
	}

	receipt, err := lead.Propose(ctx, 5, fsm.Urgent())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("result:", receipt.Result)

	if err := lead.WaitCommittedBy(ctx, receipt.Index, "tail"); err != nil {
		log.Fatal(err)
	}
	if err := tail.Read(ctx, func() { fmt.Println("tail reads:", counter.N) }); err != nil {
		log.Fatal(err)
	}
	// Output:
	// result: 5
	// tail reads: 5
}

func ExampleNode_Coordinate() {
	world := sim.New(sim.Config{})
	ctx := world.Context(time.Minute)
	open := func(name string) *fsm.Node[int, int] {
		node, err := fsm.Open(&Counter{}, fsm.Config{Name: name, Insecure: true, Transport: world.Host(name).Transport(), Bootstrap: name == "lead"})
		if err == nil {
			err = node.WaitActive(ctx)
		}
		if err != nil {
			log.Fatal(err)
		}
		return node
	}
	lead, tail := open("lead"), open("tail")
	tail.OnAsk(func(ask fsm.Event[int, int]) bool { return ask.Command <= 10 })

	for _, step := range []int{10, 30} {
		decision, err := lead.Coordinate(ctx, step, time.Second, "tail")
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(step, "go:", decision.Go, "refused by:", decision.Refused)
	}
	// Output:
	// 10 go: true refused by: []
	// 30 go: false refused by: [tail]
}
