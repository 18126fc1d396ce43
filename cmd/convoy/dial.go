package main

import (
	"context"
	"net"
	"time"
)

// startingTime is how long a node gets to open its port, for a script that has only just started it.
const startingTime = time.Second

type dialer func(ctx context.Context, network, addr string) (net.Conn, error)

// patiently dials again until a time has passed. That is safe, since nothing has been sent.
func patiently(dial dialer, patience time.Duration) dialer {
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		for end := time.Now().Add(patience); ; {
			conn, err := dial(ctx, network, addr)
			if err == nil || !time.Now().Before(end) {
				return conn, err
			}
			select {
			case <-ctx.Done():
				return nil, err
			case <-time.After(25 * time.Millisecond):
			}
		}
	}
}
