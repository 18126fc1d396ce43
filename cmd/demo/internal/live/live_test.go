package live

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/examples/testbed"
	"github.com/convoy/convoy/fsm"
)

type diary struct{ Last string }

func (d *diary) Apply(e fsm.Entry[string]) bool { d.Last = e.Command; return true }

// club is the least fleet: nodes with no bodies.
type club struct {
	*testbed.Group[string, bool]
	names []string
	nodes []*fsm.Node[string, bool]
}

func (c *club) Step(d time.Duration) error         { return c.Run(d) }
func (c *club) Node(i int) *fsm.Node[string, bool] { return c.nodes[i] }
func (c *club) Kill(i int)                         { c.Group.Kill(c.names[i]) }

func (c *club) CutOff(units ...int) {
	names := make([]string, len(units))
	for k, i := range units {
		names[k] = c.names[i]
	}
	c.Group.CutOff(names...)
}

func (c *club) Restart(i int) (err error) {
	c.nodes[i], err = c.Start(c.names[i], &diary{}, fsm.Hooks{})
	return err
}

func newShow(t *testing.T, names ...string) Show[string, bool] {
	group, err := testbed.New[string, bool](testbed.Config{Sim: true, Seed: 1}, fsm.PlatoonTiming())
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, group.Close()) })
	c := &club{group, names, make([]*fsm.Node[string, bool], len(names))}
	for i := range names {
		require.NoError(t, c.Restart(i))
	}
	_, _, err = group.Settle(t.Context(), time.Minute)
	require.NoError(t, err)
	require.NoError(t, group.Run(time.Second))
	return Show[string, bool]{
		Setting: Setting{Title: names[0]}, Fleet: c, Tick: 40 * time.Millisecond,
		Picture: func() Picture {
			return Picture{Bodies: make([]Body, len(names)), Facts: []Fact{{names[0], names[0]}}}
		},
		Describe: func(command string) (string, bool) { return command, command != "routine" },
	}
}

func advance(t *testing.T, s *stage[string, bool], frames int) (f frame) {
	for range frames {
		var err error
		f, err = s.advance()
		require.NoError(t, err)
	}
	return f
}

// serve plays a show until the test ends, and returns its address.
func serve(t *testing.T, show Show[string, bool]) string {
	listener, err := Listen("0")
	require.NoError(t, err)
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- Serve(ctx, listener, show) }()
	t.Cleanup(func() { stop(); require.NoError(t, <-ended) })
	return fmt.Sprintf("http://%s/", listener.Addr())
}

func TestADecisionHasItsReceiptsDelayAndItsPeers(t *testing.T) {
	s := newStage(newShow(t, "a", "b", "c", "d"))
	advance(t, s, 1)
	require.NoError(t, s.obey(control{Do: "cut", Unit: "d"}))
	pending, err := s.Fleet.Node(1).Submit("turn")
	require.NoError(t, err)
	f := advance(t, s, 25)
	receipt, err := pending.Wait(t.Context())
	require.NoError(t, err)

	require.Len(t, f.Decisions, 1)
	d := f.Decisions[0]
	require.Equal(t, []any{receipt.Index, "b", "turn", milliseconds(receipt.Delay)}, []any{d.Index, d.Source, d.Text, d.Delay})
	require.ElementsMatch(t, []string{"a", "b", "c"}, d.Committed)
	require.Equal(t, []string{"d"}, d.Missing)
}

func TestRoutineIsSampled(t *testing.T) {
	s := newStage(newShow(t, "a", "b", "c"))
	for range 2 * readingTime / s.Tick {
		_, err := s.Fleet.Node(0).Submit("routine")
		require.NoError(t, err)
		advance(t, s, 1)
	}
	require.Len(t, s.onlooker.decisions, 2)
}

func TestEveryPassIsCountedThoughTheTokenLapsTheRing(t *testing.T) {
	s := newStage(newShow(t, "a", "b", "c"))
	s.Tick = 300 * time.Millisecond
	require.InDelta(t, 100, advance(t, s, 10).Ring.Passes, 1)
}

