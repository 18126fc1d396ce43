package factory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/convoy/convoy/examples/factory"
	"github.com/convoy/convoy/examples/testbed"
)

func Example() {
	floor := factory.Warehouse()
	tasks := floor.RandomTasks(5, 1)
	fleet, err := factory.Start(context.Background(), factory.Config{
		Config: testbed.Config{Sim: true, Loss: 0.1}, Floor: floor, Tasks: tasks, Record: true,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()

	if err := fleet.Step(50 * factory.StepTime); err != nil {
		log.Fatal(err)
	}
	verdict := factory.Audit(floor, tasks, fleet.Paths())
	fmt.Println(verdict.Arrived, "arrived, with", verdict.Collisions, "collisions")
	// Output: 5 arrived, with 0 collisions
}
