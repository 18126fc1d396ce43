package autonomic

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/convoy/convoy/adapters/autonomic/internal/group"
	"github.com/convoy/convoy/internal/drive"
	"github.com/convoy/convoy/internal/seal"
)

const (
	// MaxMessage is the largest message, in bytes.
	MaxMessage = group.MaxMessage
	// MaxAgents is the largest group, over all its views.
	MaxAgents = group.MaxAgents
)

// Why Send refuses.
var (
	ErrBusy     = group.ErrBusy
	ErrTooLarge = group.ErrTooLarge
	ErrClosed   = drive.ErrClosed
)

// A Socket sends datagrams by address. udp.Listen and the simulator's Host.Socket make one.
type Socket = drive.Socket

// Needs is what the application asks of an adaptive agent. The zero value asks for the least delay.
type Needs struct {
	// Thrift, from 0 to 1, weighs bandwidth against delay. At 1, an agent
	// accepts 100 ms more delay to save one frame for each destination.
	Thrift float64
}

// Config describes an agent.
type Config struct {
	Name   string // up to 64 bytes, and unique in the group
	Socket Socket // belongs to the agent, even if Open fails
	// Peers are the addresses of the agents in this one's view. Its own may
	// be among them. An agent that calls with the key joins the view too.
	Peers []string

	Group      string // the default is "convoy"
	Key        []byte
	AcceptKeys [][]byte // also open frames, while keys are changed
	Insecure   bool     // allows no key

	Profile Profile // the zero value adapts
	Needs   Needs
	// Lifetime, if set, is the age at which this agent's messages are given
	// up: they are then neither retried nor waited for. It is an hour at most.
	Lifetime time.Duration
	// Unordered delivers each message once, as it arrives.
	Unordered bool
	Level     Level
	// OnMessage gets the other agents' messages, one at a time. It may call the agent.
	OnMessage func(Message)
}

// A Message is what another agent has sent.
type Message struct {
	From string
	Data []byte
}

// Status is an agent's state, and its counts since it started.
type Status = group.Status

// A Link is what an agent has measured of its way to a neighbour.
type Link = group.Link

// An Agent is one member of a group. It is safe for concurrent use.
type Agent struct {
	runner *drive.Runner
	core   *group.Core
}

func (cfg Config) check() error {
	switch {
	case cfg.Name == "" || len(cfg.Name) > group.MaxName:
		return fmt.Errorf("the name must have 1 to %d bytes", group.MaxName)
	case len(cfg.Peers) > MaxAgents:
		return fmt.Errorf("%d peers are given, and the limit is %d", len(cfg.Peers), MaxAgents)
	case slices.Contains(cfg.Peers, ""):
		return errors.New("a peer's address is empty")
	case len(cfg.Key) == 0 && len(cfg.AcceptKeys) > 0:
		return errors.New("AcceptKeys needs a Key")
	case cfg.Lifetime < 0 || cfg.Lifetime > group.MaxLifetime:
		return fmt.Errorf("the lifetime is %v, and must be from 0 to %v", cfg.Lifetime, group.MaxLifetime)
	case !(cfg.Needs.Thrift >= 0 && cfg.Needs.Thrift <= 1):
		return fmt.Errorf("thrift is %v, and must be from 0 to 1", cfg.Needs.Thrift)
	case cfg.Level > Acknowledged:
		return fmt.Errorf("there is no level %d", cfg.Level)
	}
	return checkProfile(cfg.Profile)
}

func checkProfile(p Profile) error {
	if p == (Profile{}) {
		return nil
	}
	return p.Validate()
}

// Open starts an agent.
func Open(cfg Config) (*Agent, error) {
	var keys [][]byte
	if len(cfg.Key) > 0 {
		keys = append([][]byte{cfg.Key}, cfg.AcceptKeys...)
	}
	a := &Agent{}
	_, err := drive.Open(drive.Config{Group: cfg.Group, Keys: keys, Insecure: cfg.Insecure, Channel: seal.Autonomic, Sockets: []drive.Socket{cfg.Socket}},
		func(r *drive.Runner, now time.Duration) (drive.Core, error) {
			var id [4]byte
			_, err := io.ReadFull(r.Random(), id[:])
			if err = cmp.Or(cfg.check(), err); err != nil {
				return nil, err
			}
			a.runner = r
			a.core = group.New(group.Config{
				ID: max(1, binary.BigEndian.Uint32(id[:])), Name: cfg.Name, Peers: slices.Clone(cfg.Peers),
				Profile: cfg.Profile, Thrift: cfg.Needs.Thrift, Lifetime: cfg.Lifetime, Unordered: cfg.Unordered, Level: cfg.Level,
				MaxBody: drive.MaxBody, Overhead: seal.Overhead,
				Send: func(to string, body []byte) { r.Send(0, to, body) },
				Deliver: func(from string, data []byte) bool {
					return cfg.OnMessage == nil || r.Call(func() { cfg.OnMessage(Message{from, data}) })
				},
			}, now)
			return a.core, nil
		})
	if err != nil {
		return nil, fmt.Errorf("autonomic: %w", err)
	}
	return a, nil
}

// Send gives a copy of data to every other agent. It never blocks. It returns
// ErrBusy while 1,024 messages await a live agent's receipt or, with a
// Lifetime, while about 4,000 are on their way.
func (a *Agent) Send(data []byte) (err error) {
	closed := a.runner.Do(func(now time.Duration) { err = a.core.Send(now, data) })
	return cmp.Or(closed, err)
}

// Status returns the agent's state. That of a closed agent is empty.
func (a *Agent) Status() (s Status) {
	if a.runner.Do(func(time.Duration) { s = a.core.Status() }) == nil {
		maps.Copy(s.Drops, a.runner.Drops())
	}
	return s
}

// SetProfile fixes the profile or, given the zero value, lets the agent adapt.
func (a *Agent) SetProfile(p Profile) error {
	if err := checkProfile(p); err != nil {
		return fmt.Errorf("autonomic: %w", err)
	}
	return a.runner.Do(func(now time.Duration) { a.core.SetProfile(now, p) })
}

// SetKeys makes the first key seal, and all of them open.
func (a *Agent) SetKeys(keys ...[]byte) error {
	if len(keys) == 0 {
		return errors.New("autonomic: SetKeys needs a key")
	}
	return a.runner.SetKeys(keys...)
}

// Close stops the agent and closes its socket. It does not wait for messages on their way.
func (a *Agent) Close() error { return a.runner.Close() }
