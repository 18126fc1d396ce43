package causal

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/convoy/convoy/adapters/causal/internal/cell"
	"github.com/convoy/convoy/internal/drive"
	"github.com/convoy/convoy/internal/seal"
)

// The limits and the defaults.
const (
	MaxMessage  = cell.MaxMessage // in bytes
	MaxHosts    = cell.MaxHosts   // over all cells
	MaxPeers    = 64
	MaxDistance = 64

	DefaultDistance = 5
	DefaultDeadline = 100 * time.Millisecond
)

// Why Send refuses.
var (
	ErrBusy     = cell.ErrBusy
	ErrTooLarge = cell.ErrTooLarge
	ErrClosed   = drive.ErrClosed
)

// A Socket sends datagrams by address. udp.Listen and the simulator's Host.Socket make one.
type Socket = drive.Socket

// Counts is what a host or a station has done since it started.
type Counts = cell.Counts

// Network is the settings that hosts and stations both have.
type Network struct {
	Group      string // the default is "convoy"
	Key        []byte
	AcceptKeys [][]byte // also open frames, while keys are changed
	Insecure   bool     // allows no key

	// Deadline is how long a message waits for its causes, from 1 ms to 2 s. A station's
	// should exceed the longest way between stations; a host's, only the radio's jitter.
	Deadline time.Duration
}

// open starts the core that build makes. Its ID is random, so that a restart is not taken for a replay.
func (n Network) open(s Socket, invalid error, build func(r *drive.Runner, now time.Duration, id uint32) drive.Core) error {
	var keys [][]byte
	if len(n.Key) > 0 {
		keys = append([][]byte{n.Key}, n.AcceptKeys...)
	}
	_, err := drive.Open(drive.Config{Group: n.Group, Keys: keys, Insecure: n.Insecure, Channel: seal.Causal, Sockets: []Socket{s}},
		func(r *drive.Runner, now time.Duration) (drive.Core, error) {
			var id [4]byte
			_, err := io.ReadFull(r.Random(), id[:])
			if err = cmp.Or(invalid, n.check(), err); err != nil {
				return nil, err
			}
			return build(r, now, binary.BigEndian.Uint32(id[:])), nil
		})
	if err != nil {
		return fmt.Errorf("causal: %w", err)
	}
	return nil
}

func (n Network) deadline() time.Duration { return cmp.Or(n.Deadline, DefaultDeadline) }

func (n Network) check() error {
	if d := n.deadline(); d < time.Millisecond || d > cell.MaxDeadline {
		return fmt.Errorf("the deadline is %v, and must be from 1ms to %v", d, cell.MaxDeadline)
	}
	if len(n.Key) == 0 && len(n.AcceptKeys) > 0 {
		return errors.New("AcceptKeys needs a Key")
	}
	return nil
}
