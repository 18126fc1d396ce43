// Package httpapi offers a node to programs that are not in Go, as HTTP and JSON.
//
// [New] serves any machine: commands, status, events and the operator's
// routes. [API.Query] adds linearizable reads of it. [NewKV] serves the
// key-value machine of the convoy command.
//
// docs/http.md describes the routes, errors and safe retries, and GET
// /v1/openapi.json every field.
package httpapi
