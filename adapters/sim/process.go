package sim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/convoy/convoy/internal/engine"
	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/host/drive"
	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/log"
	"github.com/convoy/convoy/snapshot"
)

// socketBuffer is how many frames wait for a frozen process.
const socketBuffer = 64

// A process is one run of a node on a host. To fsm it is a transport that
// brings its own platform; the engine drives it through driver.
type process struct {
	host    *Host
	engine  *engine.Engine
	ended   bool
	lanes   [loop.Lanes]lane
	timer   uint64 // only the latest is live
	waiting int    // frames in the socket
	delay   func(loop.Lane, int) time.Duration

	overlay   *drive.Overlay // an adapter that stands between the node and the network
	radioless bool
}

type lane struct {
	jobs [][]func()
	step int // of the first job
	busy bool
}

var errWrapped = errors.New("sim: a simulated transport must be given to fsm.Open as it is")

func (p *process) Send([]byte) error           { return errWrapped }
func (p *process) Receive([]byte) (int, error) { return 0, errWrapped }
func (p *process) Close() error                { return nil }

// Boot implements engine.Platform.
func (p *process) Boot(dir string) (engine.Host, log.Store, snapshot.Folder, error) {
	if p.host.process != nil || p.engine != nil {
		return nil, nil, nil, fmt.Errorf("sim: host %q runs a node already, or this transport has been used; close or crash it, and take a new transport", p.host.name)
	}
	store, folder := p.host.disk.open(p.host.world, dir)
	return driver{p}, store, folder, nil
}

// Engine implements engine.Simulation.
func (p *process) Engine() *engine.Engine { return p.engine }

// Delay implements engine.Simulation.
func (p *process) Delay(of func(loop.Lane, int) time.Duration) { p.delay = of }

func (p *process) end() {
	if p.host.process == p {
		p.host.process = nil
	}
	p.ended = true
}

// finishWrite tosses a coin for the log write that was under way at a power cut.
func (p *process) finishWrite() {
	if l := &p.lanes[loop.Disk]; len(l.jobs) > 0 && l.step == 0 && p.host.world.chance(0.5) {
		l.jobs[0][0]()
	}
}

// at runs f at a time, or as soon after it as the process is awake.
func (p *process) at(t time.Duration, f func()) {
	p.host.world.queue.push(t, func() {
		switch h := p.host; {
		case p.ended:
		case h.frozenUntil > h.world.now:
			p.at(h.frozenUntil, f)
		default:
			f()
		}
	})
}

func (h *Host) receive(frame []byte, from radio.Source) {
	switch p := h.process; {
	case p == nil || p.radioless || !h.takes(frame):
	case h.frozenUntil <= h.world.now:
		p.hear(frame, from)
	case p.waiting < socketBuffer:
		p.waiting++
		p.at(h.frozenUntil, func() {
			p.waiting--
			p.hear(frame, from)
		})
	}
}

// work schedules a lane's next job.
func (p *process) work(kind loop.Lane) {
	l, w := &p.lanes[kind], p.host.world
	if l.busy = len(l.jobs) > 0; !l.busy {
		return
	}
	var takes time.Duration
	switch sync := p.host.disk.sync; kind {
	case loop.Disk:
		takes = sync*3/4 + w.upTo(sync/2)
	case loop.Files: // mostly reads, and writes that are not synced
		takes = w.upTo(sync / 4)
	}
	p.at(w.now+takes+p.delayed(kind), func() { p.runSteps(kind) })
}

// runSteps goes on with a lane's first job, until it ends or is held up.
func (p *process) runSteps(kind loop.Lane) {
	l := &p.lanes[kind]
	for steps := l.jobs[0]; !p.ended; {
		l.step++
		if steps[l.step-1](); l.step == len(steps) {
			l.jobs[0], l.jobs, l.step = nil, l.jobs[1:], 0
			p.work(kind)
			return
		}
		if d := p.delayed(kind); d > 0 {
			p.at(p.host.world.now+d, func() { p.runSteps(kind) })
			return
		}
	}
}

func (p *process) delayed(kind loop.Lane) time.Duration {
	if p.delay == nil {
		return 0
	}
	return p.delay(kind, p.lanes[kind].step)
}

// driver is a process as an engine.Host.
type driver struct{ *process }

func (d driver) Now() time.Duration { return d.host.clock.read(d.host.world.now) }

func (d driver) Read(b []byte) (int, error) { return d.host.world.fill(b) }

func (d driver) Start(e *engine.Engine) {
	d.engine, d.host.process, d.host.crashed = e, d.process, false
}

func (d driver) Traits() radio.Traits {
	if d.overlay != nil {
		return radio.Traits{}
	}
	return radio.Traits{Direct: true, Room: max(d.host.mtu-uplinkOverhead, 0), Seeds: d.host.seeds}
}

func (d driver) Send(out radio.Datagram) {
	p := packet{kind: out.Kind, data: out.Data, class: out.Class}
	switch {
	case d.overlay != nil:
		d.at(d.host.world.now, func() { d.overlay.Send(out.Data) }) // it may call back
	case !out.To.IsValid():
		d.transmit(p)
	default:
		if p.to = d.host.world.at(out.To); p.to != nil {
			d.transmit(p)
		}
	}
}

func (p *process) transmit(out packet) {
	if h := p.host; !p.ended && h.frozenUntil <= h.world.now && h.takes(out.data) {
		h.send(out)
	}
}

func (h *Host) takes(frame []byte) bool { return h.mtu == 0 || len(frame)+uplinkOverhead <= h.mtu }

func (d driver) Go(kind loop.Lane, steps ...func()) {
	l := &d.lanes[kind]
	if l.jobs = append(l.jobs, steps); !l.busy {
		d.work(kind)
	}
}

func (d driver) WakeAt(t time.Duration) {
	d.timer++
	timer := d.timer
	d.at(d.host.clock.when(t), func() {
		if d.timer == timer {
			d.engine.Tick()
		}
	})
}

func (d driver) Wait(ctx context.Context, done <-chan struct{}) error {
	return d.host.world.wait(ctx, done)
}

// Stop lets the storage lanes finish, as the real shell does. Hooks that are queued still run.
func (d driver) Stop(release func() error) error {
	idle := d.host.world.RunUntil(engine.StopPatience, func() bool {
		busy := func(l loop.Lane) bool { return d.lanes[l].busy }
		return d.ended || !slices.ContainsFunc(loop.StorageLanes, busy) && !busy(loop.Logs)
	})
	if !idle {
		return engine.ErrStuck // the host runs no other node until it is crashed
	}
	if d.host.process == d.process {
		d.host.process = nil
	}
	if d.overlay != nil {
		return errors.Join(d.overlay.Close(), release())
	}
	return release()
}

func (p *process) hear(frame []byte, from radio.Source) {
	if p.overlay != nil {
		p.overlay.Hear(frame)
	} else {
		p.take(frame, from)
	}
}

func (p *process) take(frame []byte, from radio.Source) {
	if p.engine != nil && p.engine.Receive(frame, from) {
		p.engine.Step()
	}
}
