package httpapi

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"sync"
	"time"
)

// A quota refuses at once what it cannot give. A queue would only move the flood.
type quota struct {
	limit int
	of    string

	mu   sync.Mutex
	used int
}

func (q *quota) take(n int) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if n > q.limit-q.used {
		return errorf(http.StatusServiceUnavailable, "not applied: the node is busy, at its limit of %d %s", q.limit, q.of)
	}
	q.used += n
	return nil
}

func (q *quota) give(n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.used -= n
}

// admit runs h within the limits. The body comes first, so that a slow sender
// holds no place in q.
func (a *API) admit(q *quota, h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := a.readBody(w, r)
		if err == nil {
			err = q.take(1)
		}
		if err != nil {
			a.buffered.give(cap(body))
			refuse(w, r, err)
			return
		}
		defer a.buffered.give(cap(body))
		defer q.give(1)
		defer holdConnection(r.Context())()

		r = r.WithContext(r.Context())
		r.Body = io.NopCloser(bytes.NewReader(body))
		if query, bad := url.ParseQuery(r.URL.RawQuery); bad != nil {
			fail(w, errorf(http.StatusBadRequest, "the query string: %w", bad))
		} else if err := h(w, &request{r, body, query}); err != nil {
			fail(w, err)
		}
	}
}

// readBody takes cap(body) from a.buffered, even if it fails. It takes it as
// the bytes arrive, since a Content-Length is only a claim.
func (a *API) readBody(w http.ResponseWriter, r *http.Request) (body []byte, err error) {
	if r.ContentLength == 0 {
		return nil, nil
	}
	limit := a.options.MaxBody
	tooLarge := func() error {
		return errorf(http.StatusRequestEntityTooLarge, "the body is too large: the limit is %d bytes", limit)
	}
	if r.ContentLength > int64(limit) {
		return nil, tooLarge()
	}
	if r.ContentLength > 0 {
		limit = int(r.ContentLength)
	}
	setReadDeadline(w, time.Now().Add(a.options.ClientTimeout))
	for err == nil && len(body) < limit {
		if len(body) == cap(body) {
			size := min(max(2*cap(body), 4<<10), limit)
			if err := a.buffered.take(size - cap(body)); err != nil {
				return body, err
			}
			body = append(make([]byte, 0, size), body...)
		}
		var n int
		n, err = r.Body.Read(body[len(body):cap(body)])
		body = body[:len(body)+n]
	}
	if err == nil {
		if _, err = io.ReadFull(r.Body, make([]byte, 1)); err == nil {
			return body, tooLarge()
		}
	}
	switch {
	case errors.Is(err, io.EOF):
		setReadDeadline(w, time.Time{})
		return body, nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		return body, errorf(http.StatusRequestTimeout, "the body did not arrive within %v", a.options.ClientTimeout)
	}
	return body, errorf(http.StatusBadRequest, "the body: %w", err)
}

// refuse fails a request whose body may be unread. It answers first, and then
// discards input for a moment: many clients read nothing until they have sent
// all, and would see a reset in place of the answer.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	if r.ContentLength == 0 {
		fail(w, err)
		return
	}
	w.Header().Set("Connection", "close")
	fail(w, err)
	if http.NewResponseController(w).Flush() == nil {
		setReadDeadline(w, time.Now().Add(time.Second))
		_, _ = io.CopyN(io.Discard, r.Body, 64<<20)
	}
}

// setReadDeadline does nothing under a server that has no deadlines.
func setReadDeadline(w http.ResponseWriter, t time.Time) {
	_ = http.NewResponseController(w).SetReadDeadline(t)
}

// A pacedWriter gives each write its own deadline. One for the whole answer
// would count the wait for the group, and end event streams.
type pacedWriter struct {
	http.ResponseWriter
	timeout time.Duration
}

func (w pacedWriter) paced() http.ResponseWriter {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(w.timeout))
	return w.ResponseWriter
}

func (w pacedWriter) WriteHeader(status int)            { w.paced().WriteHeader(status) }
func (w pacedWriter) Write(p []byte) (int, error)       { return w.paced().Write(p) }
func (w pacedWriter) WriteString(s string) (int, error) { return io.WriteString(w.paced(), s) }
func (w pacedWriter) FlushError() error                 { return http.NewResponseController(w.paced()).Flush() }
func (w pacedWriter) Flush()                            { _ = w.FlushError() }
func (w pacedWriter) Unwrap() http.ResponseWriter       { return w.ResponseWriter }
