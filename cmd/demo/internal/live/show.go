package live

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// A Fleet is numbered units, whose nodes have commands of type C and results of type R.
type Fleet[C, R any] interface {
	Step(time.Duration) error
	Node(i int) *fsm.Node[C, R]
	CutOff(units ...int)
	Heal()
	Kill(i int)
	Restart(i int) error
	SetLoss(share float64) error
}

// A Show is a fleet whose nodes all run, and how to present it.
type Show[C, R any] struct {
	Setting
	Fleet Fleet[C, R]
	Tick  time.Duration // from frame to frame: a multiple of the fleet's own, or motion is uneven
	Loss  float64       // at the start

	Picture func() Picture
	// Describe puts a command in words. Of those that are not notable, the page lists only a sample.
	Describe func(C) (text string, notable bool)
	// Brake begins or ends an emergency stop. It may be nil.
	Brake func(on bool) error
}

// A control is what the page asks for.
type control struct {
	Do   string   `json:"do"`
	Unit string   `json:"unit"`
	Loss *float64 `json:"loss"`
}

// A stage is a show under way.
type stage[C, R any] struct {
	Show[C, R]
	now      time.Duration
	units    []unit
	braking  bool
	onlooker onlooker[C, R]
}

func newStage[C, R any](show Show[C, R]) *stage[C, R] {
	s := &stage[C, R]{Show: show}
	for i := range show.Picture().Bodies {
		s.units = append(s.units, unit{Name: show.Fleet.Node(i).Status().Name})
	}
	s.onlooker = newOnlooker(show, len(s.units))
	return s
}

// play runs the show in real time, until ctx ends or a node fails.
func (s *stage[C, R]) play(ctx context.Context, audience *server) error {
	clock := time.NewTicker(s.Tick)
	defer clock.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case r := <-audience.requests:
			r.outcome <- s.obey(r.control)
		case <-clock.C:
			f, err := s.advance()
			if err != nil {
				return err
			}
			data, err := json.Marshal(f)
			if err != nil {
				return err
			}
			audience.publish(data)
		}
	}
}

func (s *stage[C, R]) advance() (frame, error) {
	if err := s.Fleet.Step(s.Tick); err != nil {
		return frame{}, err
	}
	s.now += s.Tick
	s.onlooker.look(s.now)
	for i := range s.units {
		if s.units[i].Mode = string(s.onlooker.statuses[i].Mode); !s.runs(i) {
			s.units[i].Mode = "down"
		}
	}
	f := frame{
		Picture: s.Picture(), Time: milliseconds(s.now), Units: s.units,
		Ring: s.onlooker.ring, Decisions: s.onlooker.decisions, Loss: s.Loss,
	}
	if s.Brake != nil {
		f.Braking = &s.braking
	}
	return f, nil
}

func (s *stage[C, R]) runs(i int) bool {
	node := s.Fleet.Node(i)
	return node != nil && node.Mode() != fsm.Stopped
}

func (s *stage[C, R]) obey(c control) error {
	switch c.Do {
	case "brake", "drive":
		if s.Brake == nil {
			return errors.New("this fleet has no emergency stop")
		}
		s.braking = c.Do == "brake"
		return s.Brake(s.braking)
	case "cut", "split", "kill", "restart":
		i := slices.IndexFunc(s.units, func(u unit) bool { return u.Name == c.Unit })
		if i < 0 {
			return fmt.Errorf("no unit is called %q", c.Unit)
		}
		return s.handle(c.Do, i)
	case "loss":
		if c.Loss == nil {
			return errors.New(`"loss" is missing`)
		}
		return s.setLoss(*c.Loss)
	case "heal":
		for i := range s.units {
			s.units[i].Side = 0
		}
		s.Fleet.Heal()
		return s.setLoss(0)
	}
	return fmt.Errorf("%q is no control: use brake, drive, cut, split, kill, restart, loss or heal", c.Do)
}

func (s *stage[C, R]) handle(do string, i int) error {
	switch name := s.units[i].Name; do {
	case "cut":
		s.part(i, i+1)
	case "split":
		if i == 0 {
			return fmt.Errorf("%s is the first, so a split before it would part nobody", name)
		}
		s.part(i, len(s.units))
	case "kill":
		s.Fleet.Kill(i)
	case "restart":
		if s.runs(i) {
			return fmt.Errorf("%s runs already", name)
		}
		return s.Fleet.Restart(i)
	}
	return nil
}

// part cuts a run of units off from the rest. It lays all cuts anew, one for
// each side, so that there are never more cuts than units.
func (s *stage[C, R]) part(from, to int) {
	type place struct {
		side   int
		inside bool
	}
	numbers := map[place]int{{}: 0}
	sides := make([][]int, 1)
	for i := range s.units {
		p := place{s.units[i].Side, from <= i && i < to}
		n, known := numbers[p]
		if !known {
			n, sides = len(sides), append(sides, nil)
			numbers[p] = n
		}
		s.units[i].Side, sides[n] = n, append(sides[n], i)
	}
	s.Fleet.Heal()
	for _, side := range sides[1:] {
		s.Fleet.CutOff(side...)
	}
}

func (s *stage[C, R]) setLoss(share float64) error {
	if err := s.Fleet.SetLoss(share); err != nil {
		return err
	}
	s.Loss = share
	return nil
}
