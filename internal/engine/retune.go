package engine

import (
	"context"
	"fmt"
	"time"

	"github.com/convoy/convoy/internal/engine/proposal"
	"github.com/convoy/convoy/internal/engine/replica"
	"github.com/convoy/convoy/internal/engine/tuning"
	"github.com/convoy/convoy/mrbp"
)

// A survey is the members' readings since the log last asked for them.
type survey struct {
	answerAt time.Duration // when this unit gives its own, or 0
	from     map[string]bool
	worst    tuning.Reading
}

// Retune changes the group's timing, and waits until that is in force. For a zero timing it chooses one.
func (e *Engine) Retune(ctx context.Context, timing mrbp.Timing) (_ mrbp.Timing, err error) {
	if timing == (mrbp.Timing{}) {
		if timing, err = e.measure(ctx); err != nil {
			return timing, err
		}
	}
	if _, err := e.Commit(ctx, proposal.Request{Kind: mrbp.Retune, Data: timing.Bytes()}); err != nil {
		return timing, err
	}
	if err := e.loop.Await(ctx, func() (bool, error) { return !e.view.Retuning, nil }); err != nil {
		return timing, fmt.Errorf("it has committed, and is not in force yet: %w", err)
	}
	return timing, nil
}

// measure asks all members for their readings, and chooses from those that come in time.
func (e *Engine) measure(ctx context.Context) (timing mrbp.Timing, err error) {
	// Only from level 2 on can all members read the question.
	err = e.loop.Await(ctx, func() (bool, error) {
		if e.view.Level == 1 {
			return false, mrbp.ErrLevel
		}
		return e.view.Level > 1, nil
	})
	if err != nil {
		return timing, proposal.Request{}.Refusal(err)
	}
	t, err := e.Commit(ctx, proposal.Request{Data: replica.SurveyOp()})
	if err != nil {
		return timing, err
	}
	var until time.Duration
	err = e.loop.Await(ctx, func() (bool, error) {
		if e.phase != running {
			return false, errNewGroup
		}
		if until == 0 {
			until = e.loop.Now() + e.surveyTime() + e.tau2() + 3*t.Delay
		}
		all := true
		for p := range e.unit.Peers() {
			all = all && (!p.Listed || p.Blocked || e.survey.from[p.Name])
		}
		if !all && !e.loop.Reached(until) {
			return false, nil
		}
		timing = tuning.Choose(e.survey.worst.Worse(e.reading()), e.timing().EvictAfter)
		return true, nil
	})
	if err != nil {
		return timing, proposal.Request{}.Refusal(fmt.Errorf("waiting for the members' measurements: %w", err))
	}
	return timing, nil
}

// surveyTime is long enough for every neighbour's report to come.
func (e *Engine) surveyTime() time.Duration { return max(time.Second, e.tau1()) }

func (e *Engine) reading() tuning.Reading {
	r := tuning.Reading{Sync: e.writer.Usual()}
	for p := range e.unit.Peers() {
		if p.Neighbour {
			r.Trip = max(r.Trip, e.link.Paths().To(p.Unit).RoundTrip)
		}
	}
	return r
}

// hearSurvey takes what a record has of a survey.
func (e *Engine) hearSurvey(fx replica.Effects) {
	s := &e.survey
	if fx.Survey {
		*s = survey{answerAt: e.loop.Now() + e.surveyTime(), from: map[string]bool{}}
		e.link.Paths().Remeasure()
	}
	for _, r := range fx.Readings {
		if s.from != nil {
			s.from[r.Source], s.worst = true, s.worst.Worse(r.Reading)
		}
	}
}

// followTiming answers a survey, and hands a new timing on.
func (e *Engine) followTiming() {
	if s := &e.survey; s.answerAt != 0 && e.loop.Reached(s.answerAt) {
		if s.answerAt = 0; e.view.Member {
			e.proposals.SubmitOwn(replica.ReadingOp(e.reading()), false, 0)
			e.loop.Again()
		}
	}
	if t := e.unit.Timing(); t != e.inForce {
		e.inForce = t
		e.client.Retime(t)
		e.log.Info("the group has a new timing", "timing", fmt.Sprintf("%+v", t), "tau1", e.tau1())
	}
}

// startTiming takes the group's timing, and says so if that is not the one that the unit was given.
func (e *Engine) startTiming() {
	if e.inForce = e.unit.Timing(); e.cfg.TimingGiven && e.inForce != e.cfg.Timing {
		e.log.Warn("the given timing or --preset is ignored, as the group has its own; change that with Retune or 'convoy retune'",
			"given", fmt.Sprintf("%+v", e.cfg.Timing), "timing", fmt.Sprintf("%+v", e.inForce))
	}
}
