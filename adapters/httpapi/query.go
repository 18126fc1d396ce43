package httpapi

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
)

// Query offers a read of the machine as GET /v1/queries/NAME. The read is
// linearizable, or with ?stale=1 the local view. name is a path that may have
// wildcards, as in "robots/{id}".
//
// read runs as in [fsm.Node.Read]: it must be quick and change nothing. Its
// result is encoded as JSON before the machine moves on, so it may point into
// the machine. An error is answered with 400, or 404 if it wraps [ErrNotFound].
func (a *API) Query(name string, read func(*http.Request) (any, error)) {
	a.mux.Handle("GET /v1/queries/"+name, a.admit(a.requests, a.waiting(func(w http.ResponseWriter, r *request) error {
		var body []byte
		var refused, unencodable error
		err := a.read(w, r, func() {
			var result any
			if result, refused = read(r.Request); refused == nil {
				body, unencodable = json.Marshal(result)
			}
		})
		switch {
		case err != nil:
			return err
		case errors.Is(refused, ErrNotFound):
			return statusError{http.StatusNotFound, refused}
		case refused != nil:
			return statusError{http.StatusBadRequest, refused}
		case unencodable != nil:
			return errorf(http.StatusInternalServerError, "the result cannot be written as JSON: %w", unencodable)
		}
		send(w, http.StatusOK, append(body, '\n'))
		return nil
	})))
}

// ErrNotFound is for a query to wrap, so that it is answered with 404.
var ErrNotFound = errors.New("not found")

// read calls look on the machine, as fresh as the request asks.
func (a *API) read(w http.ResponseWriter, r *request, look func()) error {
	stale, err := r.flag("stale")
	if err != nil {
		return err
	}
	options, err := r.proposalOptions()
	if err != nil {
		return err
	}
	stamped := func() {
		w.Header().Set("Convoy-Index", strconv.FormatUint(a.node.Applied(), 10))
		look()
	}
	if stale {
		err = a.node.ReadLocal(stamped)
	} else {
		err = a.node.Read(r.Context(), stamped, options...)
	}
	if err != nil {
		return statusError{http.StatusServiceUnavailable, err} // a read has no outcome to be unknown
	}
	return nil
}
