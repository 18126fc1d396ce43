package udp_test

import (
	"fmt"
	"log"

	"github.com/convoy/convoy/adapters/udp"
)

// Two nodes meet on loopback, on a port that nobody else is using.
func Example() {
	leader, err := udp.Open(udp.Config{Addr: ":0"})
	if err != nil {
		log.Fatal(err)
	}
	defer leader.Close()
	follower, err := udp.Open(udp.Config{Addr: leader.Addr()})
	if err != nil {
		log.Fatal(err)
	}
	defer follower.Close()

	if err := leader.Send([]byte("brake")); err != nil {
		log.Fatal(err)
	}
	buf := make([]byte, 1500)
	n, err := follower.Receive(buf)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", buf[:n])
	// Output: brake
}
