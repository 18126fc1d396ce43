package httpapi_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strings"

	"github.com/convoy/convoy/adapters/httpapi"
	"github.com/convoy/convoy/adapters/udp"
	"github.com/convoy/convoy/fsm"
)

type Counter struct{ N int }

func (c *Counter) Apply(e fsm.Entry[int]) int {
	c.N += e.Command
	return c.N
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// A counter, added to and read over HTTP.
func Example() {
	counter, radio := &Counter{}, must(udp.Open(udp.Config{Addr: ":0"}))
	node := must(fsm.Open(counter, fsm.Config{Name: "a", Key: fsm.NewKey(), Transport: radio, Bootstrap: true}))
	defer node.Close()

	api := httpapi.New(node, httpapi.Options{})
	api.Query("total", func(*http.Request) (any, error) { return counter.N, nil })
	listener := must(api.Listen("127.0.0.1:0"))
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go func() { must(0, api.Serve(ctx, listener)) }()

	base := "http://" + listener.Addr().String()
	added := must(http.Post(base+"/v1/commands", "application/json", strings.NewReader("5")))
	defer added.Body.Close()
	var receipt struct{ Result int }
	must(0, json.NewDecoder(added.Body).Decode(&receipt))
	fmt.Println("result:", receipt.Result)

	total := must(http.Get(base + "/v1/queries/total"))
	defer total.Body.Close()
	must(io.Copy(os.Stdout, total.Body))
	// Output:
	// result: 5
	// 5
}
