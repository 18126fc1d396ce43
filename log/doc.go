// Package log keeps what a unit must not forget: records ordered by slot, and
// one state record that changes atomically with them. Both are opaque bytes.
//
// [Open] stores them in a bbolt file and [Memory] in memory. The state record
// holds votes, and a unit that forgets a vote can split its group. So Open
// checks the whole file and refuses it with [ErrDamaged] instead of salvaging
// a part of it.
package log
