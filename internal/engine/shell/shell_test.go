package shell

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/convoy/convoy/internal/engine/loop"
	"github.com/convoy/convoy/internal/host/radio"
)

type idleTransport struct{ Transport }

func (idleTransport) Close() error { return nil }

func TestStopWaitsForStorageButNotForHooks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, release := New(idleTransport{}), make(chan struct{})
		defer close(release)
		var order []int
		s.Go(loop.Modes, func() { <-release })
		for i := range 3 {
			s.Go(loop.Disk, func() {
				time.Sleep(time.Second)
				s.Go(loop.Apply, func() {
					time.Sleep(2 * time.Second)
					order = append(order, i)
				})
			})
		}
		assert.NoError(t, s.Stop(func() error { return nil }))
		assert.Equal(t, []int{0, 1, 2}, order)
	})
}

// A recorder takes frames one by one.
type recorder struct {
	idleTransport
	calls []string
}

func (r *recorder) Send(frame []byte) error {
	r.calls = append(r.calls, string(frame))
	return nil
}

var bulk, ack = radio.Datagram{Data: []byte("m")}, radio.Datagram{Data: []byte("A"), Class: radio.Voice}

func TestAUsersTransportGetsOneFrameAtATimeWithTheACKFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &recorder{}
		s := New(r)
		for _, d := range []radio.Datagram{bulk, bulk, ack} {
			s.Send(d)
		}
		s.startSending(nil)
		synctest.Wait()
		assert.Equal(t, []string{"A", "m", "m"}, r.calls)
		assert.NoError(t, s.Stop(func() error { return nil }))
	})
}

// A narrow device takes a second for each batch of bulk.
type narrow struct {
	radio.Plug
	idleTransport
}

type narrowDevice struct {
	radio.Device
	batches chan int
}

func (narrowDevice) Start() {}

func (n narrowDevice) Send(batch []radio.Datagram, _ func(error)) {
	if batch[0].Class == radio.Bulk {
		time.Sleep(time.Second)
	}
	n.batches <- len(batch)
}

func TestADeviceGetsBatchesAndAnACKDoesNotWaitForThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		transport, batches := &narrow{}, make(chan int, 3)
		transport.Plug = radio.NewPlug(transport, narrowDevice{batches: batches})
		s := New(transport)
		for range maxBatch + 2 {
			s.Send(bulk)
		}
		s.startSending(nil)
		synctest.Wait()
		s.Send(ack)
		assert.Equal(t, []int{1, maxBatch, 2}, []int{<-batches, <-batches, <-batches})
		assert.NoError(t, s.Stop(func() error { return nil }))
	})
}

type slowTransport struct{ idleTransport }

func (slowTransport) Send([]byte) error {
	time.Sleep(time.Second)
	return nil
}

func TestStopDoesNotWaitForTheSendQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, began := New(slowTransport{}), time.Now()
		for range maxBulk {
			s.Send(bulk)
		}
		s.startSending(nil)
		synctest.Wait()
		assert.NoError(t, s.Stop(func() error { return nil }))
		assert.Equal(t, time.Second, time.Since(began))
	})
}

func TestAFullSendQueueLosesFramesButHasRoomForAnACK(t *testing.T) {
	s := New(idleTransport{})
	for range maxBulk + 3 {
		s.Send(bulk)
	}
	s.Send(ack)
	assert.EqualValues(t, 3, s.overflow.Load())
	assert.Len(t, s.prompt, 1)
}
