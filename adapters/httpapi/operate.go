package httpapi

import (
	"errors"
	"net/http"

	"github.com/convoy/convoy/fsm"
)

func (a *API) leave(w http.ResponseWriter, r *request) error {
	name := a.node.Status().Name
	if err := a.node.Leave(r.Context()); err != nil {
		return unlessRefused(err)
	}
	return reply(w, map[string]string{"left": name})
}

// unlessRefused is for a change that may have committed before the wait for its effect failed.
func unlessRefused(err error) error {
	if errors.Is(err, fsm.ErrNotApplied) {
		return err
	}
	return statusError{http.StatusGatewayTimeout, err}
}

func (a *API) retune(w http.ResponseWriter, r *request) (err error) {
	var timing fsm.Timing
	if r.query.Has("preset") {
		if timing, err = fsm.TimingNamed(r.query.Get("preset")); err != nil {
			return statusError{http.StatusBadRequest, err}
		}
	}
	if timing, err = a.node.Retune(r.Context(), timing); err != nil {
		return unlessRefused(err)
	}
	s := a.node.Status()
	return reply(w, map[string]any{"timing": timingOf(timing), "tau1_ms": millis(s.Tau1), "tau2_ms": millis(s.Tau2)})
}

func (a *API) evict(w http.ResponseWriter, r *request) error {
	name := r.PathValue("name")
	if name == "" {
		return errorf(http.StatusBadRequest, "name the member, as in /v1/evict/NAME")
	}
	if err := a.node.Evict(r.Context(), name); err != nil {
		return err
	}
	return reply(w, map[string]string{"evicted": name})
}

func (a *API) snapshot(w http.ResponseWriter, r *request) error {
	index, err := a.node.Snapshot(r.Context())
	if err != nil {
		return err
	}
	return reply(w, map[string]uint64{"index": index})
}

func (a *API) audit(w http.ResponseWriter, r *request) error {
	found, err := a.node.Audit(r.Context())
	// A divergence is worth reporting even if some member has not answered.
	if err != nil && len(found) == 0 {
		return err
	}
	return reply(w, map[string]any{"diverged": divergences(found), "complete": err == nil})
}
