package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"
)

// shutdownGrace lets the requests that a shutdown interrupts say how they ended.
const shutdownGrace = 500 * time.Millisecond

// Listen opens a TCP address, such as "127.0.0.1:7400", for [API.Serve].
// Without a token it refuses any address but a loopback one.
func (a *API) Listen(addr string) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(addr); err != nil {
		return nil, fmt.Errorf("the HTTP address %q is not HOST:PORT: %w", addr, err)
	}
	resolved, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("the HTTP address %q: %w", addr, err)
	}
	if err := a.mayServe(resolved); err != nil {
		return nil, err
	}
	return net.Listen("tcp", resolved.String())
}

func (a *API) mayServe(addr net.Addr) error {
	if tcp, ok := addr.(*net.TCPAddr); ok && a.options.Token == "" && !tcp.IP.IsLoopback() {
		return fmt.Errorf("the HTTP address %s is not loopback, so it requires a token", addr)
	}
	return nil
}

// Serve answers requests on l, within Options.MaxConnections, and closes l.
// When ctx ends it interrupts all requests and streams, and returns nil within
// half a second. For TLS, wrap l with [crypto/tls.NewListener].
func (a *API) Serve(ctx context.Context, l net.Listener) error {
	if err := a.mayServe(l.Addr()); err != nil {
		return errors.Join(err, l.Close())
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conns := newConnections(a.options.MaxConnections)
	server := &http.Server{
		Handler:           a,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnContext:       conns.add,
		ConnState:         conns.changed,
		ReadHeaderTimeout: a.options.ClientTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		Protocols:         new(http.Protocols),

		DisableGeneralOptionsHandler: true,
	}
	server.Protocols.SetHTTP1(true) // the limits count on one request at a time per connection
	defer server.Close()

	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(l) }()
	select {
	case err := <-stopped:
		return fmt.Errorf("serve HTTP: %w", err)
	case <-ctx.Done():
	}
	grace, done := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer done()
	_ = server.Shutdown(grace) // Close ends the clients that outstay it
	if err := <-stopped; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serve HTTP: %w", err)
	}
	return nil
}
