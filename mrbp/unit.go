package mrbp

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/internal/wire"
)

// Config is a unit's identity and role.
type Config struct {
	Unit     uuid.UUID // kept with the unit's data, and lost with it
	Name     string    // unique in the ring; 1 to [MaxName] bytes
	Boot     uint64    // larger than in every earlier run, and already synced
	Observer bool      // follow the log without asking for a seat
	// MaxLevel is the highest protocol level to speak. The group rises to a level once
	// all members allow it. Above 1, the default, the driver must carry [Frame.Level].
	MaxLevel int
}

// A Unit is one participant's protocol state. It is not safe for concurrent use.
type Unit struct {
	self     Member // Number is 0 while the unit is not on the roster
	boot     uint64
	observer bool
	maxLevel int
	timing   Timing
	random   *rand.Rand
	ledger   *Ledger

	clock
	current   bool          // the view is up to date
	inTouch   bool          // a frame with a recent group time has come since it last was not
	vouched   bool          // and a majority has passed an earlier proof
	ahead     bool          // the last frame's sender has not heard this unit's group time
	drainedAt time.Duration // when the frames that waited out a freeze will have been read
	beaconAt  time.Duration
	proof     uint64 // while it is not: the slot that must commit first

	base  uint64  // the number of slots[0]; at most committed+1
	slots []*slot // a window of committed slots, to serve repair, then the open ones
	pool  pool
	peers []*peer // of all rings in the schedule, by number

	token      token
	disk       disk
	outbox     outbox
	asking     asking
	air        airtime
	batches    batches
	beats      beats
	moments    moments
	patience   patience
	progress   progress
	relays     []*message // that a neighbour may not have been able to hear
	debts      []*debt
	membership membership
	serial     uint8         // of the last frame sent
	gossipAt   time.Duration // data frames carry no gossip before this
	paused     bool
	direct     bool
	unapplied  uint64
	riseAfter  uint64 // see watchLevels; 0 while a member holds the level back

	in  frame // the frame being received
	out Output
}

// Output is what one step asks of the driver.
type Output struct {
	Frames   []Frame       // broadcast these
	Write    *Write        // sync this, then call Synced; only one is out at a time
	Commits  []*Record     // newly committed, in order
	Started  []*Proposal   // these now have their ID, and can no longer be withdrawn
	Unseated bool          // the unit has lost its seat, so none of its proposals commits after Commits
	Void     []*Proposal   // these were waiting then, and will never be sent
	Next     time.Duration // step again at this time, if nothing happens before
	Err      error         // the unit must stop for good: [ErrTwin], [ErrNameTaken] or [ErrRingFull]
}

// New starts a unit. The ledger stands at saved.Committed, and records are the
// stored ones beyond it. The unit takes the ledger over. All times given to
// the unit are positive, and from one monotonic clock.
func New(cfg Config, ledger *Ledger, saved Saved, records []*Record, now time.Duration) *Unit {
	u := &Unit{
		self: Member{Unit: cfg.Unit, Name: cfg.Name}, boot: cfg.Boot, observer: cfg.Observer,
		maxLevel: max(min(cfg.MaxLevel, wire.Level), ledger.level),
		timing:   ledger.Timing(), ledger: ledger, base: ledger.Committed() + 1,
		random: rand.New(rand.NewPCG(binary.BigEndian.Uint64(cfg.Unit[8:]), cfg.Boot)),
	}
	u.now = now
	u.follow(u.timing.due(u.committed()), max(saved.Time, ledger.Time()))
	u.token.turn = u.committed()
	u.asking.size = minAskSize
	u.restore(saved, records)
	u.skipReserved(coldStart{})
	u.proof = u.nextSlot()
	u.followRoster()
	return u
}

// Step does all that is due at now. The driver may keep what it returns.
func (u *Unit) Step(now time.Duration) Output {
	u.out.Next = now + u.timing.recovery()
	u.tick(now)
	u.slot(min(u.slotNow()+earlySlots, u.ledger.schedule.horizon()))

	u.commit()
	if u.out.Err != nil { // nothing that a twin holds can be trusted, not even its commits
		return Output{Err: u.out.Err}
	}
	u.watchPeers()
	u.confirmView()
	u.watchProgress()
	u.watchLevels()
	u.shareClock()
	u.seekSeat()
	floor := u.hasFloor()
	if floor {
		u.sendProposals()
	}
	u.passToken()
	if floor || u.cycle() > u.timing.recovery()*3/4 { // others wait R for a site
		u.announce()
	}
	u.castVotes()
	if floor {
		u.payDebts()
		u.askForMissing()
		u.speakUp()
		u.relay()
	}
	u.beat()
	u.flush()

	out := u.out
	u.out = Output{Err: out.Err}
	return out
}

// Pause stops or resumes committing, for a driver that cannot keep up. The
// unit votes on, up to its horizon.
func (u *Unit) Pause(paused bool) { u.paused = paused }

// View is a unit's standing.
type View struct {
	Committed uint64        // the slot through which all is committed
	Mark      uint64        // and through which a power cut can take no entry away
	Time      time.Duration // group time
	Current   bool          // no slot has passed τ1, and a majority has confirmed the view
	Overdue   bool          // a slot is undecided at τ1
	Behind    uint64        // the slot that must commit before the view can be current
	Window    uint64        // τ1 in slots
	Seats     int           // the size of the ring in force
	Site      string        // the name of the member that holds the token
	Body      int           // the room in a frame, in bytes
	Member    bool          // on the roster
	Leaving   bool          // it has asked to leave
	LateSlots uint64        // own turns that ended over a slot late
	Level     int           // the group's protocol level
	Left      bool          // gone on purpose, and no longer needed by the ring
	Retuning  bool          // a new timing has committed, and is not in force yet
	Clear     bool          // the pace is elastic, all members hear each other, and the channel has room
}

// View returns the unit's standing as of the last step.
func (u *Unit) View() View {
	s := &u.ledger.schedule
	n := min(u.nextSlot(), s.horizon())
	r := s.ringAt(n)
	return View{
		Committed: u.committed(), Mark: u.mark(), Time: u.group,
		Current: u.current, Overdue: u.overdue(), Behind: u.proof,
		Window: s.window(), Seats: s.Rings[0].size(), Site: r.Members[r.site(n)].Name, Body: u.ledger.body,
		Member: u.self.Number != 0, Leaving: u.membership.leaving(), Left: u.membership.left, LateSlots: u.token.late,
		Level: u.ledger.level, Retuning: s.timingOf(s.roster()) != u.timing, Clear: u.allInEarshot() && !u.crowded() && !u.moments.on,
	}
}

// Timing is the group's pace as of the last step.
func (u *Unit) Timing() Timing { return u.timing }

func (u *Unit) committed() uint64 { return u.ledger.Committed() }

// lap is a slot for every member, and round a turn for every member.
func (u *Unit) lap() time.Duration { return u.timing.lap(u.ledger.schedule.Rings[0].size()) }
func (u *Unit) round() time.Duration {
	return u.lap() * time.Duration(u.ledger.schedule.Rings[0].turn())
}
