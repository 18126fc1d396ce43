package node

import (
	"time"

	"golang.org/x/sys/unix"
)

// Now reads the kernel's monotonic clock, which all processes share.
func Now() time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &now); err != nil {
		panic(err) // every Linux has this clock
	}
	return time.Duration(now.Nano())
}
