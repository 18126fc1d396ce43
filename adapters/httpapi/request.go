package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/engine/replica"
)

// A request has been admitted, and its body has arrived.
type request struct {
	*http.Request
	body  []byte
	query url.Values
}

// flag reads a parameter such as ?stale=1. Its name alone also sets it.
func (r *request) flag(name string) (bool, error) {
	text := r.query.Get(name)
	if text == "" {
		return r.query.Has(name), nil
	}
	set, err := strconv.ParseBool(text)
	if err != nil {
		return false, errorf(http.StatusBadRequest, "%s must be 1 or 0, not %q", name, text)
	}
	return set, nil
}

func (r *request) duration(name string, otherwise time.Duration) (time.Duration, error) {
	if !r.query.Has(name) {
		return otherwise, nil
	}
	d, err := time.ParseDuration(r.query.Get(name))
	if err != nil || d <= 0 || d > maxTimeout {
		return 0, errorf(http.StatusBadRequest, "%s must be a duration such as 2s or 500ms, above 0 and up to %v, not %q", name, maxTimeout, r.query.Get(name))
	}
	return d, nil
}

func (r *request) proposalOptions() (options []fsm.Option, err error) {
	urgent, err := r.flag("urgent")
	if err != nil {
		return nil, err
	}
	switch bulk, err := r.flag("bulk"); {
	case err != nil:
		return nil, err
	case urgent && bulk:
		return nil, errorf(http.StatusBadRequest, "give urgent or bulk, not both")
	case urgent:
		options = append(options, fsm.Urgent())
	case bulk:
		options = append(options, fsm.Bulk())
	}
	within, err := r.duration("within", 0)
	if err != nil {
		return nil, err
	}
	if within > 0 {
		options = append(options, fsm.Within(within))
	}
	if keys := r.Header.Values("Idempotency-Key"); len(keys) > 0 {
		if len(keys) > 1 || keys[0] == "" || len(keys[0]) > replica.MaxKey {
			return nil, errorf(http.StatusBadRequest, "give one Idempotency-Key, of 1 to %d bytes", replica.MaxKey)
		}
		options = append(options, fsm.IdempotencyKey(keys[0]))
	}
	return options, nil
}

func parseIndex(what, text string) (uint64, error) {
	index, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, errorf(http.StatusBadRequest, "%s must be the number of an entry, not %q", what, text)
	}
	return index, nil
}

// waiting gives a handler that waits for the group its timeout, and says why the wait may have failed.
func (a *API) waiting(h handler) handler {
	return func(w http.ResponseWriter, r *request) error {
		timeout, err := r.duration("timeout", a.options.Timeout)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		r.Request = r.WithContext(ctx)
		if err = h(w, r); err != nil && ctx.Err() != nil {
			s := a.node.Status()
			return fmt.Errorf("%w (the node is %s, and hears %s)", err, s.Mode, s.Hearing)
		}
		return err
	}
}

func interrupted(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled)
}
