package broker_test

import (
	"fmt"
	"log"
	"time"

	"github.com/convoy/convoy/adapters/broker"
	"github.com/convoy/convoy/adapters/sim"
)

// A monitor sees a reading before the command that it led to, though a third of all frames are lost.
func Example() {
	world := sim.New(sim.Config{Seed: 1, Conditions: sim.Conditions{Loss: 0.3}})
	open := func(name string, onMessage func(broker.Message), topics ...string) *broker.Node {
		node, err := broker.Open(broker.Config{
			Name: name, Socket: world.Host(name).Socket(), Seeds: []string{"monitor"},
			Insecure: true, Topics: topics, OnMessage: onMessage,
		})
		if err != nil {
			log.Fatal(err)
		}
		return node
	}
	publish := func(node *broker.Node, text, topic string) {
		if err := node.Publish([]byte(text), topic); err != nil {
			log.Fatal(err)
		}
	}
	open("monitor", func(m broker.Message) { fmt.Printf("%s: %s\n", m.From, m.Data) }, "readings", "commands")
	var controller *broker.Node
	controller = open("controller", func(broker.Message) { publish(controller, "stop", "commands") }, "readings")
	publish(open("press", nil), "too hot", "readings")
	world.Run(5 * time.Second)
	// Output:
	// press: too hot
	// controller: stop
}