func TestCutsAddUp(t *testing.T) {
	s := newStage(newShow(t, "a", "b", "c", "d", "e"))
	require.NoError(t, s.obey(control{Do: "split", Unit: "d"}))
	for range 3 {
		require.NoError(t, s.obey(control{Do: "cut", Unit: "e"}))
	}
	f := advance(t, s, 50)
	require.Equal(t, []unit{{"a", "active", 0}, {"b", "active", 0}, {"c", "active", 0}, {"d", "autonomous", 1}, {"e", "autonomous", 2}}, f.Units)
}

func TestListenKeepsToLoopback(t *testing.T) {
	for _, addr := range []string{"0", ":0", "localhost:0", "127.0.0.1:0"} {
		listener, err := Listen(addr)
		require.NoError(t, err)
		require.Contains(t, listener.Addr().String(), "127.0.0.1:")
		require.NoError(t, listener.Close())
	}
	for _, addr := range []string{"0.0.0.0:0", "[::]:0", "demo.invalid:0"} {
		_, err := Listen(addr)
		require.ErrorContains(t, err, "only on loopback")
	}
}

func TestOtherSitesAreRefused(t *testing.T) {
	handler := newServer(Setting{}).handler()
	for _, c := range []struct {
		host, header, value string
		status              int
	}{
		{"localhost:80", "Origin", "http://localhost:80", 200},
		{"[::1]:80", "Sec-Fetch-Site", "none", 200},
		{"demo.invalid", "Origin", "http://demo.invalid", 403},
		{"localhost:80", "Origin", "http://localhost:81", 403},
		{"localhost:80", "Origin", "null", 403},
		{"localhost:80", "Sec-Fetch-Site", "same-site", 403},
		{"localhost:80", "Sec-Fetch-Site", "cross-site", 403},
	} {
		r, w := httptest.NewRequest("GET", "/", nil), httptest.NewRecorder()
		r.Host = c.host
		r.Header.Set(c.header, c.value)
		handler.ServeHTTP(w, r)
		require.Equal(t, c.status, w.Code, c)
		require.Contains(t, w.Header().Get("Content-Security-Policy"), "default-src 'none'")
	}
}

func TestBadControlsAreRefusedWithTheirCause(t *testing.T) {
	url := serve(t, newShow(t, "a", "b")) + "control"
	refusal := func(kind, body string) string {
		answer, err := http.Post(url, kind, strings.NewReader(body))
		require.NoError(t, err)
		defer answer.Body.Close()
		require.GreaterOrEqual(t, answer.StatusCode, 400, body)
		text, err := io.ReadAll(answer.Body)
		require.NoError(t, err)
		return string(text)
	}
	require.Contains(t, refusal("text/plain", `{"do":"heal"}`), "application/json")
	for body, cause := range map[string]string{
		`{"do":"fly"}`:                 "is no control",
		`{"do":"brake"}`:               "no emergency stop",
		`{"do":"kill","unit":"z"}`:     `no unit is called "z"`,
		`{"do":"restart","unit":"a"}`:  "runs already",
		`{"do":"split","unit":"a"}`:    "part nobody",
		`{"do":"loss"}`:                "missing",
		`{"do":"loss","loss":1}`:       "below 1",
		`{"do":`:                       "end of JSON",
		strings.Repeat(" ", maxBody+1): "at most 1024 bytes",
	} {
		require.Contains(t, refusal("application/json", body), cause)
	}
}

func TestViewersAreBounded(t *testing.T) {
	url := serve(t, newShow(t, "a", "b")) + "frames"
	for i := range maxViewers + 1 {
		answer, err := http.Get(url)
		require.NoError(t, err)
		defer answer.Body.Close()
		require.Equal(t, i < maxViewers, answer.StatusCode == http.StatusOK)
	}
}
