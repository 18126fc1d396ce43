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
	world := sim.Config{Seed: seed}
	if s.radio = s.oneIn(6); s.radio {
		world.Radio = sim.Radio80211p()
	}
	s.World = sim.New(world)
	timing := pick(s, fsm.DefaultTiming(), fsm.DefaultTiming(), fsm.PlatoonTiming(), fsm.PaperTiming())
	timing.EvictAfter = timing.Tau1(0) + s.upTo(2*time.Second)
	timing.Turn = pick[time.Duration](s, 0, 1, 2, 5, 5, 5) * timing.Slot
	s.settings = fsm.Config{
		Dir: "data", Key: slices.Repeat([]byte{1}, 32), Timing: timing, FrameSize: pick(s, 1400, 1400, 576),
		SnapshotEntries: pick(s, 7, 30, 200), KeepSnapshots: pick(s, 1, 2, 3), Logger: slog.New(slog.DiscardHandler),
		Lockstep: s.oneIn(8),
	}
	s.lagging = s.settings.Lockstep
	s.levels.risen = !s.oneIn(3) // a group that is founded at level 1 keeps the fixed pace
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
	if s.oneIn(40) {
		size = 22
	}
	s.tell("%d units, %+v", size, s.settings.Timing)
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
	if s.elastic() && s.oneIn(4) {
		pick(s, s.crawl, s.coldStart)()
		s.calm()
	}
	if s.elastic() && s.radio && s.seated > 1 && s.oneIn(8) {
		s.flood()
		s.calm()
	}
	s.outliveMinority()
	return ""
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
