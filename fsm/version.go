package fsm

import (
	"fmt"
	"reflect"
)

// A Versioned machine can be upgraded unit by unit. One without the method has version 0.
//
// The group has a version too: that of its founder at first, and then the
// oldest that any member runs. It never falls, and [Entry.Version] gives it.
// Apply must act as that version did, so that old and new units agree. A unit
// that is older than its group, or than a snapshot that it is given, stops with
// [ErrVersion] where it would otherwise diverge in silence.
//
// A command waits on its proposer until the group has the proposer's version,
// and later commands wait behind it. For an upgraded unit to go on proposing,
// make the command type Versioned too: it returns the oldest version that
// understands this command.
type Versioned interface {
	Version() uint32
}

// An Upgrader is a [Versioned] machine whose state must change with the
// version. A field that an old snapshot lacks is zero until Upgrade sets it.
type Upgrader interface {
	// Upgrade is called when the group's version rises, at the same place in
	// the log on every unit and under the same rules as Apply.
	Upgrade(from, to uint32)
}

// needs returns the version that the group must have before a command is sent.
func (b *binding[C, R]) needs(command C) (uint32, error) {
	v, ok := any(&command).(Versioned)
	if !ok {
		v, ok = any(command).(Versioned)
	}
	if value := reflect.ValueOf(v); !ok || value.Kind() == reflect.Pointer && value.IsNil() {
		return b.version, nil
	}
	version := v.Version()
	if version > b.version { // it would wait for ever, and all later commands behind it
		return 0, fmt.Errorf("%w: the command's Version method asks for %d, and this unit's machine has version %d", ErrVersion, version, b.version)
	}
	return version, nil
}
