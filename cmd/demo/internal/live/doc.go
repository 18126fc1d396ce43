// Package live shows a running fleet on a web page, and lets its viewer do harm to it.
//
// One goroutine owns the fleet: it steps it, carries out the page's controls
// between steps, and publishes frames. A slow browser misses frames, and never
// holds the fleet back.
package live
