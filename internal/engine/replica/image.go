package replica

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/convoy/convoy/internal/wire/codec"
	"github.com/convoy/convoy/mrbp"
)

// A snapshot's payload is the length of an image, the image, and then whatever the machine wrote.
type image struct {
	Version uint32 // of the machine that wrote it
	Ledger  []byte
	State   state
}

// A Capture is the replica at one slot. Unless it is Frozen, it can be written only until the next record is applied.
type Capture struct {
	Position
	Frozen   bool
	LastSize uint64 // of the last snapshot written or loaded

	replica *Replica
	head    []byte
	machine func(io.Writer) error
	err     error
}

// Capture returns the replica as it stands.
func (r *Replica) Capture() *Capture {
	c := &Capture{Position: r.Position(), LastSize: r.size.Load(), replica: r}
	var ledger []byte
	if ledger, c.err = r.ledger.MarshalBinary(); c.err == nil {
		c.head, c.err = codec.Marshal(&image{r.machine.Version(), ledger, r.state})
	}
	if c.err == nil {
		c.machine, c.err = r.machine.Freeze()
	}
	if c.Frozen = c.machine != nil; !c.Frozen {
		c.machine = r.machine.Snapshot
	}
	return c
}

// Save writes the whole replica, and returns the hash of the machine's part.
func (c *Capture) Save(w io.Writer) (sum [sha256.Size]byte, err error) {
	if c.err != nil {
		return sum, c.err
	}
	if _, err := w.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(c.head))), c.head...)); err != nil {
		return sum, err
	}
	h, size := sha256.New(), counter(len(c.head))
	if err := c.machine(io.MultiWriter(w, h, &size)); err != nil {
		return sum, fmt.Errorf("writing the machine: %w", err)
	}
	c.replica.size.Store(uint64(size))
	return [sha256.Size]byte(h.Sum(nil)), nil
}

// Size is that of the last snapshot written or loaded. Any goroutine may ask.
func (r *Replica) Size() uint64 { return r.size.Load() }

type counter uint64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// snapshotDue reports whether the work since before has passed the end of an interval.
//
// With Scale, the log must also have passed a multiple of about half the state's
// size. That is a power of two, so units whose sizes differ a little mostly agree.
func (r *Replica) snapshotDue(before Interval) bool {
	if r.Work.Entries/r.interval.Entries == before.Entries/r.interval.Entries && r.Work.Bytes/r.interval.Bytes == before.Bytes/r.interval.Bytes {
		return false
	}
	last, shift := r.dueAt, max(bits.Len64(r.size.Load())-2, 0)
	r.dueAt = r.Work.cost()
	return !r.interval.Scale || r.dueAt>>shift != last>>shift
}

// cost is about how many bytes some work takes in the log.
func (work Interval) cost() uint64 { return work.Bytes + 64*work.Entries }

func readImage(in io.Reader) (img image, ledger *mrbp.Ledger, err error) {
	var size uint32
	if err := binary.Read(in, binary.BigEndian, &size); err != nil {
		return img, nil, err
	}
	var head bytes.Buffer // grows with the bytes that are there, not with the size claimed
	if _, err := io.CopyN(&head, in, int64(size)); err != nil {
		return img, nil, err
	}
	if err := codec.Unmarshal(head.Bytes(), &img); err != nil {
		return img, nil, err
	}
	if slices.Contains(img.State.Keys, nil) || slices.Contains(img.State.Actions, nil) {
		return img, nil, errors.New("the snapshot has an empty idempotency key or action")
	}
	if img.State.Dropped < 0 || img.State.Dropped > len(img.State.Keys) {
		return img, nil, errors.New("the snapshot has dropped more results than it has idempotency keys")
	}
	ledger = new(mrbp.Ledger)
	return img, ledger, ledger.UnmarshalBinary(img.Ledger)
}

// Peek returns a snapshot's last entry and its ledger, which needs no machine.
func Peek(in io.Reader) (index uint64, ledger *mrbp.Ledger, err error) {
	img, ledger, err := readImage(in)
	return img.State.Index, ledger, err
}

// Load replaces the replica with what Save wrote. After an error the replica is unusable.
func (r *Replica) Load(in io.Reader) error {
	var size counter
	in = io.TeeReader(in, &size)
	img, ledger, err := readImage(in)
	if err != nil {
		return err
	}
	if known := r.machine.Version(); img.Version > known {
		return fmt.Errorf("%w: the snapshot comes from version %d, and this unit runs version %d; upgrade it", ErrVersion, img.Version, known)
	}
	if err := r.machine.Restore(img.State.Index, in); err != nil {
		return fmt.Errorf("restoring the machine: %w", err)
	}
	r.ledger, r.state, r.keyed = ledger, img.State, make(map[string]*keyUse, len(img.State.Keys))
	for _, use := range r.Keys {
		r.keyed[use.Key] = use
	}
	r.size.Store(uint64(size))
	r.dueAt, r.waits, r.Timers.changed = r.Work.cost(), nil, true
	r.listTimers()
	return nil
}
