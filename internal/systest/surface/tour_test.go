package surface

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/udp"
)

// tour uses every command and route of the checkout at root, and returns the sorted facts.
func tour(t *testing.T, root string) []string {
	s := newSurvey(t, root)
	s.run("convoy help", 0)
	s.run("demo help", 0)
	commands := s.take("command")

	s.output("convoy keygen", "")
	s.output("convoy sim", "--duration 1s")
	s.output("convoy sim --faults", "--seeds 1")
	s.group()
	s.folder("a")

	s.output("demo", "--sim")
	s.output("demo platoon", "--sim --vehicles 2")
	s.output("demo factory", "--sim --robots 1")
	s.output("demo factory --cells=1", "--sim --robots 1")
	s.output("demo autonomic", "")
	s.output("demo causal", "")
	s.output("demo broker", "--nodes 8 --perturb 0")
	s.page()

	for _, line := range commands {
		s.fact("command %s", line)
		if command, _, has := strings.Cut(line, " --json "); has {
			require.True(t, s.facts["output "+command+" --json . object"], "add a run of %s --json to tour_test.go", command)
		}
	}
	return slices.Sorted(maps.Keys(s.facts))
}

type node struct {
	*process
	HTTP, Addr string
}

func (s *survey) node(name, flags string) (n node) {
	var addrs string
	n.process, addrs = s.serve(fmt.Sprintf("convoy node --json --insecure --name %s --dir %[1]s --http 127.0.0.1:0 %s", name, flags))
	s.fields("output convoy node --json", addrs)
	require.NoError(s.t, json.Unmarshal([]byte(addrs), &n))
	return n
}

// group runs five nodes: enough to evict one and have one leave, both by HTTP and by command.
func (s *survey) group() {
	a := s.node("a", "--addr :0 --bootstrap")
	b, c, d, e := s.node("b", "--addr "+a.Addr), s.node("c", "--addr "+a.Addr), s.node("d", "--addr "+a.Addr), s.node("e", "--addr "+a.Addr)
	require.NoError(s.t, os.WriteFile(filepath.Join(s.dir, "token"), []byte(strings.Repeat("t", 32)), 0o600))
	guarded := s.node("guarded", "--addr :0 --gateway --listen 127.0.0.1:0 --token-file token")
	embedder, embedded := s.serve("embedder")
	api := s.site("api")

	for end := time.Now().Add(patience); strings.Count(api.ask(a.HTTP, "GET /v1/status", "", 200), `"voting":true`) < 5; time.Sleep(20 * time.Millisecond) {
		require.True(s.t, time.Now().Before(end), "the ring did not form")
	}
	var receipt struct{ Index uint64 }
	require.NoError(s.t, json.Unmarshal([]byte(api.ask(a.HTTP, "PUT /v1/kv/k", "v", 200)), &receipt))
	api.follow(a.HTTP, "GET /v1/events?from=0", `"command":`)
	for _, request := range []string{
		"GET /v1/kv/k", "DELETE /v1/kv/k", "GET /v1/openapi.json", "POST /v1/snapshot", "POST /v1/audit", "POST /v1/retune?preset=default",
		fmt.Sprintf("GET /v1/entries/%d/committed-by", receipt.Index),
		fmt.Sprintf("GET /v1/entries/%d/applied-by", receipt.Index),
	} {
		api.ask(a.HTTP, request, "", 200)
	}
	api.ask(a.HTTP, "POST /v1/commands", `{"key": "k"}`, 200)

	at := "--http " + a.HTTP
	s.output("convoy status", at)
	s.output("convoy put", at+" k v")
	s.output("convoy get", at+" k")
	s.output("convoy committed-by", fmt.Sprint(at, " ", receipt.Index))
	s.output("convoy watch", fmt.Sprint(at, " --count 1 --from ", receipt.Index))
	s.output("convoy snapshot", at)
	s.output("convoy audit", at)
	s.output("convoy retune", at+" --preset default --yes")

	radio, err := udp.Open(udp.Config{Addr: a.Addr})
	require.NoError(s.t, err)
	defer radio.Close()
	s.metrics(func() string {
		require.NoError(s.t, radio.Send([]byte("a frame to drop")))
		return api.ask(a.HTTP, "GET /metrics", "", 200)
	})

	e.kill()
	api.ask(a.HTTP, "POST /v1/evict/e", "", 200)
	d.kill()
	s.output("convoy evict", at+" --yes d")
	api.ask(c.HTTP, "POST /v1/leave", "", 200)
	s.output("convoy leave", "--yes --http "+b.HTTP)

	for _, route := range api.routes {
		api.ask(guarded.HTTP, regexp.MustCompile(`\{.*\}`).ReplaceAllString(route, "1"), "", 401)
	}
	api.ask(a.HTTP, "GET /nowhere", "", 404)
	api.ask(a.HTTP, "PUT /v1/status", "", 405)
	a.kill()

	api.ask(embedded, "GET /v1/queries/q", "", 200)
	require.NoError(s.t, embedder.in.Close())
	api.follow(embedded, "GET /v1/events", `"error":`)
	api.ask(embedded, "GET /v1/queries/q", "", 503)
	api.finish()
}

func (s *survey) folder(dir string) {
	s.output("convoy inspect", "--dir "+dir)
	s.output("convoy verify", "--dir "+dir)
	s.fields("output convoy verify --json", s.run("convoy verify --json --dir nowhere", 1))
	s.output("convoy backup", "--dir "+dir+" backup")
	s.output("convoy restore", "--dir restored backup")
	s.output("convoy reform", "--dir restored --yes")
}

func (s *survey) page() {
	_, line := s.serve("demo platoon --sim --vehicles 2 --web 127.0.0.1:0")
	addr := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(line)
	// The demo prints its address before it has routes, and has them once it answers.
	answer, err := http.Get("http://" + addr)
	require.NoError(s.t, err)
	answer.Body.Close()

	page := s.site("page")
	page.ask(addr, "GET /", "", 200)
	page.ask(addr, "GET /main.js", "", 200)
	page.ask(addr, "POST /control", `{"do": "heal"}`, 204)
	page.follow(addr, "GET /frames", `"bodies":`)
	page.finish()
}
