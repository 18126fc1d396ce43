// Package causal broadcasts sensor streams among mobile hosts, through base
// stations, in causal order and without ever sending a message twice.
//
// [OpenStation] starts the station of a cell. [OpenHost] starts a [Host], which
// sends, receives and is handed over between stations. All share one [Network].
//
// docs/causal.md has the exact guarantee, and the limits.
package causal
