package live

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"path"
	"sync"
	"time"

	"golang.org/x/net/netutil"
)

const (
	maxViewers     = 16
	maxConnections = 128 // a browser opens up to six
	maxBody        = 1 << 10
	maxHeader      = 64 << 10 // localhost's cookies are shared by all its ports
	patience       = 5 * time.Second
)

//go:embed page
var page embed.FS

// contentTypes does not rely on the system's table, which on Windows may call a script plain text.
var contentTypes = map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

// Serve plays a show to the visitors of a listener, which it closes, until ctx ends or a node fails.
func Serve[C, R any](ctx context.Context, listener net.Listener, show Show[C, R]) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	audience := newServer(show.Setting)
	web := &http.Server{
		Handler: audience.handler(), MaxHeaderBytes: maxHeader,
		ReadTimeout: patience, WriteTimeout: 2 * patience, IdleTimeout: patience,
	}
	served := make(chan error, 1)
	go func() {
		served <- web.Serve(netutil.LimitListener(listener, maxConnections))
		stop()
	}()
	err := errors.Join(newStage(show).play(ctx, audience), web.Close())
	if failure := <-served; !errors.Is(failure, http.ErrServerClosed) {
		return errors.Join(err, failure)
	}
	return err
}

type request struct {
	control
	outcome chan error
}

// A server stands between the browsers and the stage.
type server struct {
	setting  Setting
	requests chan request
	viewers  chan struct{} // one token for each open stream

	mu    sync.Mutex
	frame []byte
	stale chan struct{} // closed when frame is replaced
}

func newServer(setting Setting) *server {
	return &server{setting: setting, requests: make(chan request), viewers: make(chan struct{}, maxViewers), stale: make(chan struct{})}
}

func (s *server) publish(frame []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.stale)
	s.frame, s.stale = frame, make(chan struct{})
}

func (s *server) latest() (frame []byte, stale <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.frame, s.stale
}

func (s *server) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "index.html") })
	mux.HandleFunc("GET /{file}", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.PathValue("file")) })
	mux.HandleFunc("GET /frames", s.stream)
	mux.HandleFunc("POST /control", s.control)
	return guard(mux)
}

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	data, err := page.ReadFile("page/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)]+"; charset=utf-8")
	_, _ = w.Write(data) // only the browser that has gone could be told
}

// stream sends the setting, and then frames, as server-sent events. JSON has no raw line break to end one early.
func (s *server) stream(w http.ResponseWriter, r *http.Request) {
	select {
	case s.viewers <- struct{}{}:
		defer func() { <-s.viewers }()
	default:
		http.Error(w, fmt.Sprintf("%d pages are open already", maxViewers), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	conn := http.NewResponseController(w)
	send := func(event string, data []byte) error {
		if err := conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
			return err
		}
		_, err := fmt.Fprintf(w, "event: %s\ndata: %s\n\n", event, data)
		return errors.Join(err, conn.Flush())
	}
	setting, err := json.Marshal(s.setting)
	if err != nil || send("setting", setting) != nil {
		return
	}
	for {
		frame, stale := s.latest()
		if frame != nil && send("frame", frame) != nil {
			return
		}
		select {
		case <-stale:
		case <-r.Context().Done():
			return
		}
	}
}

func (s *server) control(w http.ResponseWriter, r *http.Request) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		http.Error(w, "a control has the Content-Type application/json", http.StatusUnsupportedMediaType)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if errors.As(err, new(*http.MaxBytesError)) {
		http.Error(w, fmt.Sprintf("a control has at most %d bytes", maxBody), http.StatusRequestEntityTooLarge)
		return
	}
	req := request{outcome: make(chan error, 1)}
	if err == nil {
		err = json.Unmarshal(body, &req.control)
	}
	if err == nil {
		select {
		case s.requests <- req:
			err = <-req.outcome
		case <-r.Context().Done():
			return
		}
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}
