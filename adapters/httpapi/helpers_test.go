package httpapi

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

// A radio is a transport in memory that reaches all radios of its band.
type radio struct {
	band       *[]*radio
	frames     chan []byte
	closed     chan struct{}
	deaf, mute atomic.Bool
}

func radios(n int) (band []*radio) {
	for range n {
		band = append(band, &radio{band: &band, frames: make(chan []byte, 2048), closed: make(chan struct{})})
	}
	return band
}

func (r *radio) Send(frame []byte) error {
	for _, to := range *r.band {
		if to != r && !r.mute.Load() && !to.deaf.Load() {
			select {
			case to.frames <- frame:
			default:
			}
		}
	}
	return nil
}

func (r *radio) Receive(buf []byte) (int, error) {
	select {
	case frame := <-r.frames:
		return copy(buf, frame), nil
	case <-r.closed:
		return 0, net.ErrClosed
	}
}

func (r *radio) Close() error { close(r.closed); return nil }

func (r *radio) cut(cut bool) { r.deaf.Store(cut); r.mute.Store(cut) }

func start[C, R any](t testing.TB, machine fsm.Machine[C, R], name string, r *radio) *fsm.Node[C, R] {
	node, err := fsm.Open(machine, fsm.Config{Name: name, Insecure: true, Bootstrap: name == "a", Transport: r, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(func() { node.Close() })
	return node
}

type member struct {
	*API
	*radio
	node *fsm.Node[KVCommand, KVResult]
	kv   *KV
}

// group starts members a, b, c… and waits until all are active.
func group(t testing.TB, n int, o Options) (members []member) {
	for i, r := range radios(n) {
		kv := &KV{}
		node := start(t, kv, string(rune('a'+i)), r)
		require.NoError(t, node.WaitActive(t.Context()))
		members = append(members, member{NewKV(node, kv, o), r, node, kv})
	}
	return members
}

// inGroup runs a test on a group in virtual time.
func inGroup(t *testing.T, n int, o Options, test func(t *testing.T, m []member)) {
	synctest.Test(t, func(t *testing.T) {
		members := group(t, n, o)
		time.Sleep(time.Second)
		test(t, members)
	})
}

func local(method, target string, body io.Reader, headers ...string) *http.Request {
	r := httptest.NewRequest(method, target, body)
	r.Host, r.RemoteAddr = "127.0.0.1:7400", "127.0.0.1:50000"
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return r
}

type answer struct{ *httptest.ResponseRecorder }

func serve(h http.Handler, r *http.Request) answer {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return answer{w}
}

// do takes a request as "METHOD TARGET", and headers as names and values in turn.
func do(h http.Handler, line, body string, headers ...string) answer {
	method, target, _ := strings.Cut(line, " ")
	return serve(h, local(method, target, strings.NewReader(body), headers...))
}

func (a answer) text(t testing.TB) string {
	t.Helper()
	require.Equal(t, http.StatusOK, a.Code, a.Body)
	return a.Body.String()
}

func (a answer) object(t testing.TB) (v map[string]any) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(a.text(t)), &v))
	return v
}

func (a answer) fails(t testing.TB, status int, cause string) {
	t.Helper()
	require.Equal(t, status, a.Code, a.Body)
	require.Equal(t, "application/json", a.Header().Get("Content-Type"))
	var e errorJSON
	require.NoError(t, json.Unmarshal(a.Body.Bytes(), &e))
	require.Contains(t, e.Error, cause)
}

// pipes is a listener in memory, whose deadlines follow virtual time.
type pipes struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case c := <-p.conns:
		return c, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *pipes) Close() error   { p.once.Do(func() { close(p.closed) }); return nil }
func (p *pipes) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv6loopback} }

// dial connects, and sends text without waiting for it to be read.
func (p *pipes) dial(t *testing.T, text string) net.Conn {
	client, server := net.Pipe()
	t.Cleanup(func() { client.Close() })
	p.conns <- server
	go func() { _, _ = io.WriteString(client, text) }()
	synctest.Wait()
	return client
}

func serveOn(t *testing.T, a *API, l net.Listener) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- a.Serve(ctx, l) }()
	stop = sync.OnceFunc(func() { cancel(); require.NoError(t, <-done) })
	t.Cleanup(stop)
	return stop
}

func servePipes(t *testing.T, a *API) (p *pipes, stop func()) {
	p = &pipes{conns: make(chan net.Conn), closed: make(chan struct{})}
	return p, serveOn(t, a, p)
}
