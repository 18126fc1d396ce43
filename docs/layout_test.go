package docs_test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestImportsRunDownTheMap(t *testing.T) {
	_, table, _ := strings.Cut(read(t, "../CONTRIBUTING.md"), "| Package | Job |")
	table, _, _ = strings.Cut(table, "\n\n")
	rows := map[string]int{}
	for i, line := range strings.Split(table, "\n") {
		names, _, _ := strings.Cut(line, " | ")
		for _, m := range regexp.MustCompile("`(.*?)(/…)?`").FindAllStringSubmatch(names, -1) {
			rows[m[1]] = i
		}
	}
	row := func(pkg string) int {
		for ; ; pkg = pkg[:strings.LastIndex(pkg, "/")] {
			if i, listed := rows[pkg]; listed || !strings.Contains(pkg, "/") {
				return i // 0 for one that is not on the map
			}
		}
	}

	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "../...").Output()
	require.NoError(t, err)
	checked := 0
	for line := range strings.Lines(string(out)) {
		var own []string // the package, and then what it needs from this module
		for _, path := range strings.Fields(line) {
			if pkg, ok := strings.CutPrefix(path, module+"/"); ok && (own == nil || row(pkg) > 0) {
				own = append(own, pkg)
			}
		}
		for _, needed := range own[1:] {
			assert.LessOrEqual(t, row(own[0]), row(needed), "%s imports %s", own[0], needed)
			checked++
		}
	}
	assert.Greater(t, checked, 100)
}
