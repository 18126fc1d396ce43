package platoon

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

func TestTheWeakestBrakesSetTheRateOfAStop(t *testing.T) {
	var m Machine
	apply := func(op Op, value float64) Plan { return m.Apply(fsm.Entry[Command]{Command: Command{op, value}}) }
	for _, brakes := range []float64{8, 5, 9} {
		apply(Declare, brakes)
	}
	require.Equal(t, Plan{Stop: true, Accel: -4.5}, apply(Stop, 0))
	require.Equal(t, Plan{Accel: 1}, apply(Cruise, 1))
}
