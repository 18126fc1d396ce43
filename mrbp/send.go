package mrbp

import "github.com/google/uuid"

// A FrameKind says why a frame was sent. It is not on the wire, and serves to
// order a send queue and to label counters. Beside the two constants there are
// "repeat", "unscheduled_ack", "vote", "retry", "answer", "petition", "relay" and "beat", and
// later releases may add more.
type FrameKind string

// The kinds of frame that a send queue should tell apart.
const (
	KindACK     FrameKind = "ack"     // a site's turn; it should leave before any other that is waiting
	KindMessage FrameKind = "message" // messages, for the first time
)

const (
	kindRepeat   FrameKind = "repeat"          // messages that no site has ordered
	kindHold     FrameKind = "unscheduled_ack" // the answer to a repeat
	kindVote     FrameKind = "vote"            // votes out of turn
	kindRetry    FrameKind = "retry"           // ACK Retry, NACK, or a blocked unit's beacon
	kindAnswer   FrameKind = "answer"          // the answer to a retry
	kindPetition FrameKind = "petition"        // a request to join, or an observer's barrier
	kindRelay    FrameKind = "relay"           // news for a neighbour that cannot hear its sender
	kindBeat     FrameKind = "beat"            // a mark that should not wait for its member's turn
)

// A Frame is the body of a datagram to seal and broadcast.
type Frame struct {
	Kind  FrameKind
	Body  []byte // the driver may keep it
	Level int    // the protocol level of Body, which must travel with it
	// Urgent says that it carries an urgent message. It should then leave as soon as an ACK.
	Urgent bool
	// To, unless it is zero, is the only unit that needs the frame. Others may still hear it.
	To uuid.UUID
}

func (u *Unit) newFrame() *writer {
	number := u.self.Number
	for _, p := range u.peers {
		if p.Unit == u.self.Unit { // a leaver keeps its number while it has slots
			number = p.Number
		}
	}
	w := newWriter(u.ledger.body, u.frameLevel(), head{u.serial + 1, number, u.ring, u.group, u.committed(), u.mark()})
	if u.timing.Slot != u.ledger.schedule.Timing.Slot {
		w.slotLength(u.timing.Slot)
	}
	return w
}

func (u *Unit) send(kind FrameKind, w *writer) {
	if u.moments.on && kind != kindRepeat { // a moment is too short for many frames
		u.addRelays(w)
	}
	urgent := false
	for _, m := range w.messages {
		m.copies, m.wanted, urgent = m.copies+1, false, urgent || m.urgent
		if m.spread.sent(u.self.Number, u.now); kind == KindMessage {
			u.offerRelay(m)
		}
	}
	for _, a := range w.acks {
		if s := u.slot(a.slot); s != nil {
			s.ackSpread.sent(u.self.Number, u.now)
		}
	}
	if kind == KindACK || kind == kindBeat {
		if u.beats.toldAt = u.now; w.to == uuid.Nil { // else it is told once it comes back
			u.beats.told(u.applied())
		}
	}
	if w.to == uuid.Nil {
		u.serial++
	}
	w.b[0] = u.serial // a frame for one unit repeats the last number, so that the others count no loss
	u.out.Frames = append(u.out.Frames, Frame{kind, w.b, w.level, urgent, w.to})
}

// gossip adds what every frame carries when it has room: verdicts, marks, and
// the ACKs and tallies of the slots after the given one, oldest first.
func (u *Unit) gossip(w *writer, after uint64) { u.gossipOn(w, after, u.slots, u.peers) }

// gossipOn is gossip with only some slots' verdicts and some members' marks.
func (u *Unit) gossipOn(w *writer, after uint64, slots []*slot, peers []*peer) {
	fits, cut := w.verdicts(slots), uint64(maxSlot)
	if w.deafTo(u.hidden()); u.starting(u.disk.cold) {
		w.starting(u.disk.cold)
	}
	u.tellMarks(w, peers)
	for _, s := range u.recent(min(after, u.committed()) + 1) {
		if a := s.public(); a != nil && !w.ack(a) || s.verdict == undecided && s.tally != nil && !w.tally(s.n, s.tally) {
			cut = s.n
			break
		}
	}
	if u.tellLevels(w); fits {
		u.told(cut)
	}
}

// told notes that a frame has carried all verdicts, and the votes on the slots before cut.
func (u *Unit) told(cut uint64) {
	for _, s := range u.slots {
		if s.n < cut || s.verdict != undecided {
			s.untold = false
		}
		if s.verdict != undecided {
			s.verdictSpread.sent(u.self.Number, u.now)
		}
	}
}

// sendTurn sends the scheduled frame for own slots that have just closed.
func (u *Unit) sendTurn(own []*slot) {
	w := u.newFrame()
	if a := own[len(own)-1].public(); a != nil {
		w.ack(a)
	}
	// Neighbours that are a little behind find the ACKs they missed here.
	after := u.committed()
	for _, p := range u.peers {
		if u.neighbour(p) && p.stuck > 0 {
			after, p.stuck = min(after, p.stuck-1), 0
		}
	}
	u.gossip(w, after)
	w.request(u.missing(nil))
	u.carry(w, false)
	u.send(KindACK, w)
}

func (u *Unit) sendVotes() {
	collectors := u.votesFor()
	if collectors == nil {
		collectors = []uuid.UUID{uuid.Nil}
	}
	for _, to := range collectors {
		u.sendVotesTo(to)
	}
	u.told(maxSlot) // what did not fit will go when it is asked for
}

func (u *Unit) sendVotesTo(to uuid.UUID) {
	w := u.newFrame()
	w.to = to
	after := u.committed() - min(u.committed(), earlySlots)
	if self := u.peer(u.self.Number); self != nil && u.allInEarshot() {
		// Votes come in runs, and all would tell the same old news.
		for after < u.committed() && (after+1 < u.base || u.slot(after+1).announced || !u.slot(after+1).untold) {
			after++
		}
		u.gossipOn(w, after, u.recent(after-min(after, u.lately())), []*peer{self})
	} else {
		u.gossip(w, after)
	}
	w.request(u.missing(nil))
	u.carry(w, true)
	u.send(kindVote, w)
}

func (u *Unit) sendRetry(helpers []uint32, r request) {
	w := u.newFrame()
	if w.helpers(helpers); u.direct && len(helpers) == 0 { // a beacon finds somebody in the end
		helpers = u.recruitOne(nil, 0)
	}
	if len(helpers) == 1 {
		w.to = u.only(u.peer(helpers[0]).Unit)
	}
	w.request(r)
	u.gossip(w, u.committed())
	u.send(kindRetry, w)
}

// sendData sends a frame of messages, with gossip unless one has lately carried it.
func (u *Unit) sendData(kind FrameKind, w *writer) {
	if u.now >= u.gossipAt {
		u.gossip(w, u.committed())
		u.gossipAt = u.now + 4*u.timing.Slot
	}
	u.send(kind, w)
}

// sendMessages sends messages in as few frames as hold them. The gossip goes
// first if it is wanted, and else where there is room.
func (u *Unit) sendMessages(kind FrameKind, to uuid.UUID, after uint64, messages []*message, gossipFirst bool) {
	w := u.newFrame()
	if w.to = to; gossipFirst {
		u.gossip(w, after)
	}
	for _, m := range messages {
		if !w.message(m) {
			u.send(kind, w)
			w = u.newFrame()
			w.to = to
			w.message(m)
		}
	}
	if !gossipFirst {
		u.gossip(w, after)
	}
	u.carry(w, false)
	u.send(kind, w)
}
