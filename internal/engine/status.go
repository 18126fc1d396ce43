package engine

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/engine/audit"
	"github.com/convoy/convoy/internal/engine/link"
	"github.com/convoy/convoy/internal/engine/meter"
	"github.com/convoy/convoy/internal/engine/mode"
	"github.com/convoy/convoy/internal/wire"
	"github.com/convoy/convoy/internal/wire/seal"
	"github.com/convoy/convoy/mrbp"
)

// standing says in words how the unit fares, for the error of a wait.
func (e *Engine) standing() string {
	words := "the unit is " + string(e.modes.Mode())
	if e.modes.Ready() || e.phase == stopped {
		return words
	}
	if words += ", and hears " + e.link.Hearing(e.tau2()); e.phase == seeking && !e.link.HasHeardGroup() && !e.cfg.Bootstrap {
		words += " (a new group needs one unit that bootstraps it)"
	}
	return words
}

// whyWaiting says what holds a proposal up.
func (e *Engine) whyWaiting(heldForUpgrade bool) string {
	if !heldForUpgrade {
		return e.standing()
	}
	p := e.position
	old := slices.DeleteFunc(p.Tenures.At(math.MaxUint64), func(name string) bool { return p.Tenures.Version(name) > p.Version })
	return fmt.Sprintf("waiting for an upgrade, since %q run version %d", old, p.Version)
}

// Status is all that a unit can say of itself.
type Status struct {
	Name, Group, GroupID        string
	Mode                        mode.Mode
	Index, Oldest               uint64
	Why                         string
	WaitingFor                  []string
	LogsDropped                 uint64
	Hash, Site, Hearing         string
	Time, Tau1, Tau2            time.Duration
	Timing                      mrbp.Timing
	Members                     []Member
	Version                     uint32
	Level, MaxLevel             int
	LevelHeldBy                 []string
	Diverged                    []audit.Divergence
	Fetched, Fetching           uint64
	Queued, FrameSize, PathSize int

	link.Counts
	LateSlots, Refused                            uint64
	Snapshots, SnapshotFailures, SnapshotsFetched uint64
	SyncTime, CommitDelay                         meter.Histogram
}

// A Member is a peer on the roster, the version of its machine, and the way to it.
type Member struct {
	mrbp.Peer
	Version   uint32
	Path      string
	RoundTrip time.Duration
}

// Mode returns the mode as of now.
func (e *Engine) Mode() (m mode.Mode) {
	e.loop.Look(func() { m = e.modes.Mode() })
	return m
}

// Time returns the group time, or 0 while there is no group.
func (e *Engine) Time() (t time.Duration) {
	e.loop.Look(func() { t = e.groupTime() })
	return t
}

// Status returns the unit's status as of now.
func (e *Engine) Status() (s Status) {
	e.loop.Look(func() {
		s = Status{
			Name: e.cfg.Name, Group: e.state.GroupName, Mode: e.modes.Mode(),
			Index: e.position.Index, Oldest: e.history.Oldest(), Hash: hex.EncodeToString(e.position.Hash[:]),
			Site: e.view.Site, Hearing: e.link.Hearing(e.tau2()), Version: e.position.Version,
			Time: e.groupTime(), Tau1: e.tau1(), Tau2: e.tau2(), Timing: e.timing(),
			Why: e.why(), WaitingFor: e.waitingFor(), LogsDropped: e.logs.Dropped(),
			Diverged: e.auditor.Diverged(), Queued: e.proposals.Len(), Level: e.view.Level, MaxLevel: e.cfg.MaxLevel,
			Counts: e.link.Counts(), LateSlots: e.view.LateSlots, Refused: e.proposals.Refused,
			Snapshots: e.counts.Snapshots, SnapshotFailures: e.counts.SnapshotFailures, SnapshotsFetched: e.counts.SnapshotsFetched,
			SyncTime: e.counts.SyncTime, CommitDelay: e.proposals.CommitDelay,
		}
		if s.Fetched, s.Fetching = e.client.Progress(); e.unit == nil {
			return
		}
		s.GroupID, s.FrameSize = e.state.Group.String(), e.view.Body+seal.Overhead
		s.PathSize = min(cmp.Or(e.link.Paths().Room(e.loop.Now()), s.FrameSize), s.FrameSize)
		for p := range e.unit.Peers() {
			if p.Listed {
				s.Members = append(s.Members, e.member(p))
			}
			if p.Listed && s.Level < wire.Level && (p.Level == s.Level || p.Blocked) {
				s.LevelHeldBy = append(s.LevelHeldBy, p.Name)
			}
		}
	})
	return s
}

func (e *Engine) member(p mrbp.Peer) Member {
	m := Member{Peer: p, Version: e.position.Tenures.Version(p.Name)}
	if !p.Neighbour {
		m.Loss = 0
		return m
	}
	path := e.link.Paths().To(p.Unit)
	switch m.RoundTrip = path.RoundTrip; {
	case path.Unicast:
		m.Path = "unicast"
	case e.host.Traits().Direct:
		m.Path = "multicast"
	default:
		m.Path = "transport"
	}
	return m
}
