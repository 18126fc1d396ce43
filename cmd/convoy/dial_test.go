package main

import (
	"context"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestACommandWaitsAMomentForANodeThatIsStarting(t *testing.T) {
	refused := errors.New("refused")
	for opensAfter, want := range map[time.Duration]error{300 * time.Millisecond: nil, time.Hour: refused} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			_, err := patiently(func(context.Context, string, string) (net.Conn, error) {
				if time.Since(began) < opensAfter {
					return nil, refused
				}
				return nil, nil
			}, startingTime)(t.Context(), "tcp", "node")
			require.Equal(t, want, err)
			require.Equal(t, min(opensAfter, startingTime), time.Since(began))
		})
	}
}
