package autonomic_test

import (
	"fmt"
	"log"
	"time"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/sim"
)

// The truck and the crane do not know each other. The mast is in both views, and so is their gateway.
func Example() {
	world := sim.New(sim.Config{})
	open := func(name string, peers ...string) *autonomic.Agent {
		agent, err := autonomic.Open(autonomic.Config{
			Name: name, Socket: world.Host(name).Socket(), Peers: peers, Insecure: true,
			OnMessage: func(m autonomic.Message) { fmt.Printf("%s got %q from %s\n", name, m.Data, m.From) },
		})
		if err != nil {
			log.Fatal(err)
		}
		return agent
	}
	truck := open("truck", "mast")
	open("crane", "mast")
	open("mast")
	world.Run(time.Second)

	if err := truck.Send([]byte("loaded")); err != nil {
		log.Fatal(err)
	}
	world.Run(time.Second)
	// Output:
	// mast got "loaded" from truck
	// crane got "loaded" from truck
}
