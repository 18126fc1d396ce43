package metrics_test

import (
	"fmt"
	"log"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/metrics"
	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/fsm/fsmtest"
)

type Counter struct{ N int }

func (c *Counter) Apply(e fsm.Entry[int]) int { c.N += e.Command; return c.N }

func TestScrapeTellsTheStory(t *testing.T) {
	g := fsmtest.Start(t, 3, func() *Counter { return &Counter{} })
	const awkward = `x"} 1\`
	g.Restart(awkward)
	g.Settle()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(metrics.NewCollector(g.Node("a")), metrics.NewCollector(g.Node("c")))

	g.Propose("a", 1)
	g.Host("stranger").Inject([]byte("noise"))
	g.Isolate("c")
	g.Run(3 * time.Second)

	page := httptest.NewRecorder()
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
	for _, want := range []string{
		`convoy_mode{mode="active",unit="a"} 1`,
		`convoy_mode{mode="active",unit="c"} 0`,
		`convoy_mode{mode="autonomous",unit="c"} 1`,
		`convoy_peer_blocked{peer="c",unit="a"} 1`,
		`convoy_peer_blocked{peer="x\"} 1\\",unit="a"} 0`,
		`convoy_peer_lag_seconds{peer="c",unit="a"} `,
		`convoy_commit_delay_seconds_bucket{unit="a",le="0.1"} 1`,
		`convoy_frames_dropped_total{cause="garbage",unit="a"} 1`,
		`convoy_frames_sent_total{kind="ack",unit="a"} `,
	} {
		require.Contains(t, page.Body.String(), want)
	}
	require.NotContains(t, page.Body.String(), `convoy_repair_frames_total{unit="c"} 0`)
}

func ExampleNewCollector() {
	transport := sim.New(sim.Config{}).Host("a").Transport()
	node, err := fsm.Open(&Counter{}, fsm.Config{Name: "a", Key: fsm.NewKey(), Transport: transport})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.NewCollector(node))
	families, _ := registry.Gather()
	fmt.Println(families[0].GetName())
	// Output: convoy_applied_index
}
