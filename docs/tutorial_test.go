package docs_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/adapters/udp"
	_ "github.com/convoy/convoy/fsm/fsmtest" // so that go test keeps no result across a change of the API
)

// A reader follows the tutorial in a module of its own, outside the checkout.
type reader struct {
	t      *testing.T
	ctx    context.Context
	dir    string
	radio  string     // stands in for the default, so that two runs do not meet
	blocks [][]string // of the page, still to be read: the whole, the fence's words and the text
}

func newReader(t *testing.T) *reader {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	port, err := udp.Open(udp.Config{Addr: ":0"})
	require.NoError(t, err)
	t.Cleanup(func() { port.Close() })
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)

	r := &reader{t, ctx, t.TempDir(), fmt.Sprintf("udp.Config{Addr: %q}", port.Addr()), fence.FindAllStringSubmatch(read(t, "tutorial.md"), -1)}
	r.save("go.mod", strings.Replace(read(t, "../go.mod"), module, "docks", 1))
	r.save("go.sum", read(t, "../go.sum"))
	r.run("go", "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+checkout)
	return r
}

func (r *reader) save(name, text string) {
	require.NoError(r.t, os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600))
}

// follow saves the files up to the page's next output, and returns that and their length in lines.
func (r *reader) follow() (output string, lines int) {
	for len(r.blocks) > 0 {
		words, text := r.blocks[0][1], r.blocks[0][2]
		r.blocks = r.blocks[1:]
		name, isFile := strings.CutPrefix(words, "go ")
		if !isFile {
			return text, lines
		}
		formatted, err := format.Source([]byte(text))
		require.NoError(r.t, err)
		require.Equal(r.t, string(formatted), text)
		r.save(name, strings.ReplaceAll(text, "udp.Config{}", r.radio))
		lines += strings.Count(text, "\n")
	}
	return "", lines
}

func (r *reader) command(name string, args ...string) (*exec.Cmd, *bytes.Buffer) {
	cmd, complaints := exec.CommandContext(r.ctx, name, args...), new(bytes.Buffer)
	cmd.Dir, cmd.Stderr, cmd.Env = r.dir, complaints, append(os.Environ(), "GOWORK=off")
	return cmd, complaints
}

func (r *reader) run(name string, args ...string) string {
	cmd, complaints := r.command(name, args...)
	out, err := cmd.Output()
	require.NoError(r.t, err, "%s%s", out, complaints)
	return string(out)
}

func (r *reader) build(name string) string {
	program := filepath.Join(r.dir, name+".exe")
	r.run("go", "build", "-o", program)
	return program
}

// firstLine starts a program, and leaves it running until stop is called.
func (r *reader) firstLine(program, arg string) (line string, stop func()) {
	cmd, complaints := r.command(program, arg)
	out, err := cmd.StdoutPipe()
	require.NoError(r.t, err)
	require.NoError(r.t, cmd.Start())
	stop = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	if line, err = bufio.NewReader(out).ReadString('\n'); err != nil {
		stop()
		r.t.Fatalf("%s has printed nothing: %s", arg, complaints)
	}
	return line, stop
}

func TestTheTutorial(t *testing.T) {
	r := newReader(t)
	want, lines := r.follow()
	require.Less(t, lines, 40, "the length of a first machine")
	first := r.build("first")
	ant, stopAnt := r.firstLine(first, "ant")
	defer stopAnt()
	bee, stopBee := r.firstLine(first, "bee")
	stopAnt()
	stopBee()
	require.Equal(t, []string{want, want}, []string{ant, bee})

	want, _ = r.follow()
	require.Equal(t, want, r.run(r.build("second")))

	r.follow()
	require.Contains(t, r.run("go", "test", "-v"), "--- PASS")
}
