package faults

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/convoy/convoy"

// A branch is a rare case: the statement that begins with the text at is
// reached while the condition when holds.
type branch struct{ name, file, at, when string }

var branches = []branch{
	{"vote in ballot 2 or beyond", "mrbp/ballots.go", "v.last = v.floor", "v.floor >= 2"},
	{"vote in ballot 4 or beyond", "mrbp/ballots.go", "v.last = v.floor", "v.floor >= 4"},
	{"vote against the voter's own last", "mrbp/ballots.go", "v.last = v.floor", "v.last != never && v.last.keeps() != v.floor.keeps()"},
	{"vote held back by the safe test", "mrbp/ballots.go", "return ok", "!ok"},
	{"slot kept in a later ballot", "mrbp/votes.go", "return kept", "b > 0"},
	{"slot dropped in a later ballot", "mrbp/votes.go", "return dropped", "b > 1"},
	{"slot given up ahead of time", "mrbp/ballots.go", "s.mine.floor = 1", "true"},
	{"stored slot dropped", "mrbp/durable.go", "w.Delete = append(", "true"},
	{"vote restored after a restart", "mrbp/durable.go", "s.mine = vote{", "true"},
	{"ACK waits for the reservation", "mrbp/token.go", "if s.n > u.disk.reserved", "s.n > u.disk.reserved"},
	{"tainted slot closed with a current view", "mrbp/token.go", "if u.mayOrder(s)", "s.n <= u.disk.tainted && u.current"},
	{"slot past the horizon refused", "mrbp/slot.go", "if n < u.base", "n > u.ledger.schedule.horizon()"},
	{"ring change while another is pending", "mrbp/ring.go", "s.Rings = append(rings,", "len(rings) > 1"},
	{"snapshot installed over a gap", "mrbp/commit.go", "u.ledger = ledger", "true"},
	{"eviction refused at three", "mrbp/roster.go", `return Member{}, fmt.Errorf("%w: eviction never`, "true"},
	{"name taken over", "mrbp/roster.go", "deliver(Delivery{Kind: Evict, Subject: l.remove(rival)})", "true"},
	{"proposal expired", "mrbp/ledger.go", "d.Err = ErrExpired", "true"},
	{"duplicate message skipped", "mrbp/ledger.go", "if !alive || seat < 0", "alive && m.id.seq < next"},
	{"message ahead of its turn skipped", "mrbp/ledger.go", "if !alive || seat < 0", "alive && m.id.seq > next"},
	{"message of an ended stream skipped", "mrbp/ledger.go", "if !alive || seat < 0", "!alive"},
	{"fragments cut by a new boot", "mrbp/ledger.go", "*s = stream{Boot:", "s.First < s.Next || s.BulkFrom != 0"},
	{"expiry of unknown age aborted", "mrbp/age.go", "if a.stale>>i&1", "a.stale>>i&1 != 0 && sp.has(id)"},
	{"join from before a rise refused", "mrbp/roster.go", "r.Require(shape == uint64(replaces)|joinWithParts)", "shape < joinWithParts"},
	{"member declared absent", "mrbp/absent.go", "s.change(r.Members, nil)", "absent&^r.Absent != 0"},
	{"absent member back", "mrbp/absent.go", "s.roster().Absent = absent", "r.Absent&^absent != 0"},
	{"reserved slots skipped", "mrbp/reserve.go", "u.follow(", "true"},
	{"ACK issued without a current view", "mrbp/token.go", "u.chargeBatch(s)", "!u.current"},
	{"unit speaks in its moment", "mrbp/moment.go", "m.last, m.left = ", "true"},
	{"new length of slot taken up", "mrbp/retune.go", "u.ring, u.heard = ", "t.Slot != u.timing.Slot"},
	{"frame counted in another length of slot", "mrbp/receive.go", "f.ring = rescale(", "f.slotLength != 0 && f.slotLength != u.timing.Slot"},
	{"bulk fragment after a later command", "mrbp/bulk.go", "m.bulk, b.passed = ", "b.taken > 0 && b.passed > 0"},
	{"verdict told by a collector", "mrbp/direct.go", "s.untold, s.announced = ", "true"},
	{"rise of level dropped", "mrbp/durable.go", "s.ack, s.record, s.gathered", "s.ack != nil && s.ack.level > 0"},
}

// A probe is the one statement of a block that TestRareBranches plants before a branch.
const probe = "_ = %q"

// TestRareBranches counts with Go's coverage, which sees blocks and not
// conditions, so it gives each condition a block. The cover tool does not read
// overlays, so that happens in a copy of the module.
func TestRareBranches(t *testing.T) {
	sources := map[string]string{}
	for _, b := range branches {
		source := sourceWith(t, b.file, b.at) // before the skip, so that every run notices a branch that has gone stale
		if planted, ok := sources[b.file]; ok {
			source = planted
		}
		sources[b.file] = strings.Replace(source, b.at, fmt.Sprintf("if %s {\n"+probe+"\n}\n%s", b.when, b.name, b.at), 1)
	}
	if os.Getenv("CONVOY_RARE") == "" {
		t.Skip("takes minutes; set CONVOY_RARE=1")
	}
	count, dir := seeds(t, 1000), t.TempDir()
	require.NoError(t, os.CopyFS(dir, sourceTree{os.DirFS(root)}))
	for file, source := range sources {
		require.NoError(t, os.WriteFile(filepath.Join(dir, file), []byte(source), 0o600))
	}
	// The counters are not atomic, so the sweep gets one core.
	sweep := exec.CommandContext(t.Context(), "go", "test", "-trimpath", "-vet=off", "-timeout=0", "-cpu=1", "-run=^TestSweep$",
		"-covermode=count", "-coverpkg=./mrbp", "-coverprofile=profile", "./cmd/internal/lab/faults")
	sweep.Dir, sweep.Env = dir, append(os.Environ(), fmt.Sprint("CONVOY_SEEDS=", count))
	out, err := sweep.CombinedOutput()
	assert.NoError(t, err, "%s", out)
	profile, err := os.ReadFile(filepath.Join(dir, "profile"))
	require.NoError(t, err)

	t.Logf("times reached in %d schedules, over all units:", count)
	for _, b := range branches {
		before, _, _ := strings.Cut(sources[b.file], fmt.Sprintf(probe, b.name))
		n := timesRun(t, string(profile), b.file, 1+strings.Count(before, "\n"))
		t.Logf("%10d  %s", n, b.name)
		assert.Positive(t, n, "never reached: %s", b.name)
	}
}

// timesRun reads from a coverage profile the count of the block that spans a line.
func timesRun(t *testing.T, profile, file string, line int) int {
	for row := range strings.Lines(profile) {
		if block, ok := strings.CutPrefix(row, path.Join(module, file)+":"); ok {
			var first, last, ignored, count int
			_, err := fmt.Sscanf(block, "%d.%d,%d.%d %d %d", &first, &ignored, &last, &ignored, &ignored, &count)
			require.NoError(t, err)
			if first <= line && line <= last {
				return count
			}
		}
	}
	t.Fatalf("the profile has no block at %s:%d", file, line)
	return 0
}

// A sourceTree is a folder without its hidden entries, such as .git.
type sourceTree struct{ fs.FS }

func (s sourceTree) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(s.FS, name)
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name()[0] == '.' || !e.IsDir() && !e.Type().IsRegular() }), err
}
