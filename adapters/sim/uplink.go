package sim

import "time"

const (
	uplinkOverhead = 28 // bytes of IP and UDP
	uplinkBuffer   = time.Second
)

type uplink struct {
	bitRate int
	freeAt  time.Duration
}

// SetUplink limits what the host can send, in bits per second, in a world
// without a Radio. Frames queue for up to a second, and are then lost. 0 lifts the limit.
func (h *Host) SetUplink(bitRate int) { h.uplink.bitRate = bitRate }

func (h *Host) sendByUplink(p packet) {
	u, w := &h.uplink, h.world
	if u.freeAt > w.now+uplinkBuffer {
		return
	}
	u.freeAt = max(u.freeAt, w.now) + time.Duration(len(p.data)+uplinkOverhead)*8*time.Second/time.Duration(u.bitRate)
	w.queue.push(u.freeAt, func() { h.spread(p) })
}
