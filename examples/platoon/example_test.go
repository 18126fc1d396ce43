package platoon_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/convoy/convoy/examples/platoon"
	"github.com/convoy/convoy/examples/testbed"
)

func Example() {
	fleet, err := platoon.Start(context.Background(), platoon.Config{Config: testbed.Config{Sim: true}, Vehicles: 5, Speed: 25})
	if err != nil {
		panic(err)
	}
	defer fleet.Close()

	fleet.CutOff(3)
	if err := errors.Join(fleet.Step(2*time.Second), fleet.Brake(), fleet.Step(10*time.Second)); err != nil {
		panic(err)
	}
	scene := fleet.Scene()
	fmt.Println("missing:", scene.Decision.Missing, scene.Vehicles[3].Mode)
	fmt.Println("collisions:", scene.Collisions)
	// Output:
	// missing: [v3] autonomous
	// collisions: 0
}
