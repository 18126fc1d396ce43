package mrbp

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAMarkStaysOwedUntilItIsEchoedOrSentOnSchedule(t *testing.T) {
	const slot = 100
	owing := func() *Unit {
		ledger := ringOf(3, slot)
		ledger.Raise(2)
		u := New(Config{Unit: rigMember(0).Unit, Name: "u0"}, ledger, Saved{Reserved: slot}, nil, 1)
		u.beats.owe(slot)
		return u
	}
	u := owing()
	u.sendVotes()
	require.NotZero(t, u.beats.first, "that frame may have collided")
	u.hearMarks(&frame{marks: []memberMark{{number: 1, slot: slot, behind: 1}}}, nil)
	require.NotZero(t, u.beats.first, "the echo is of an older mark")
	u.hearMarks(&frame{marks: []memberMark{{number: 1, slot: slot}}}, nil)
	require.Zero(t, u.beats.first)

	u = owing()
	u.send(kindBeat, u.newFrame())
	require.Zero(t, u.beats.first)
}
