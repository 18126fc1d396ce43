package group

import (
	"bytes"
	"slices"
	"time"
)

// A stream is the messages of one member. Always floor <= done <= have <= last.
type stream struct {
	held  map[uint64]*message
	floor uint64 // nothing up to here is held
	done  uint64 // delivered or given up
	have  uint64 // received or given up, without a gap
	last  uint64 // the highest known to exist
	cited uint64 // done, as this agent's last message gave it
	// holdings is the acknowledgement matrix's column: what the others hold.
	holdings map[id]holding
	progress time.Duration // when have last grew, or a gap opened

	fresh                         bool   // a message has come since the last confirmation
	gathered, announced           uint64 // what was last confirmed for others, and as pre-acknowledged
	rescued                       int    // the last round in which repair looked beyond this agent's own duty
	confirmAt, repairAt, expireAt time.Duration
}

func newStream() stream {
	return stream{held: map[uint64]*message{}, holdings: map[id]holding{}, confirmAt: never, repairAt: never, expireAt: never}
}

// Send gives a message to the group.
func (c *Core) Send(now time.Duration, data []byte) error {
	c.now = now
	s := c.self
	if len(data) > MaxMessage {
		return ErrTooLarge
	}
	if c.cfg.Lifetime == 0 && s.have-min(s.have, c.everywhere(s)) >= Window || !c.room(s, s.have+MaxAgents) {
		return ErrBusy
	}
	// What has changed since the last message must be cited; the rest, which serves those who miss that message, if it fits.
	var changed, rest []mark
	for _, m := range c.members {
		switch {
		case c.cfg.Unordered || m == s || m.done == 0:
		case m.done > m.cited:
			changed, m.cited = append(changed, mark{m.id, m.done}), m.done
		case !c.retired(m):
			rest = append(rest, mark{m.id, m.done})
		}
	}
	space := c.cfg.MaxBody - frameHeader - dataHeader
	fits := (space - len(data)) / markSize
	for len(changed) > fits {
		n := min(len(changed), space/markSize)
		c.originate(&message{filler: true, after: changed[:n:n]})
		changed = changed[n:]
	}
	c.originate(&message{after: append(changed, rest[:min(len(rest), fits-len(changed))]...), data: bytes.Clone(data)})
	c.count++
	c.size += (float64(len(data)) - c.size) / float64(min(c.count, 16))
	return nil
}

func (c *Core) originate(m *message) {
	s := c.self
	if c.stale {
		c.replan(false)
	}
	m.mark, m.left, m.delivered = mark{s.id, s.have + 1}, c.cfg.Lifetime, true
	c.hold(s, m)
	s.done = s.have
	c.forward(s, m, "data")
}

// room reports whether seq may be held, after dropping what only absent agents lack.
func (c *Core) room(s *member, seq uint64) bool {
	if seq > s.floor+maxHeld {
		s.discard(c.everywhere(s))
	}
	return seq <= s.floor+maxHeld
}

func (c *Core) accept(from *member, m *message) {
	s := c.member(m.origin)
	if s == nil || s == c.self {
		return
	}
	s.fresh, s.confirmAt = true, min(s.confirmAt, c.now+confirmDelay)
	if m.seq <= s.have || s.held[m.seq] != nil {
		c.queue(from.link, "confirm", receipt{c.self.id, s.id, c.holding(c.self, s)})
		return
	}
	if m.left > 0 {
		if m.left -= from.link.delay(); m.left <= 0 {
			c.stats.Drops["stale"]++
			return
		}
		c.giveUp(s, m.seq-min(m.seq, maxHeld)) // its origin holds no more than that
	}
	if !c.room(s, m.seq) {
		c.stats.Drops["too_far_ahead"]++
		return
	}
	m.data = bytes.Clone(m.data)
	c.hold(s, m)
	c.forward(s, m, "forward")
	for _, a := range m.after {
		if o := c.member(a.origin); o != nil && o != c.self {
			c.exists(o, a.seq)
		}
	}
	if c.cfg.Unordered && c.cfg.Level == Accepted && s.report.version > 0 {
		c.hand(s, m)
	}
}

func (c *Core) exists(s *member, seq uint64) {
	if seq > s.last {
		if s.have == s.last {
			s.progress = c.now
		}
		s.last = seq
	}
}

func (c *Core) hold(s *member, m *message) {
	m.arrived, m.expires = c.now, never
	if m.left > 0 {
		m.expires = c.now + m.left
		s.expireAt = min(s.expireAt, m.expires)
	}
	s.held[m.seq] = m
	s.repairAt = min(s.repairAt, c.now+2*confirmDelay)
	c.exists(s, m.seq)
	c.advance(s, s.have)
}

