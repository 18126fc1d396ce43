package gauge

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestLossSettlesAtTheShareMissed(t *testing.T) {
	var l Loss
	for range 500 {
		l.Heard(0, 48)
		l.Heard(0, 48)
		l.Heard(1, 48)
	}
	assert.InDelta(t, 0.25, float64(l), 0.02)
}

func TestReorderingIsNoLoss(t *testing.T) {
	var l Loss
	for range 100 {
		l.Heard(1, 16)
		l.Overtaken(16)
	}
	assert.InDelta(t, 0, float64(l), 1e-9)
}

func TestTripsKeepTheLastSix(t *testing.T) {
	var trips Trips
	figures := func() []time.Duration { return []time.Duration{trips.Least(), trips.Usual(), trips.Most()} }
	assert.Equal(t, []time.Duration{0, 0, 0}, figures())
	for _, d := range []time.Duration{1, 99, 7} {
		trips.Add(d)
	}
	assert.Equal(t, []time.Duration{1, 7, 99}, figures())
	for _, d := range []time.Duration{3, 8, 4, 6, 5} {
		trips.Add(d)
	}
	assert.Equal(t, []time.Duration{3, 6, 8}, figures())
}
