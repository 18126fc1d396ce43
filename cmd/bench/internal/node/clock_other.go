//go:build !linux

package node

import "time"

// Now reads the wall clock. The benchmark itself runs only on Linux.
func Now() time.Duration { return time.Duration(time.Now().UnixNano()) }
