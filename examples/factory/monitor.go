package factory

import (
	"slices"
	"sync"

	"github.com/convoy/convoy/adapters/broker"
	"github.com/convoy/convoy/fsm"
)

// A CellView is what a plant's monitor has learnt of one work cell, from its topic alone.
type CellView struct {
	Index   uint64 `json:"index"`   // the latest entry
	Moves   int    `json:"moves"`   // that the robots have reported
	Missed  uint64 `json:"missed"`  // entries that never came
	Omitted int    `json:"omitted"` // entries that came without their command, as large plans do
	Repeats int    `json:"repeats"` // entries that came again, from a second robot
}

type monitor struct {
	topics []string // by work cell

	mu        sync.Mutex
	follower  broker.Follower[Command]
	odometers map[[2]string]int // by group and robot
	views     []CellView
	err       error
}

func (m *monitor) take(message broker.Message) {
	m.mu.Lock()
	defer m.mu.Unlock()
	view := &m.views[slices.Index(m.topics, message.Topics[0])]
	e, fresh, err := m.follower.Take(message)
	switch {
	case err != nil:
		m.err = err
	case !fresh:
		view.Repeats++
	default:
		view.Index, view.Missed = e.Index, view.Missed+e.Missed
		if e.Omitted {
			view.Omitted++
		} else if e.Kind == fsm.Command && e.Command.Op == Moved {
			// A report is a running total, so a missed one is made good by the next.
			robot := [2]string{e.GroupID, e.Source}
			gain := max(e.Command.Moves-m.odometers[robot], 0)
			m.odometers[robot] += gain
			view.Moves += gain
		}
	}
}

func (m *monitor) read() ([]CellView, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.views), m.err
}
