package platoon

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

func TestTheFirstCarLeadsAndTheWeakestBrakesSetTheRate(t *testing.T) {
	var m Machine
	apply := func(source string, c Command) Plan { return m.Apply(fsm.Entry[Command]{Source: source, Command: c}) }
	for _, car := range []Car{{"c", 2, 9}, {"a", 0, 8}, {"b", 1, 5}, {"d", 3, 7}} {
		apply(car.Name, Command{Declare, car.Brakes, car.Place})
	}
	require.Equal(t, Plan{Stop: true, Accel: -4.5}, apply("a", Command{Op: Stop}))
	require.Equal(t, Plan{Accel: 1}, apply("a", Command{Op: Cruise, Value: 1}))
	require.Equal(t, Plan{Accel: 1}, apply("b", Command{Op: Stop}), "b does not lead")

	m.ApplyChange(fsm.Change{Kind: fsm.Evicted, Member: "b"})
	require.InDelta(t, 4.5, m.Braking(), 1e-9)
	m.ApplyChange(fsm.Change{Kind: fsm.Left, Member: "b"})
	require.InDelta(t, 6.3, m.Braking(), 1e-9)
	apply("c", Command{Op: Lead, Place: 2})
	require.Equal(t, []Car{{"c", 2, 9}}, m.Cars)
}
