package engine

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/convoy/convoy/mrbp"
)

// CheckName refuses a name for a unit or a group that could not be shown as it is in logs, pages and metrics.
func CheckName(what, name string) error {
	if name == "" || len(name) > mrbp.MaxName || !utf8.ValidString(name) || name != strings.TrimSpace(name) ||
		strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return fmt.Errorf("%s is %q; it must be 1 to %d bytes of printable text, with no space at either end", what, name, mrbp.MaxName)
	}
	return nil
}
