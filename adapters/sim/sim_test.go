package sim

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// listen makes hosts that count what reaches them, without running nodes.
func listen(cfg Config, names ...string) (*World, map[string][]time.Duration) {
	w, heard := New(cfg), map[string][]time.Duration{}
	for _, name := range names {
		h := w.Host(name)
		h.process = &process{host: h}
	}
	w.Tap(func(f Frame) bool {
		heard[f.From+f.To] = append(heard[f.From+f.To], w.Now())
		return false
	})
	return w, heard
}

func TestEventsRunByTimeAndThenInOrder(t *testing.T) {
	w := New(Config{})
	var got []int
	for i := range 1000 {
		w.After(time.Duration(i%10)*time.Second, func() { got = append(got, i%10*1000+i) })
	}
	ctx := w.Context(time.Minute)
	w.Run(time.Hour)
	require.Len(t, got, 1000)
	require.IsIncreasing(t, got)
	require.ErrorIs(t, ctx.Err(), context.DeadlineExceeded)
	require.Equal(t, time.Hour, w.Now())
}

func TestLossHasItsRateAndBursts(t *testing.T) {
	for _, burst := range []time.Duration{0, 50 * time.Millisecond} {
		w, heard := listen(Config{Conditions: Conditions{Loss: 0.3, Burst: burst}}, "a", "b")
		w.Every(time.Millisecond, func() { w.Host("a").Inject(nil) })
		w.Run(200 * time.Second)
		times, gaps := heard["ab"], 0
		for i := 1; i < len(times); i++ {
			if times[i]-times[i-1] > time.Millisecond {
				gaps++
			}
		}
		require.InDelta(t, 0.7, float64(len(times))/200_000, 0.03)
		require.InEpsilon(t, max(1/0.7, burst.Seconds()*1000), float64(200_000-len(times))/float64(gaps), 0.1, "frames lost in a row")
	}
}

func TestAirtimeIsThatOfTheRealBytes(t *testing.T) {
	w, heard := listen(Config{Radio: Radio80211b()}, "a", "b")
	w.Host("a").Inject(make([]byte, 436))
	w.Run(time.Second)
	const airtime = (192 + (436+64)*4) * time.Microsecond
	require.Equal(t, Airtime{Frames: 1, Busy: airtime}, w.Airtime())
	require.InDelta(t, airtime+(50+310)*time.Microsecond, heard["ab"][0], float64(310*time.Microsecond))
}

func TestOnlyHiddenSendersCollideAsARule(t *testing.T) {
	delivered := func(hidden bool) float64 {
		w, heard := listen(Config{Radio: Radio80211b()}, "a", "b", "c")
		if hidden {
			w.Chain("a", "b", "c")
		}
		w.Every(10*time.Millisecond, func() {
			w.Host("a").Inject(make([]byte, 500))
			w.Host("c").Inject(make([]byte, 500))
		})
		w.Run(100 * time.Second)
		return float64(len(heard["ab"])) / 10_000
	}
	require.InDelta(t, 31.0/32, delivered(false), 0.01, "they collide only by drawing the same of 32 slots")
	require.Zero(t, delivered(true))
}

func TestCuts(t *testing.T) {
	w, heard := listen(Config{}, "a", "b", "c")
	w.Isolate("c")
	w.CutLinks(func(from, _ string) bool { return from == "b" })
	for _, name := range []string{"a", "b", "c"} {
		w.Host(name).Inject(nil)
	}
	require.Len(t, heard, 1)
	require.Contains(t, heard, "ab")
	w.Heal()
	w.Host("c").Inject(nil)
	require.Len(t, heard, 3)
}
