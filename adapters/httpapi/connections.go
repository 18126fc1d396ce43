package httpapi

import (
	"context"
	"net"
	"net/http"
	"sync"
)

// connections bounds a server's connections. At the limit, the one that has
// gone longest without an admitted request gives way to the newcomer, so
// clients that hold connections and say little cannot lock the others out.
type connections struct {
	limit int

	mu    sync.Mutex
	clock uint64
	open  map[net.Conn]*connection
}

type connection struct {
	owner *connections
	busy  bool
	since uint64 // the owner's clock when it last ceased to be busy
}

type connectionKey struct{}

func newConnections(limit int) *connections {
	return &connections{limit: limit, open: map[net.Conn]*connection{}}
}

func (cs *connections) add(ctx context.Context, conn net.Conn) context.Context {
	c := &connection{owner: cs}
	c.setBusy(false)
	if victim := cs.displace(conn, c); victim != nil {
		victim.Close()
	}
	return context.WithValue(ctx, connectionKey{}, c)
}

func (cs *connections) displace(conn net.Conn, c *connection) (victim net.Conn) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.open[conn] = c
	if len(cs.open) <= cs.limit {
		return nil
	}
	victim, oldest := conn, c.since
	for other, o := range cs.open {
		if !o.busy && o.since < oldest {
			victim, oldest = other, o.since
		}
	}
	delete(cs.open, victim)
	return victim
}

func (cs *connections) changed(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed || state == http.StateHijacked {
		cs.mu.Lock()
		defer cs.mu.Unlock()
		delete(cs.open, conn)
	}
}

func (c *connection) setBusy(busy bool) {
	c.owner.mu.Lock()
	defer c.owner.mu.Unlock()
	c.owner.clock++
	c.busy, c.since = busy, c.owner.clock
}

// holdConnection keeps a request's connection from giving way, until release is called.
func holdConnection(ctx context.Context) (release func()) {
	c, ok := ctx.Value(connectionKey{}).(*connection)
	if !ok {
		return func() {}
	}
	c.setBusy(true)
	return func() { c.setBusy(false) }
}
