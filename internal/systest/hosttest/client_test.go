//go:build linux

package hosttest

import (
	"fmt"
	"net/http"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/systest/client"
	"github.com/convoy/convoy/internal/systest/wait"
)

func (n *node) request(method, path, body, idempotencyKey string) client.Answer {
	return client.Do(n.client, method, "http://"+address+path, body, idempotencyKey)
}

// get and put take a key with its query.
func (n *node) get(key string) client.Answer { return n.request(http.MethodGet, "/v1/kv/"+key, "", "") }
func (n *node) put(key, value string) client.Answer {
	return n.request(http.MethodPut, "/v1/kv/"+key, value, "")
}

func (n *node) getJSON(path string, into any) error {
	return n.request(http.MethodGet, path, "", "").Decode(into)
}

// write puts a value until that is answered, and returns its entry.
func (n *node) write(key, value string) uint64 {
	n.t.Helper()
	var receipt struct{ Index uint64 }
	wait.Until(n.t, func() error { return n.put(key, value).Decode(&receipt) })
	return receipt.Index
}

type status struct {
	Mode, Hash, Hearing string
	Index               uint64
	Drops               map[string]uint64
	Members             []struct{ Name, ID, Path string }
	PathSize            int `json:"path_bytes"`
}

func (n *node) status() (s status, err error) {
	err = n.getJSON("/v1/status", &s)
	return s, err
}

func (n *node) mustStatus() status {
	n.t.Helper()
	s, err := n.status()
	require.NoError(n.t, err)
	return s
}

func (n *node) awaitMode(mode string) {
	n.t.Helper()
	wait.Until(n.t, func() error {
		s, err := n.status()
		if err == nil && s.Mode != mode {
			return fmt.Errorf("%s is %s, not %s", n.name, s.Mode, mode)
		}
		return err
	})
}
