package platoon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/fsm"
)

// CautiousBraking is the rate, in m/s², that needs nobody's consent: a radar alone can follow it.
const CautiousBraking = 2.0

// A Proposal is the leader's request to brake hard, as the leader knows it.
type Proposal struct {
	Braking  float64       // the rate asked for, in m/s²
	Deadline time.Duration // for the answers

	Settled bool          // the leader has chosen its manoeuvre
	Hard    bool          // all have accepted; otherwise it keeps to CautiousBraking
	Delay   time.Duration // from the request to the choice

	Accepted, Refused, Silent []string // the answers at the decision
	Failure                   string   // why the group made no decision, if it did not
}

// A proposal is a Proposal under way.
type proposal struct {
	Proposal
	pending *fsm.Pending[fsm.Decision[Plan]]
	giveUp  time.Duration
}

// ProposeHardBraking has the leader slow to a speed. It brakes cautiously at
// once, and hard only when every follower has promised to do the same. That
// includes evicted ones, which cannot. [Scene.Proposal] has the outcome.
func (f *Fleet) ProposeHardBraking(speed float64) error {
	first := f.first()
	if f.leader.stop {
		return errors.New("the leader is making an emergency stop")
	}
	if !(speed >= 0 && speed < first.speed) {
		return fmt.Errorf("the speed to slow to must be at least 0 and below the present %.1f m/s, not %v", first.speed, speed)
	}
	f.leader = leader{speed: speed, slowing: CautiousBraking}
	f.proposal = first.propose()
	return nil
}

func (v *vehicle) propose() *proposal {
	var followers []string
	for _, car := range v.view.cars {
		if car.Name != v.name {
			followers = append(followers, car.Name)
		}
	}
	deadline := 2 * v.view.tau1 // one for the request, and one for the answers
	p := &proposal{Proposal: Proposal{Braking: v.view.braking, Deadline: deadline}, giveUp: deadline + v.view.tau1}
	var err error
	p.pending, err = v.unit.node.Ask(Command{Op: Cruise, Value: -p.Braking}, deadline, followers...)
	if err != nil { // a leader that cannot ask stays cautious
		p.Settled, p.Failure = true, err.Error()
	}
	return p
}

// poll lets a tick pass, and has the leader brake hard if all have just agreed.
func (p *proposal) poll(l *leader) {
	if p == nil || p.Settled {
		return
	}
	p.Delay += tick
	if !p.pending.Ready() {
		if p.Delay >= p.giveUp {
			p.Settled, p.Failure = true, "the leader has heard no decision in time"
		}
		return
	}
	d, err := p.pending.Outcome()
	if p.Settled = true; err != nil {
		p.Failure = err.Error()
		return
	}
	p.Hard, p.Accepted, p.Refused, p.Silent = d.Go, d.Accepted, d.Refused, d.Silent
	if p.Hard && l.slowing > 0 {
		l.slowing = p.Braking
	}
}

func (p *proposal) snapshot() *Proposal {
	if p == nil {
		return nil
	}
	c := p.Proposal
	c.Accepted, c.Refused, c.Silent = slices.Clone(c.Accepted), slices.Clone(c.Refused), slices.Clone(c.Silent)
	return &c
}
