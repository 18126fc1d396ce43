package platoon

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

var seeds = flag.Uint64("seeds", 16, "how many emergency stops to try")

// The loss goes round 0 to 30%. Each is met with no blackout, or with one of up to
// a second before the stop and all through it: of one radio, of a rear part, or of all.
func TestEmergencyStops(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	smallest := math.Inf(1)
	for seed := range *seeds {
		t.Run("", func(t *testing.T) {
			f, dice := cruising(t, seed, float64(seed%4)/10), rand.New(rand.NewPCG(seed, 2))
			all := []int{0, 1, 2, 3, 4, 5, 6, 7}
			switch seed / 4 % 4 {
			case 1:
				f.CutOff(dice.IntN(8))
			case 2:
				f.CutOff(all[1+dice.IntN(7):]...)
			case 3:
				for _, i := range all {
					f.CutOff(i)
				}
			}
			f.after(time.Duration(dice.IntN(50)) * tick)
			smallest = min(smallest, f.stop().MinGap)
		})
	}
	t.Logf("%d stops; smallest gap: %.2f m", *seeds, smallest)
}

// A column is a fleet's bodies, radars and controllers with no nodes.
type column []*vehicle

func newColumn(seed uint64, vehicles int, headway float64) (c column) {
	dice, pedals := rand.New(rand.NewPCG(seed, 1)), follower{headway: headway}
	for i := range vehicles {
		c = append(c, &vehicle{body: newBody(dice, float64(-i)*(vehicleLength+pedals.wantedGap(30)), 30), follower: pedals})
	}
	return c
}

// move returns the smallest gap.
func (c column) move(lead float64) float64 {
	smallest := math.Inf(1)
	for i := len(c) - 1; i > 0; i-- {
		v, ahead := c[i], &c[i-1].body
		smallest = min(smallest, v.gapTo(ahead))
		v.move(v.quicken(v.follower.demand(v.speed, v.radar.sense(&v.body, ahead), Plan{}, false)))
	}
	c[0].move(lead)
	return smallest
}

func TestSensorsAloneCollideAtTheShortGap(t *testing.T) {
	short := shortHeadway(fsm.PlatoonTiming().Tau1(8))
	crashes := func(headway float64, braking func(column) float64) (runs int) {
		for seed := range uint64(1000) {
			c := newColumn(seed, 8, headway)
			for range radarTicks {
				c.move(0)
			}
			for range 10 * time.Second / tick {
				if c.move(-braking(c)) <= 0 {
					runs++
					break
				}
			}
		}
		return runs
	}
	// With no group, a leader cannot know the brakes behind it, and uses its own.
	own := func(c column) float64 { return c[0].brakes }
	weakest := func(c column) float64 {
		return usable * slices.MinFunc(c, func(a, b *vehicle) int { return int(math.Copysign(1, a.brakes-b.brakes)) }).brakes
	}
	atShort, atLong := crashes(short, own), crashes(short+sensorExtra, own)
	t.Logf("of 1,000 stops, %d collide at the short gap, %d at the long gap, and %d at the short gap if the leader knew the weakest brakes",
		atShort, atLong, crashes(short, weakest))
	require.Positive(t, atShort)
	require.Zero(t, atLong)
}

func TestASwingFadesDownTheLine(t *testing.T) {
	for _, period := range []float64{2, 4, 8, 16, 32, 64} {
		c := newColumn(1, maxVehicles, shortHeadway(fsm.PlatoonTiming().Tau1(8)))
		swings := make([]float64, len(c))
		for now := 0.0; now < 300; now += dt {
			c.move(0.2 * math.Cos(2*math.Pi*now/period))
			for i, v := range c {
				if now > 200 {
					swings[i] = max(swings[i], math.Abs(v.accel))
				}
			}
		}
		for i := 1; i < len(c); i++ {
			require.LessOrEqual(t, swings[i], swings[i-1]*1.001+1e-6, "vehicle %d, period %v s", i, period)
		}
	}
}
