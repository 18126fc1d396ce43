// Package httpapi offers a node to programs that are not in Go, as HTTP and JSON.
//
// [New] serves any machine: commands, status, events and the operator's
// routes. [API.Query] adds linearizable reads of it. [NewKV] serves the
// key-value machine of the convoy command.
//
// A proposal that fails with 503 was certainly not applied, and one that fails
// with 504 may have been. Sent again with the same Idempotency-Key header, to
// any node, it is applied once.
//
// The routes are described in docs/http.md, and by GET /v1/openapi.json.
package httpapi
