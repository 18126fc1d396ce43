package httpapi

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/convoy/convoy/fsm"
)

// samplePeriod is how often a stream looks at the mode and the peers. They are
// not in the log, and the node's hooks belong to the application.
const samplePeriod = 20 * time.Millisecond

type entryJSON struct {
	Kind         fsm.Kind        `json:"kind"`
	Index        uint64          `json:"index"`
	Time         float64         `json:"time_ms"`
	Source       string          `json:"source"`
	Command      json.RawMessage `json:"command,omitempty"`
	CommandError string          `json:"command_error,omitempty"`
	Result       json.RawMessage `json:"result,omitempty"`
	Version      uint32          `json:"version,omitempty"`
	Timer        string          `json:"timer,omitempty"`
	Action       uint64          `json:"action,omitempty"`
	Peers        []string        `json:"peers,omitempty"`
	Replayed     bool            `json:"replayed"`
	Late         bool            `json:"late"`
}

// A message is one server-sent event.
type message struct {
	name string
	id   *uint64 // the entry after which the stream resumes
	data any
}

func entryMessage[C, R any](e fsm.Event[C, R]) message {
	name, data := "entry", entryJSON{
		Kind: e.Kind, Index: e.Index, Time: millis(e.Time), Source: e.Source,
		Version: e.Version, Timer: e.Timer, Action: e.Action, Peers: e.Peers, Replayed: e.Replayed, Late: e.Late,
	}
	switch e.Kind {
	case fsm.Joined, fsm.Left, fsm.Evicted:
		name = "membership"
	case fsm.Command:
		data.Result, _ = embed(e.Result) // one that is no JSON is left out
		fallthrough
	case fsm.Asked:
		data.Command, data.CommandError = embed(e.Command)
	}
	index := e.Index
	return message{name, &index, data}
}

func events[C, R any](a *API, node *fsm.Node[C, R]) handler {
	return func(w http.ResponseWriter, r *request) error {
		from, err := firstIndex(r, node.Status())
		if err != nil {
			return err
		}
		w.Header().Set("Content-Type", "text/event-stream")
		if r.Method == http.MethodHead {
			return nil
		}
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		entries := make(chan message)
		go func() {
			defer close(entries)
			for event, err := range node.Watch(ctx, from) {
				m := message{name: "error"}
				if err == nil {
					m = entryMessage(event)
				} else {
					m.data = map[string]string{"kind": "error", "error": err.Error()}
				}
				if ctx.Err() != nil {
					return
				}
				select {
				case entries <- m:
				case <-ctx.Done():
				}
			}
		}()
		s := stream{w: w, node: a.node}
		s.run(from, entries, a.options.ClientTimeout/2)
		return nil
	}
}

// firstIndex is where a stream starts, or 0 for wherever a node that has no log yet will start.
// A browser that reconnects repeats the first URL, so Last-Event-ID overrules from.
func firstIndex(r *request, s fsm.Status) (from uint64, err error) {
	switch last := r.Header.Get("Last-Event-ID"); {
	case last != "":
		from, err = parseIndex("Last-Event-ID", last)
		from++
	case r.query.Has("from"):
		if from, err = parseIndex("from", r.query.Get("from")); from == 0 {
			from = s.Oldest
		}
	default:
		from = s.Index + 1
	}
	switch {
	case err != nil:
		return 0, err
	case s.Index == 0 && r.Header.Get("Last-Event-ID") == "" && r.query.Get("from") == "":
		return 0, nil
	case from < s.Oldest:
		return 0, errorf(http.StatusGone, "entry %d is no longer held; the oldest is %d", from, s.Oldest)
	}
	return from, nil
}

// A stream writes events to one client, until a write fails.
type stream struct {
	w    http.ResponseWriter
	node unit
	err  error

	// What the client has been told.
	mode    fsm.Mode
	blocked map[string]bool
}

func (s *stream) run(from uint64, entries <-chan message, heartbeat time.Duration) {
	sample, beat := time.NewTicker(samplePeriod), time.NewTicker(max(heartbeat, samplePeriod))
	defer sample.Stop()
	defer beat.Stop()

	// The first event has an id, so that a client that is cut off before any entry misses none.
	var start *uint64
	if from > 0 {
		start = new(from - 1)
	}
	for s.sample(start); s.err == nil; {
		select {
		case m, open := <-entries:
			if !open {
				return
			}
			if m.name == "error" {
				s.sample(nil)
			}
			s.send(m)
		case <-sample.C:
			s.sample(nil)
		case <-beat.C:
			s.printf(": alive\n\n")
		}
	}
}

func (s *stream) sample(id *uint64) {
	status := s.node.Status()
	if status.Mode != s.mode {
		s.mode = status.Mode
		s.send(message{"mode", id, map[string]any{"kind": "mode", "mode": s.mode, "hearing": status.Hearing}})
	}
	blocked := map[string]bool{}
	for _, m := range status.Members {
		if m.Name == status.Name {
			continue
		}
		kind := "peer_back"
		if m.Blocked {
			kind, blocked[m.Name] = "peer_blocked", true
		}
		if m.Blocked != s.blocked[m.Name] {
			s.send(message{"membership", nil, map[string]string{"kind": kind, "source": m.Name}})
		}
	}
	s.blocked = blocked
}

// send keeps the data on one line: JSON escapes any line break in users' text.
func (s *stream) send(m message) {
	data, err := json.Marshal(m.data)
	switch {
	case err != nil:
		s.err = err
	case m.id != nil:
		s.printf("id: %d\nevent: %s\ndata: %s\n\n", *m.id, m.name, data)
	default:
		s.printf("event: %s\ndata: %s\n\n", m.name, data)
	}
}

func (s *stream) printf(format string, args ...any) {
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.w, format, args...)
	}
	if s.err == nil {
		s.err = http.NewResponseController(s.w).Flush()
	}
}
