//go:build !linux && !darwin

package shell

import "time"

// suspended adds nothing here. On Windows, Go's monotonic clock counts suspension itself.
func suspended() time.Duration { return 0 }
