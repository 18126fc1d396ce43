package httpapi

import (
	"context"
	_ "embed"
	"net/http"
	"net/url"
	"strings"

	"github.com/convoy/convoy/fsm"
)

//go:embed openapi.json
var openAPI []byte

// unit is the part of a node that does not depend on its machine's types.
type unit interface {
	Status() fsm.Status
	Applied() uint64
	Read(context.Context, func(), ...fsm.Option) error
	ReadLocal(func()) error
	CommittedBy(uint64) (fsm.Commitment, error)
	AppliedBy(uint64) ([]string, error)
	Leave(context.Context) error
	Evict(context.Context, string) error
	Snapshot(context.Context) (uint64, error)
	Audit(context.Context) ([]fsm.Divergence, error)
	Retune(context.Context, fsm.Timing) (fsm.Timing, error)
}

// An API is the HTTP handler of one node.
type API struct {
	node     unit
	options  Options
	mux      *http.ServeMux
	patterns []string
	buffered *quota // bytes of request bodies

	// Each kind of request has its own quota, so a flood of one starves no other.
	requests, streams, reports, operations *quota
}

// New returns the routes that any machine has. Commands and results cross
// HTTP as encoding/json writes them. If a command has a method
// Validate() error, one that fails it is refused before it is proposed.
func New[C, R any](node *fsm.Node[C, R], o Options) *API {
	o = o.withDefaults()
	a := &API{
		node: node, options: o, mux: http.NewServeMux(),
		buffered:   &quota{limit: o.MaxBuffered, of: "bytes of request bodies"},
		requests:   &quota{limit: o.MaxRequests, of: "proposals and reads"},
		streams:    &quota{limit: o.MaxStreams, of: "event streams"},
		reports:    &quota{limit: maxReports, of: "status requests"},
		operations: &quota{limit: maxOperations, of: "operator requests"},
	}
	a.route("GET /v1/status", a.reports, a.status)
	a.route("GET /v1/entries/{index}/committed-by", a.reports, a.committedBy)
	a.route("GET /v1/entries/{index}/applied-by", a.reports, a.appliedBy)
	a.route("GET /v1/openapi.json", a.reports, describe)
	a.route("GET /v1/events", a.streams, events(a, node))
	a.route("POST /v1/commands", a.requests, commands(a, node))
	a.route("POST /v1/leave", a.operations, a.waiting(a.leave))
	a.route("POST /v1/evict/{name...}", a.operations, a.waiting(a.evict))
	a.route("POST /v1/snapshot", a.operations, a.waiting(a.snapshot))
	a.route("POST /v1/audit", a.operations, a.waiting(a.audit))
	a.route("POST /v1/retune", a.operations, a.waiting(a.retune))
	return a
}

// Handle adds a route behind the same token and limits; pattern is as for
// [http.ServeMux]. A GET route shares its quota with /v1/status, so it stays
// answerable under a flood of proposals, and should itself be quick.
func (a *API) Handle(pattern string, h http.Handler) {
	q := a.requests
	if strings.HasPrefix(pattern, "GET ") {
		q = a.reports
	}
	a.mux.Handle(pattern, a.admit(q, func(w http.ResponseWriter, r *request) error {
		h.ServeHTTP(w, r.Request)
		return nil
	}))
}

// A handler returns an error only if it has written nothing.
type handler func(http.ResponseWriter, *request) error

func (a *API) route(pattern string, q *quota, h handler) {
	a.patterns = append(a.patterns, pattern)
	a.mux.Handle(pattern, a.admit(q, h))
}

// ServeHTTP answers a request. Under a server other than [API.Serve], the
// limits on connections and headers are that server's.
func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w = pacedWriter{w, a.options.ClientTimeout}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if err := a.authorize(r); err != nil {
		refuse(w, r, err)
		return
	}
	r = keepNames(r)
	if h, pattern := a.mux.Handler(r); pattern == "" {
		refuse(w, r, unrouted(h, w, r))
		return
	}
	a.mux.ServeHTTP(w, r)
}

// keepNames escapes the key or name that ends a path, since ServeMux would
// redirect "a//b" and "a/../b" to other keys.
func keepNames(r *http.Request) *http.Request {
	for _, prefix := range []string{"/v1/kv/", "/v1/evict/"} {
		if name, ok := strings.CutPrefix(r.URL.Path, prefix); ok {
			r = r.Clone(r.Context())
			r.URL.RawPath = prefix + strings.ReplaceAll(url.PathEscape(name), ".", "%2E")
		}
	}
	return r
}

// unrouted turns ServeMux's own answer, which is plain text, into an error.
func unrouted(h http.Handler, w http.ResponseWriter, r *http.Request) error {
	answer := headerOnly{}
	h.ServeHTTP(answer, r)
	if allow := answer.Header().Get("Allow"); allow != "" {
		w.Header().Set("Allow", allow)
		return errorf(http.StatusMethodNotAllowed, "%q takes %s, not %s", r.URL.Path, allow, r.Method)
	}
	return errorf(http.StatusNotFound, "there is no route %q; see /v1/openapi.json", r.URL.Path)
}

type headerOnly http.Header

func (h headerOnly) Header() http.Header       { return http.Header(h) }
func (headerOnly) Write(p []byte) (int, error) { return len(p), nil }
func (headerOnly) WriteHeader(int)             {}

func describe(w http.ResponseWriter, _ *request) error {
	send(w, http.StatusOK, openAPI)
	return nil
}
