package sim

import (
	"context"
	"math"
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

func TestUnicastIsTriedAgainAndGoesFasterThanBroadcast(t *testing.T) {
	run := func(unicast, accessPoint bool) (share float64, airtime time.Duration) {
		radio := Radio80211a()
		radio.AccessPoint = accessPoint
		w, heard := listen(Config{Radio: radio, Conditions: Conditions{Loss: 0.2}}, "a", "b", "c")
		p := packet{data: make([]byte, 1000)}
		if unicast {
			p.to = w.Host("b")
		}
		w.Every(10*time.Millisecond, func() { w.Host("a").send(p) })
		w.Run(20*time.Second + 9*time.Millisecond)
		require.Equal(t, unicast, len(heard["ac"]) == 0)
		return float64(len(heard["ab"])) / 2000, w.Airtime().Busy / 2000
	}
	for _, accessPoint := range []bool{false, true} {
		broadcast, slow := run(false, accessPoint)
		unicast, fast := run(true, accessPoint)
		require.InDelta(t, 0.8, broadcast, 0.03)
		require.InDelta(t, 0.9995, unicast, 0.0005, "and none arrives twice")
		require.Less(t, fast, slow/2)
	}
}

func TestHeldMulticastComesInBurstsAndUnicastAtOnce(t *testing.T) {
	w, got := New(Config{Conditions: Conditions{Hold: 100 * time.Millisecond}}), map[string]time.Duration{}
	require.NoError(t, w.Host("b").Socket().(*socket).Attach(func(_ string, frame []byte) { got[string(frame)] = w.Now().Round(time.Millisecond) }))
	w.Run(130 * time.Millisecond)
	require.NoError(t, w.Host("a").Socket().SendTo("", []byte("all")))
	require.NoError(t, w.Host("a").Socket().SendTo("b", []byte("one")))
	w.Run(time.Second)
	require.Equal(t, map[string]time.Duration{"all": 200 * time.Millisecond, "one": 130 * time.Millisecond}, got)
}

func TestFadingLosesWhatRayleighsModelSays(t *testing.T) {
	radio := Radio80211a()
	radio.Doppler = 10
	w, heard := listen(Config{Radio: radio, Margin: func(int, int, time.Duration) float64 { return 10 }}, "a", "b", "c", "d")
	w.Every(5*time.Millisecond, func() { w.Host("a").Inject(nil) })
	w.Run(100 * time.Second)
	require.InDelta(t, math.Exp(-0.1), float64(len(heard["ab"])+len(heard["ac"])+len(heard["ad"]))/60_000, 0.02)
}

func TestAStrongFrameCapturesTheReceiver(t *testing.T) {
	for capture, want := range map[float64]int{0: 0, 10: 1, 30: 0} {
		radio := Radio80211b()
		radio.Capture = capture
		places := Movement(func(host int, _ time.Duration) Point { return Point{X: []float64{-30, 0, 99}[host]} })
		w, heard := listen(Config{Radio: radio, Margin: places.Margins(100)}, "a", "b", "c")
		w.Host("a").Inject(make([]byte, 1000))
		w.After(time.Millisecond, func() { w.Host("c").Inject(make([]byte, 100)) }) // it cannot sense a
		w.Run(time.Second)
		require.Equal(t, []int{want, 0}, []int{len(heard["ab"]), len(heard["cb"])}, capture)
	}
}
