package faults

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A mutant is the protocol without one of its rules.
type mutant struct {
	name, file string
	edits      [][2]string // old text, new text
}

var mutants = []mutant{
	{"safe test", "mrbp/ballots.go", [][2]string{
		{"ok := t.safe(v.floor)", "ok := true"},
	}},
	{"sync before a vote", "mrbp/ballots.go", [][2]string{
		{"s.mine = v\n", "s.mine = v\nu.countOwnVotes([]SavedVote{{s.n, int32(v.floor), int32(v.last)}})\n"},
	}},
	{"reservation", "mrbp/token.go", [][2]string{
		{"s.n > u.disk.reserved", "false"},
		{"s.n > u.disk.tainted", "true"},
	}},
	// A unit keeps every slot up to the horizon in memory, so this one is moved far off and not to infinity.
	{"horizon", "mrbp/ring.go", [][2]string{
		{"s.Through+1+s.window()) - 1", "s.Through+1+s.window()) + 10*s.window()"},
	}},
	{"duplicate filter", "mrbp/ledger.go", [][2]string{
		{"m.id.seq != next", "m.id.seq > next"},
		{"s.Next++", "s.Next = max(s.Next, m.id.seq+1)"},
	}},
	{"a read's own barrier", "internal/engine/proposal/petition.go", [][2]string{
		{"if t.serial <= q.petition.covers {", "if true {"},
	}},
	{"sync of a snapshot", "snapshot/writer.go", [][2]string{
		{"err := w.file.Sync();", "err := error(nil);"},
	}},
	{"sync of a snapshot's name", "snapshot/writer.go", [][2]string{
		{"return w.store.folder.Sync()", "return nil"},
	}},
	{"machine before active", "internal/engine/mode/mode.go", [][2]string{
		{"s.Current && !s.Slow && (t.Ready() || s.Applied >= t.target)", "s.Current && (!s.Slow || !t.Ready())"},
	}},
	{"deadline of the machine", "internal/engine/run.go", [][2]string{
		{"e.overdue(e.pipeline.Waiting())", "false"},
	}},
	{"timers by a unit's own clock", "internal/engine/alarm/alarm.go", [][2]string{
		{"max(counted, a.loop.Now()+w.Due-groupTime)", "max(0*counted, a.loop.Now()+w.Due-groupTime)"},
	}},
	{"age of what comes from disk", "mrbp/durable.go", [][2]string{
		{"rec.age()", ""},
	}},
	{"a lease counts from the request", "fsm/lease.go", [][2]string{
		{"p.ticket.Began() +", "p.engine.Clock() +"},
	}},
	{"a timing takes effect with its ring", "mrbp/retune.go", [][2]string{
		{"s.change(l.Members(), &t)", "s.Rings = []*ring{s.newRing(s.Through+1, l.Members(), &t)}"},
	}},
	{"bulk overtakes nothing", "mrbp/bulk.go", [][2]string{
		{"return b.waiting[0].serial < o.waiting[0].serial && o.urgent == 0 && b.passed >= bulkShare*u.ledger.body", "return true"},
	}},
	{"all before a rise", "mrbp/level.go", [][2]string{
		{"u.riseAfter == 0 || slices.ContainsFunc(u.peers, func(p *peer) bool { return p.able < u.riseAfter })", "false"},
	}},
}

// unsafety matches a wrong result. A panic, a stall or a late verification does not count as a catch.
var unsafety = regexp.MustCompile(`^at \S+: (agreement: |once, in order: |verification: \S+ (says|was said) |stale read: |` +
	`deadline: |time: |level: |\S+ cannot start: .*damaged)`)

// overlay writes the mutated file, and returns the flag that has the compiler read it.
func (m mutant) overlay(t *testing.T) string {
	source := sourceWith(t, m.file, m.edits[0][0])
	for _, edit := range m.edits {
		sourceWith(t, m.file, edit[0])
		source = strings.Replace(source, edit[0], edit[1], 1)
	}
	original, err := filepath.Abs(filepath.Join(root, m.file))
	require.NoError(t, err)
	mutated, index := filepath.Join(t.TempDir(), "mutant.go"), filepath.Join(t.TempDir(), "overlay.json")
	data, err := json.Marshal(map[string]any{"Replace": map[string]string{original: mutated}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(mutated, []byte(source), 0o600))
	require.NoError(t, os.WriteFile(index, data, 0o600))
	return "-overlay=" + index
}

func TestMutants(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.name, func(t *testing.T) {
			overlay := m.overlay(t) // before the skip, so that every run notices a mutation that has gone stale
			if os.Getenv("CONVOY_MUTANTS") == "" {
				t.Skip("takes minutes; set CONVOY_MUTANTS=1")
			}
			result := filepath.Join(t.TempDir(), "catch.json")
			hunt := exec.CommandContext(t.Context(), "go", "test", overlay, "-vet=off", "-count=1", "-timeout=15m", "-run=^TestHunt$")
			hunt.Env = append(os.Environ(), "CONVOY_CATCH="+result)
			out, err := hunt.CombinedOutput()
			require.NoError(t, err, "%s", out)

			data, err := os.ReadFile(result)
			require.NoError(t, err)
			var catch Failure
			require.NoError(t, json.Unmarshal(data, &catch))
			for _, f := range Sweep(catch.Seed, 1, nil, nil).Failures {
				require.NotRegexp(t, unsafety, f.Reason, "seed %d is unsafe without the mutation too", f.Seed)
			}
			t.Logf("caught by seed %d, %s", catch.Seed, catch.Reason)
		})
	}
}

// TestHunt is the half of TestMutants that runs in the mutated binary.
func TestHunt(t *testing.T) {
	result := os.Getenv("CONVOY_CATCH")
	if result == "" {
		t.Skip("TestMutants runs this")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	const batch = 10
	limit := seeds(t, 2000)
	var others []string
	for done := 0; done < limit; done += batch {
		for _, f := range Sweep(uint64(done+1), min(batch, limit-done), nil, nil).Failures {
			if unsafety.MatchString(f.Reason) {
				data, err := json.Marshal(f)
				require.NoError(t, err)
				require.NoError(t, os.WriteFile(result, data, 0o600))
				return
			}
			others = append(others, fmt.Sprintf("\nseed %d %.100s", f.Seed, f.Reason))
		}
	}
	t.Fatalf("the mutant passed the safety checks of %d seeds; %d failed in other ways: %s", limit, len(others), others[:min(len(others), 10)])
}
