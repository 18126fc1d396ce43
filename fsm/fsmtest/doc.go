// Package fsmtest runs a machine on a simulated group, in virtual time.
//
//	g := fsmtest.Start(t, 5, func() *Counter { return &Counter{} })
//	g.Isolate("e")
//	g.Propose("a", 7)
//	g.Crash("b")
//	g.Check()
//
// A test takes milliseconds, and depends only on its seed.
package fsmtest
