package httpapi

import (
	"math"
	"net/http"

	"github.com/convoy/convoy/fsm"
)

type statusJSON struct {
	Name     string            `json:"name"`
	Group    string            `json:"group"`
	GroupID  string            `json:"group_id"`
	Mode     fsm.Mode          `json:"mode"`
	Why      string            `json:"why,omitempty"`
	Waiting  []string          `json:"waiting_for"`
	Hearing  string            `json:"hearing"`
	Index    uint64            `json:"index"`
	Hash     string            `json:"hash"`
	Oldest   uint64            `json:"oldest"`
	Time     float64           `json:"time_ms"`
	Queued   int               `json:"queued"`
	Version  uint32            `json:"version"`
	Level    int               `json:"level"`
	MaxLevel int               `json:"max_level"`
	HeldBy   []string          `json:"level_held_by"`
	Tau1     float64           `json:"tau1_ms"`
	Tau2     float64           `json:"tau2_ms"`
	Timing   timingJSON        `json:"timing"`
	Frame    int               `json:"frame_bytes"`
	Path     int               `json:"path_bytes"`
	Site     string            `json:"site"`
	Members  []memberJSON      `json:"members"`
	Diverged []divergenceJSON  `json:"diverged"`
	Drops    map[string]uint64 `json:"drops"`
	CatchUp  catchUpJSON       `json:"catch_up"`
}

type memberJSON struct {
	Name      string  `json:"name"`
	ID        string  `json:"id"`
	Lag       float64 `json:"lag_ms"`
	Blocked   bool    `json:"blocked"`
	Neighbour bool    `json:"neighbour"`
	Voting    bool    `json:"voting"`
	Version   uint32  `json:"version"`
	Path      string  `json:"path"`
	Loss      float64 `json:"loss"`
	RoundTrip float64 `json:"round_trip_ms"`
}

type timingJSON struct {
	Slot       float64 `json:"slot_ms"`
	Turn       float64 `json:"turn_ms"`
	Retry      float64 `json:"retry_ms"`
	Retries    int     `json:"retries"`
	EvictAfter float64 `json:"evict_after_ms"`
}

func timingOf(t fsm.Timing) timingJSON {
	return timingJSON{millis(t.Slot), millis(t.Turn), millis(t.Retry), t.Retries, millis(t.EvictAfter)}
}

type catchUpJSON struct {
	Fetched uint64 `json:"fetched_bytes"`
	Total   uint64 `json:"total_bytes"`
}

type divergenceJSON struct {
	Name  string `json:"name"`
	After uint64 `json:"after"`
	Index uint64 `json:"index"`
}

func divergences(in []fsm.Divergence) []divergenceJSON {
	out := make([]divergenceJSON, len(in))
	for i, d := range in {
		out[i] = divergenceJSON(d)
	}
	return out
}

func (a *API) status(w http.ResponseWriter, _ *request) error {
	s := a.node.Status()
	members := make([]memberJSON, len(s.Members))
	for i, m := range s.Members {
		members[i] = memberJSON{m.Name, m.ID, millis(m.Lag), m.Blocked, m.Neighbour, m.Voting, m.Version, m.Path, math.Round(m.Loss*1000) / 1000, millis(m.RoundTrip)}
	}
	return reply(w, statusJSON{
		Name: s.Name, Group: s.Group, GroupID: s.GroupID, Mode: s.Mode, Hearing: s.Hearing, Why: s.Why, Waiting: list(s.WaitingFor),
		Index: s.Index, Hash: s.Hash, Oldest: s.Oldest, Time: millis(s.Time), Queued: s.Queued, Version: s.Version,
		Level: s.Level, MaxLevel: s.MaxLevel, HeldBy: list(s.LevelHeldBy),
		Timing: timingOf(s.Timing), Frame: s.FrameSize, Path: s.PathSize,
		Tau1: millis(s.Tau1), Tau2: millis(s.Tau2), Site: s.Site, Members: members,
		Diverged: divergences(s.Diverged), Drops: s.Stats.FramesDropped, CatchUp: catchUpJSON{s.Fetched, s.FetchSize},
	})
}

type commitmentJSON struct {
	Committed []string `json:"committed"`
	Missing   []string `json:"missing"`
	OnTime    []string `json:"on_time"`
	Final     bool     `json:"final"`
}

func (a *API) committedBy(w http.ResponseWriter, r *request) error {
	index, err := parseIndex("the index", r.PathValue("index"))
	if err != nil {
		return err
	}
	c, err := a.node.CommittedBy(index)
	if err != nil {
		return err
	}
	return reply(w, commitmentJSON{list(c.Committed), list(c.Missing), list(c.OnTime), c.Final})
}

func (a *API) appliedBy(w http.ResponseWriter, r *request) error {
	index, err := parseIndex("the index", r.PathValue("index"))
	if err != nil {
		return err
	}
	names, err := a.node.AppliedBy(index)
	if err != nil {
		return err
	}
	return reply(w, map[string][]string{"applied": list(names)})
}
