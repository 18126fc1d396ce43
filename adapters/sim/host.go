package sim

import (
	"errors"
	"net/netip"
	"time"

	"github.com/convoy/convoy/fsm"
)

// A Host is a simulated computer with a radio, a clock and a disk. It runs one node at a time.
type Host struct {
	world   *World
	name    string
	index   int
	process *process // nil while no node runs
	crashed bool
	cell    int
	relays  bool // it is an access point, and none of the world's hosts
	seeds   []netip.AddrPort
	mtu     int

	clock       clock
	frozenUntil time.Duration
	disk        disk
	socket      *socket
	uplink      uplink
	mac         mac
	fades       []fade // by receiver
}

// Host returns the host of that name, and makes it if it is new.
func (w *World) Host(name string) *Host {
	h := w.named[name]
	if h == nil {
		h = &Host{world: w, name: name, index: len(w.hosts), disk: disk{sync: w.cfg.Sync}}
		h.clock = clock{since: w.now, reading: time.Second + w.upTo(time.Hour), rate: 1}
		w.hosts, w.named[name] = append(w.hosts, h), h
	}
	return h
}

// Transport returns what fsm.Open needs to run a node on this host. It cannot be wrapped, but can be a gateway's radio.
func (h *Host) Transport() fsm.Transport { return &process{host: h} }

// Inject broadcasts raw bytes from this host, as a stranger or a replay would.
func (h *Host) Inject(frame []byte) { h.send(packet{data: frame}) }

// SetSeeds names the hosts that this one's node calls, as with udp.Config.Seeds. It makes those that are new.
func (h *Host) SetSeeds(names ...string) {
	h.seeds = nil
	for _, name := range names {
		h.seeds = append(h.seeds, h.world.Host(name).addr())
	}
}

// SetMTU limits the IPv4 packets that the host's interface takes, in bytes. Its node knows of that. 0 lifts the limit.
func (h *Host) SetMTU(mtu int) { h.mtu = mtu }

func (h *Host) addr() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(h.index >> 16), byte(h.index >> 8), byte(h.index)}), 1)
}

// at returns the host that has an address, or nil.
func (w *World) at(addr netip.AddrPort) *Host {
	ip := addr.Addr().As16()
	if index := int(ip[13])<<16 | int(ip[14])<<8 | int(ip[15]); index < len(w.hosts) {
		return w.hosts[index]
	}
	return nil
}

var errPowerCut = errors.New("sim: the host lost power")

// Crash cuts the power: its node or socket stops dead, with no hook called, and writes
// that are not synced are lost. The write in progress may or may not survive.
func (h *Host) Crash() {
	if s := h.socket; s != nil {
		s.Close()
		h.mac.clear()
		h.frozenUntil, h.crashed = 0, true
	}
	if p := h.process; p != nil {
		p.end()
		h.crashed = true
		h.mac.clear()
		h.frozenUntil = 0
		p.finishWrite()
		h.disk.losePower(h.world)
		p.engine.Fail(errPowerCut)
	}
}

// Crashed reports whether the host has lost power under a node or a socket, and has started none since.
func (h *Host) Crashed() bool { return h.crashed }

// Wipe crashes the host and erases its disk.
func (h *Host) Wipe() {
	h.Crash()
	h.disk.folders = nil
}

// Freeze stops the node's process for a while. Its clock runs on, and a few frames wait in its socket.
func (h *Host) Freeze(d time.Duration) { h.frozenUntil = max(h.frozenUntil, h.world.now+d) }

// SetDrift makes the host's clock run fast or slow: 0.01 is 1% fast. It must be above -1.
func (h *Host) SetDrift(drift float64) {
	if !(drift > -1) {
		panic("sim: the drift must be above -1")
	}
	now := h.world.now
	h.clock = clock{now, h.clock.read(now), 1 + drift}
}

type clock struct {
	since, reading time.Duration
	rate           float64
}

func (c *clock) read(now time.Duration) time.Duration {
	return c.reading + time.Duration(float64(now-c.since)*c.rate)
}

// when returns the world's time at which the clock will have reached a reading.
func (c *clock) when(reading time.Duration) time.Duration {
	return c.since + time.Duration(float64(reading-c.reading)/c.rate) + 1
}
