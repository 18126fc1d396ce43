package mrbp

import (
	"bytes"

	"github.com/convoy/convoy/internal/wire/pack"
)

// MaxNote is the size limit of a note, in bytes.
const MaxNote = 96

// partNote is the part of an ACK that holds its site's note.
var partNote = pack.Required(2)

// Note has this unit put a note in the log at its next turn, unless another
// site has put the same one there. That suits what all units would say at once.
// It replaces any note that is still waiting; nil withdraws that. It does
// nothing at level 1, or for more than [MaxNote] bytes.
func (u *Unit) Note(note []byte) {
	if u.ledger.level > 1 && len(note) <= MaxNote {
		u.token.note = note
	}
}

// Note returns the site's note, if there is one. The caller must not change it.
func (r *Record) Note() []byte { return r.ack.note }

// notePart returns the part for this unit's next ACK, or nil.
func (u *Unit) notePart() []byte {
	note := u.token.note
	if len(note) == 0 || u.said(func(a *ack) bool { return bytes.Equal(a.note, note) }) {
		return nil
	}
	return pack.Part(nil, partNote, note)
}
