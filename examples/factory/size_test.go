package factory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

type stepCounter struct{}

func (*stepCounter) Apply(e fsm.Entry[Command]) int { return len(e.Command.Routes[0]) }

func TestAPlanOf90000StepsFitsInACommand(t *testing.T) {
	route := make([]Step, 90_000)
	for i := range route {
		route[i] = Step{Cell: Cell(10_000 + i%10_000), Time: 1000 + i%1000}
	}
	g := fsmtest.Start(t, 1, func() *stepCounter { return &stepCounter{} })
	require.Equal(t, len(route), g.Propose("a", Command{Op: Reserve, Routes: [][]Step{route}}).Result)
}