func (c *Core) advance(s *member, to uint64) {
	for s.held[to+1] != nil {
		to++
	}
	if to > s.have {
		s.have, s.last, s.progress = to, max(s.last, to), c.now
	}
	c.undelivered = true
}

// giveUp stops waiting for the messages up to seq. Those that did come are still delivered.
func (c *Core) giveUp(s *member, seq uint64) {
	if seq <= s.have {
		return
	}
	missing := seq - s.have
	for n := range s.held {
		if n > s.have && n <= seq {
			missing--
		}
	}
	c.stats.Drops["given_up"] += missing
	c.advance(s, seq)
}

// next returns the first held message in (after, have], or nil.
func (s *stream) next(after uint64) *message {
	if after >= s.have {
		return nil
	}
	first := s.held[after+1]
	if first == nil {
		for n, m := range s.held {
			if n > after && n <= s.have && (first == nil || n < first.seq) {
				first = m
			}
		}
	}
	return first
}

// deliver hands over every message whose causes have been, and that has reached the level.
func (c *Core) deliver() {
	for c.undelivered {
		c.undelivered = false
		for _, s := range c.members {
			for s.done < s.have {
				m := s.next(s.done)
				if m == nil {
					s.done, c.undelivered = s.have, true
					break
				}
				if s.done < m.seq-1 {
					s.done, c.undelivered = m.seq-1, true
				}
				if !m.delivered && !c.offer(s, m) {
					break
				}
				s.done, c.undelivered = m.seq, true
			}
		}
	}
}

// offer reports whether m is dealt with.
func (c *Core) offer(s *member, m *message) bool {
	if !c.cfg.Unordered && slices.ContainsFunc(m.after, func(a mark) bool {
		o := c.byID[a.origin]
		return o != nil && o.done < a.seq
	}) {
		return false
	}
	// The origin's name comes with its report. Without it, wait for as long as it may yet come.
	named := s.report.version > 0 || c.now-m.arrived > deadRounds*c.interval()
	if named && c.reached(s, m.seq) && c.hand(s, m) {
		return true
	}
	if c.now < m.expires {
		return false
	}
	c.stats.Drops["stale"]++
	return true
}

func (c *Core) hand(s *member, m *message) bool {
	m.delivered = m.filler || c.cfg.Deliver(s.report.name, bytes.Clone(m.data))
	return m.delivered
}

func (c *Core) reached(s *member, seq uint64) bool {
	return c.cfg.Level == Accepted || c.everywhere(s) >= seq && (c.cfg.Level == PreAcknowledged ||
		!slices.ContainsFunc(c.live[1:], func(m *member) bool { return s.holdings[m.id].pre < seq }))
}

// expire stops waiting for whatever came before a message whose life is over, as that is older still.
func (c *Core) expire(s *member) {
	s.expireAt = never
	var over uint64
	for seq := s.floor + 1; seq <= min(s.last, s.floor+maxHeld); seq++ {
		m := s.held[seq]
		if m == nil {
			continue
		}
		if m.expires > c.now {
			s.expireAt = m.expires
			break
		}
		over = seq
		for _, a := range m.after {
			if o := c.byID[a.origin]; o != nil && o != c.self {
				c.giveUp(o, a.seq)
			}
		}
	}
	c.giveUp(s, over)
	c.undelivered = true
	c.deliver()
	s.discard(over)
}

// discard drops the messages up to seq that have been delivered.
func (s *stream) discard(seq uint64) {
	seq = min(seq, s.done)
	for n := s.floor + 1; n <= min(seq, s.floor+maxHeld); n++ {
		delete(s.held, n)
	}
	s.floor = max(s.floor, seq)
}

// tidy drops what nobody needs any more, and stops waiting for what nobody has.
func (c *Core) tidy(s *member) {
	needed, best := s.done, s.have
	for _, m := range c.members {
		if m != c.self && m != s && m.report.version > 0 && !c.retired(m) && (m.link == nil || !m.link.replaced) {
			needed = min(needed, s.holdings[m.id].have)
		}
		if m.live {
			best = max(best, s.holdings[m.id].have)
		}
	}
	if c.now-c.started >= grace {
		s.discard(needed)
	}
	orphaned := !s.live && c.now-max(s.lastLive, s.progress) > deadRounds*c.interval()
	if orphaned && (best == s.have || c.retired(s)) {
		c.giveUp(s, s.last)
	}
	if s.have > 0 && !c.retired(s) {
		s.repairAt = c.now
	}
}
