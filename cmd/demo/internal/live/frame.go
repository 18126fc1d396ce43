package live

import "time"

// The types in this file are what the page receives. page/types.js mirrors them.

// A Setting is what never changes in a show.
type Setting struct {
	Title string `json:"title"`
	Sim   bool   `json:"sim"`
	// Floor has a row of '.' (free) and '#' (wall) for each y. Without one, the scene is a road.
	Floor []string `json:"floor"`
}

// A Picture is the physical side of a fleet at one instant.
type Picture struct {
	Bodies []Body `json:"bodies"` // one for each unit
	Facts  []Fact `json:"facts"`
}

// A Body is a vehicle, in metres along the road, or a robot, in cells.
type Body struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`

	Speed       float64 `json:"speed"`
	Gap         float64 `json:"gap"`
	Cooperative bool    `json:"cooperative"`

	Goal *[2]int  `json:"goal,omitempty"`
	Path [][2]int `json:"path,omitempty"`
}

// A Fact is a figure in the page's header.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

type frame struct {
	Picture
	Time      float64    `json:"time"` // in ms, as are all durations here
	Units     []unit     `json:"units"`
	Ring      ring       `json:"ring"`
	Decisions []decision `json:"decisions"` // the newest first
	Loss      float64    `json:"loss"`
	Braking   *bool      `json:"braking"` // nil if the fleet has no brakes
}

type unit struct {
	Name string `json:"name"`
	Mode string `json:"mode"` // an fsm.Mode, or "down"
	Side int    `json:"side"` // units hear each other if theirs are equal; 0 is uncut
}

// A ring is the group as one unit sees it.
type ring struct {
	Viewer  string   `json:"viewer"`
	Current bool     `json:"current"` // the viewer is active
	Members []string `json:"members"`
	Site    string   `json:"site"`
	Passes  int      `json:"passes"` // of the token, since the show began
	Index   uint64   `json:"index"`
	Slot    float64  `json:"slot"`
	Turn    float64  `json:"turn"` // how long a member holds the token
	Tau1    float64  `json:"tau1"`
}

// A decision is a command, as its proposer knows it.
type decision struct {
	Index     uint64   `json:"index"`
	Source    string   `json:"source"`
	Text      string   `json:"text"`
	Notable   bool     `json:"notable"`
	Delay     float64  `json:"delay"`
	Tau1      float64  `json:"tau1"`
	Committed []string `json:"committed"`
	Missing   []string `json:"missing"`

	proposer int
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
