package causal_test

import (
	"fmt"
	"log"
	"time"

	"github.com/convoy/convoy/adapters/causal"
	"github.com/convoy/convoy/adapters/sim"
)

func Example() {
	world, network := sim.New(sim.Config{}), causal.Network{Insecure: true}
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	for _, pair := range [][]string{{"east", "west"}, {"west", "east"}} {
		station, err := causal.OpenStation(causal.StationConfig{Network: network, Socket: world.Host(pair[0]).Socket(), Peers: pair[1:]})
		check(err)
		defer station.Close()
	}
	car, err := causal.OpenHost(causal.HostConfig{Network: network, Name: "car", Socket: world.Host("car").Socket(), Station: "east"})
	check(err)
	defer car.Close()
	bus, err := causal.OpenHost(causal.HostConfig{
		Network: network, Name: "bus", Socket: world.Host("bus").Socket(), Station: "west",
		OnMessage: func(m causal.Message) { fmt.Printf("%s: %s\n", m.From, m.Data) },
	})
	check(err)
	defer bus.Close()

	check(car.Send([]byte("20 m/s")))
	world.Run(time.Second)
	check(car.HandOver("west"))
	check(car.Send([]byte("21 m/s")))
	world.Run(time.Second)
	// Output:
	// car: 20 m/s
	// car: 21 m/s
}
