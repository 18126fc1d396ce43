// Package faults runs seeded fault schedules over the whole engine, in the
// simulator, and checks the protocol's six promises on each.
package faults

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/adapters/sim"
	"github.com/convoy/convoy/fsm"
)

// A Failure is a broken promise, and the seed that breaks it again.
type Failure struct {
	Seed   uint64 `json:"seed"`
	Reason string `json:"reason"`
}

// A Report is the result of a sweep.
type Report struct {
	Seeds    int
	Failures []Failure      // by seed
	Entries  uint64         // committed, over all schedules
	Injected map[string]int // faults, by kind
}

// Sweep runs count schedules from seed first, on all cores. progress, which may
// be nil, is called after each with the number done, and can end the sweep.
// With a trace, each schedule tells its story there.
func Sweep(first uint64, count int, trace io.Writer, progress func(done int, failures []Failure) (goOn bool)) Report {
	report := Report{Injected: map[string]int{}}
	var (
		next    atomic.Int64
		mu      sync.Mutex
		workers sync.WaitGroup
	)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count); i = next.Add(1) - 1 {
				s := newSchedule(first+uint64(i), trace)
				reason := s.run()
				mu.Lock()
				report.Seeds++
				report.Entries += uint64(len(s.oracle.entries))
				for kind, n := range s.injected {
					report.Injected[kind] += n
				}
				if reason != "" {
					report.Failures = append(report.Failures, Failure{first + uint64(i), reason})
				}
				if progress != nil && !progress(report.Seeds, report.Failures) {
					next.Store(int64(count))
				}
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	slices.SortFunc(report.Failures, func(a, b Failure) int { return cmp.Compare(a.Seed, b.Seed) })
	return report
}

// A schedule is one seed's group and what befalls it.
type schedule struct {
	*sim.World
	random   *rand.Rand
	trace    io.Writer
	settings fsm.Config
	units    []*unit
	oracle   oracle
	injected map[string]int
	failure  string
	radio    bool // frames take airtime, and collide
	network  network
	timings  []fsm.Timing // that may be in force
	blocks   int          // times that a unit was told that it is blocked

	phase       int           // timers set in an earlier one do nothing
	busy        time.Duration // the mean time between proposals, or 0 while idle
	seated      int           // members at the end of the last calm
	shrunk      bool          // a member has been wiped or has left in this phase
	slowestSync time.Duration // in this phase
	slowest     time.Duration // the longest delay that a frame has had
	lagging     bool          // a machine may be behind its log, from Lockstep or a slow lane
	nightEnds   time.Duration // the outage that is under way, or was the last
	replayedAt  time.Duration
	levels      levels
	tape        []taped
	keys        int // idempotency keys given out
}

func newSchedule(seed uint64, trace io.Writer) *schedule {
	s := &schedule{random: rand.New(rand.NewPCG(seed, 1)), trace: trace, injected: map[string]int{}, oracle: newOracle()}
	s.levels.risen = !s.oneIn(3) // a group that is founded at level 1 keeps the fixed pace
	s.World = sim.New(s.anyWorld(seed))
	s.timings = []fsm.Timing{s.anyTiming()}
	s.settings = fsm.Config{
		Dir: "data", Key: slices.Repeat([]byte{1}, 32), Timing: s.timings[0], FrameSize: pick(s, 1400, 1400, 576),
		SnapshotEntries: pick(s, 7, 30, 200, 5000), KeepSnapshots: pick(s, 1, 2, 3), Logger: slog.New(slog.DiscardHandler),
		Lockstep: s.oneIn(8),
	}
	s.lagging = s.settings.Lockstep
	s.Tap(s.overhear)
	if trace != nil {
		s.settings.Logger = slog.New(slog.NewTextHandler(trace, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey {
				return slog.Duration(a.Key, s.Now())
			}
			return a
		}}))
	}
	return s
}

// abort unwinds a schedule that has failed.
type abort struct{}

func (s *schedule) run() (failure string) {
	defer func() {
		if p := recover(); p != nil && p != (abort{}) {
			s.failf("panic: %v\n%s", p, debug.Stack())
		}
		failure = s.failure
	}()
	size := 1 + s.random.IntN(9)
	if s.network == agents || s.network == gateways { // their probes are slow to simulate
		size = 1 + size/2
	} else if s.oneIn(40) {
		size = 22
	}
	s.tell("%d units, radio %v, %q, %+v", size, s.radio, s.network, s.settings.Timing)
	for range size {
		s.add(false)
	}
	s.watch()
	s.traffic()
	s.converge()
	for range 1 + s.random.IntN(3) {
		if s.storm(); s.oneIn(8) {
			s.reform()
		}
		s.calm()
	}
	if trials := s.trials(); len(trials) > 0 && s.oneIn(3) {
		pick(s, trials...)()
		s.calm()
	}
	if s.network != gateways { // a bare majority may have none
		s.outliveMinority()
	}
	return ""
}

// trials lists the checks of single promises that suit the group.
func (s *schedule) trials() (trials []func()) {
	direct := s.network == multicast || s.network == filtered
	if s.elastic() && direct {
		trials = append(trials, s.crawl, s.crawl, s.coldStart, s.coldStart)
	}
	if s.seated < 2 || s.members()[0].node.Status().Level < 2 || !direct {
		return trials
	}
	if trials = append(trials, s.narrow); s.network == multicast && (s.seated <= 6 || s.elastic() && s.seated < 10) {
		trials = append(trials, s.hold)
	}
	if s.elastic() && !s.radio {
		trials = append(trials, s.measure)
	}
	if s.elastic() && s.radio {
		trials = append(trials, s.flood, s.overtake)
	}
	return trials
}

// failf records the first failure. It does not unwind, as the machine may be the caller.
func (s *schedule) failf(format string, args ...any) {
	if s.failure == "" {
		s.failure = fmt.Sprintf("at %v: ", s.Now()) + fmt.Sprintf(format, args...)
		s.tell("FAILED %s", s.failure)
	}
}

// pass lets time pass, and unwinds if a check has failed meanwhile.
func (s *schedule) pass(d time.Duration) {
	if s.RunUntil(d, func() bool { return s.failure != "" }) {
		panic(abort{})
	}
}

func (s *schedule) tell(format string, args ...any) {
	if s.trace != nil {
		fmt.Fprintf(s.trace, "time=%v %s\n", s.Now(), fmt.Sprintf(format, args...))
	}
}

func (s *schedule) oneIn(n int) bool { return s.random.IntN(n) == 0 }

func (s *schedule) upTo(d time.Duration) time.Duration {
	return time.Duration(s.random.Int64N(int64(d) + 1))
}

func pick[T any](s *schedule, from ...T) T { return from[s.random.IntN(len(from))] }
