package fsm

import (
	"time"

	"github.com/convoy/convoy/internal/engine/audit"
	"github.com/convoy/convoy/internal/engine/meter"
)

// Status is a unit's account of itself at one instant.
type Status struct {
	Name, Group string
	GroupID     string // a UUID; "" until the unit has found its group
	Mode        Mode
	// Why says in one sentence what keeps the unit from being current; it is "" while it is.
	// If that is the lack of a majority, WaitingFor names the members that are out of touch.
	Why        string
	WaitingFor []string
	Hearing    string // in words, what has reached it lately: "nothing", "its group", a wrong key…

	Index   uint64        // the last entry applied
	Hash    string        // the log's running hash at Index, in hex
	Oldest  uint64        // the first entry that can still be watched
	Time    time.Duration // group time
	Queued  int           // proposals without an outcome
	Version uint32        // the group's; see Versioned

	// Level is the group's protocol level, or 0 until the unit has found its group.
	// MaxLevel is the highest that this unit would go to. While this release has a
	// higher level than the group, LevelHeldBy names the members that are not known to allow it.
	Level, MaxLevel int
	LevelHeldBy     []string

	Members    []Member // in the order of the token
	Site       string   // the member that holds the token
	Timing     Timing
	Tau1, Tau2 time.Duration
	Diverged   []Divergence

	// FrameSize is the group's, in bytes. PathSize is less while a narrow path has this unit cut frames into pieces.
	FrameSize, PathSize int

	Fetched, FetchSize uint64 // bytes that have arrived of a catch-up transfer, and its size
	Stats              Stats
}

// A Member is a place in the ring, as one unit sees it.
type Member struct {
	Name      string
	ID        string        // the unit's UUID
	Lag       time.Duration // how far its mark is behind this unit's log; up to a lap is normal
	Blocked   bool          // its log or its machine has fallen behind
	Neighbour bool          // it is heard directly
	Voting    bool          // it has slots and a vote, which begin about τ1 after it joins
	Version   uint32        // of its machine, as far as the log tells

	// These are set for a neighbour. Path is how this unit sends to it: "multicast",
	// "unicast", or "transport" if the Transport decides that.
	Path      string
	Loss      float64       // the share of its frames that this unit has lately missed
	RoundTrip time.Duration // 0 until it has been measured, which needs protocol level 2
}

// Stats counts from the call to Open.
type Stats struct {
	// FramesSent is by kind: ack, message, repeat, unscheduled_ack, vote, retry,
	// answer, petition, relay, beat, report, catchup_request and catchup_chunk. A frame's further
	// datagrams, for other addresses or as pieces, count as copy.
	FramesSent map[string]uint64
	// FramesDropped is by cause: garbage, newer_version, other_group, wrong_key,
	// same_name_group, own_identity, malformed and send_failed.
	FramesDropped map[string]uint64

	BytesSent, FramesReceived uint64
	LateSlots                 uint64 // own turns taken more than a slot late
	Refused                   uint64 // proposals pushed back with ErrBusy
	LogsDropped               uint64 // log lines that the logger was too slow to take

	Snapshots, SnapshotFailures, SnapshotsFetched uint64

	SyncTime    Histogram // of log writes
	CommitDelay Histogram // from this unit's proposals until they were applied here
}

// A Histogram counts durations.
type Histogram struct {
	Count  uint64
	Sum    time.Duration
	Within map[time.Duration]uint64 // how many took no longer than each bound
}

// Status returns the unit's status.
func (n *Node[C, R]) Status() Status {
	s := n.engine.Status()
	out := Status{
		Name: s.Name, Group: s.Group, GroupID: s.GroupID, Mode: Mode(s.Mode), Hearing: s.Hearing, Why: s.Why, WaitingFor: s.WaitingFor,
		Index: s.Index, Hash: s.Hash, Oldest: s.Oldest, Time: s.Time, Queued: s.Queued, Version: s.Version,
		Site: s.Site, Timing: Timing(s.Timing), Tau1: s.Tau1, Tau2: s.Tau2, Diverged: divergences(s.Diverged),
		Level: s.Level, MaxLevel: s.MaxLevel, LevelHeldBy: s.LevelHeldBy,
		FrameSize: s.FrameSize, PathSize: s.PathSize, Fetched: s.Fetched, FetchSize: s.Fetching,
		Stats: Stats{
			FramesSent: s.FramesSent, FramesDropped: s.FramesDropped,
			BytesSent: s.BytesSent, FramesReceived: s.FramesReceived, LateSlots: s.LateSlots, Refused: s.Refused, LogsDropped: s.LogsDropped,
			Snapshots: s.Snapshots, SnapshotFailures: s.SnapshotFailures, SnapshotsFetched: s.SnapshotsFetched,
			SyncTime: histogram(s.SyncTime), CommitDelay: histogram(s.CommitDelay),
		},
	}
	for _, p := range s.Members {
		out.Members = append(out.Members, Member{p.Name, p.Unit.String(), p.Lag, p.Blocked || p.Stalled, p.Neighbour, p.Seated, p.Version, p.Path, p.Loss, p.RoundTrip})
	}
	return out
}

func histogram(h meter.Histogram) Histogram {
	out := Histogram{h.Count, h.Sum, make(map[time.Duration]uint64, len(h.Buckets))}
	for i, bound := range meter.Bounds {
		out.Within[bound] = h.Buckets[i]
	}
	return out
}

func divergences(in []audit.Divergence) (out []Divergence) {
	for _, d := range in {
		out = append(out, Divergence(d))
	}
	return out
}
