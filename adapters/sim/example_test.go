package sim_test

import (
	"fmt"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

type Counter struct{ N int }

func (c *Counter) Apply(e fsm.Entry[int]) int { c.N += e.Command; return c.N }

func Example() {
	world := sim.New(sim.Config{Seed: 1, Radio: sim.Radio80211p(), Conditions: sim.Conditions{Loss: 0.1}})
	key := fsm.NewKey()
	nodes := map[string]*fsm.Node[int, int]{}
	for _, name := range []string{"a", "b", "c"} {
		node, err := fsm.Open(&Counter{}, fsm.Config{Name: name, Key: key, Bootstrap: name == "a", Transport: world.Host(name).Transport()})
		if err != nil {
			panic(err)
		}
		nodes[name] = node
	}
	world.Chain("a", "b", "c")

	done, err := nodes["c"].Propose(world.Context(10*time.Second), 5)
	fmt.Println(done.Result, err)

	world.Run(time.Second)
	world.Isolate("c")
	world.Run(2 * time.Second)
	fmt.Println(nodes["a"].Mode(), nodes["c"].Mode())
	// Output:
	// 5 <nil>
	// active autonomous
}
