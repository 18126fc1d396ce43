package snapshot

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

const (
	suffix     = ".snap"
	tempSuffix = ".tmp"
)

// ID names a snapshot: the state of a group as of a slot.
type ID struct {
	Group uuid.UUID
	Slot  uint64
}

// name pads the slot, so that a listing shows a group's files in order.
func (id ID) name() string { return fmt.Sprintf("%s_%020d%s", id.Group, id.Slot, suffix) }

func (id ID) tempName(serial uint64) string {
	return id.name() + "." + strconv.FormatUint(serial, 10) + tempSuffix
}

// parseName accepts only what name makes, so that no other file in the folder
// is ever listed or removed.
func parseName(name string) (ID, bool) {
	groupText, slotText, _ := strings.Cut(strings.TrimSuffix(name, suffix), "_")
	group, groupErr := uuid.Parse(groupText)
	slot, slotErr := strconv.ParseUint(slotText, 10, 64)
	id := ID{group, slot}
	return id, groupErr == nil && slotErr == nil && id.name() == name
}

func isTemp(name string) bool {
	base, serialText, _ := strings.Cut(strings.TrimSuffix(name, tempSuffix), suffix+".")
	id, ok := parseName(base + suffix)
	serial, err := strconv.ParseUint(serialText, 10, 64)
	return ok && err == nil && id.tempName(serial) == name
}
