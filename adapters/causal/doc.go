// Package causal broadcasts sensor streams among mobile hosts, through base
// stations, in causal order and without ever sending a message twice.
//
// A message waits for its causes until a deadline; what is still missing then is
// given up, and discarded if it comes. Each message names its causes some way
// back, so that order nearly always survives the loss of those between. Use it
// for data that the next sample replaces, and the log for decisions.
// docs/causal.md has the exact guarantee.
package causal
