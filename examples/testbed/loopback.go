package testbed

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/convoy/convoy/adapters/udp"
	"github.com/convoy/convoy/fsm"
)

// maxDebt is how far a loop may fall behind the clock and still catch up. Past
// it the time is skipped, or the caller's world would race ahead of its nodes.
const maxDebt = 100 * time.Millisecond

// loopback is real sockets, real disks and the wall clock.
type loopback struct {
	root string // made with the first node
	addr string
	due  time.Time

	mu    sync.Mutex
	names []string // a node's place here is its number in frames and folders
	cuts  [][]string
	loss  float64
	dice  *rand.Rand
}

func newLoopback(seed uint64) *loopback {
	return &loopback{addr: ":0", dice: rand.New(rand.NewPCG(seed, 0))}
}

func (l *loopback) attach(name string) (_ fsm.Transport, dir string, err error) {
	if l.root == "" {
		if l.root, err = os.MkdirTemp("", "convoy-demo-"); err != nil {
			return nil, "", err
		}
	}
	conn, err := udp.Open(udp.Config{Addr: l.addr})
	if err != nil {
		return nil, "", err
	}
	l.addr = conn.Addr()

	l.mu.Lock()
	defer l.mu.Unlock()
	if !slices.Contains(l.names, name) {
		l.names = append(l.names, name)
	}
	number := slices.Index(l.names, name)
	return &radio{conn, l, uint32(number)}, filepath.Join(l.root, fmt.Sprint(number)), nil
}

// powerOff has nothing to do: one node of a process cannot lose its page cache, and Close sends no farewell.
func (l *loopback) powerOff(string) {}

func (l *loopback) isolate(names []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cuts = append(l.cuts, names)
}

func (l *loopback) heal() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cuts = nil
}

func (l *loopback) setLoss(share float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.loss = share
}

func (l *loopback) passes(from, to uint32) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if from >= uint32(len(l.names)) {
		return false
	}
	for _, side := range l.cuts {
		if slices.Contains(side, l.names[from]) != slices.Contains(side, l.names[to]) {
			return false
		}
	}
	return l.dice.Float64() >= l.loss
}

func (l *loopback) run(d time.Duration) {
	if time.Since(l.due) > maxDebt {
		l.due = time.Now()
	}
	l.due = l.due.Add(d)
	time.Sleep(time.Until(l.due))
}

func (l *loopback) runWith(d time.Duration, call func(context.Context)) {
	ctx, cancel := context.WithTimeout(context.Background(), d)
	defer cancel()
	call(ctx)
	l.run(d)
}

func (l *loopback) close() error { return os.RemoveAll(l.root) }

// A radio is a socket that misses frames. Frames are sealed, so it appends the
// sender's number, by which a receiver knows the side of a cut that it is on.
type radio struct {
	*udp.Conn
	air    *loopback
	number uint32
}

const numberSize = 4

func (r *radio) Send(frame []byte) error {
	return r.Conn.Send(binary.BigEndian.AppendUint32(slices.Clip(frame), r.number))
}

func (r *radio) Receive(buf []byte) (int, error) {
	for {
		n, err := r.Conn.Receive(buf)
		if err != nil {
			return 0, err
		}
		if n -= numberSize; n >= 0 && r.air.passes(binary.BigEndian.Uint32(buf[n:]), r.number) {
			return n, nil
		}
	}
}
