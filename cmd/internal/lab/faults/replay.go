package faults

import (
	"time"

	"github.com/convoy/convoy/adapters/sim"
)

// A taped frame is one that a unit has sent, as anybody in range could record it.
type taped struct {
	at   time.Duration
	data []byte
}

// overhear is called for each receiver of each frame, with the sender's lock held.
func (s *schedule) overhear(f sim.Frame) bool {
	frames := s.tape
	if f.Kind == "" || len(frames) > 0 && &frames[len(frames)-1].data[0] == &f.Data[0] {
		return true
	}
	s.tape = append(frames, taped{s.Now(), f.Data})
	const storm = 8000 // frames in a second; the busiest schedules send a third of that
	if n := len(frames); n >= storm && s.Now()-frames[n-storm].at < time.Second {
		s.failf("airtime: %d frames within a second, and the last is a %s from %s", storm, f.Kind, f.From)
	}
	if level := f.Data[2]; level > 1 && !s.levels.risen {
		s.After(0, func() { s.rises(s.named(f.From)) })
	}
	return true
}

// replay plays a stretch of the tape to all, at its own pace or much faster.
func replay(s *schedule, _ *unit) bool {
	frames := s.tape
	if len(frames) == 0 {
		return false
	}
	frames = frames[s.random.IntN(len(frames)):]
	frames = frames[:min(len(frames), pick(s, 1, 30, 300))]
	stranger, speed := s.Host("stranger"), pick[time.Duration](s, 1, 1, 50)
	for _, f := range frames {
		s.later((f.at-frames[0].at)/speed, func() {
			for _, u := range s.units {
				u.misled = u.misled || u.node != nil && !u.wasCurrent
			}
			s.replayedAt = s.Now()
			stranger.Inject(f.data)
		})
	}
	return true
}
