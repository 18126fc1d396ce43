package udp

import (
	"context"
	"errors"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestANameIsLookedUpAgainOnlyWhileItsHostIsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDirectory(netip.Addr.Is4)
		defer d.close()
		var listed []string
		lookups := 0
		d.lookup = func(context.Context, string, string) (ips []netip.Addr, err error) {
			if lookups++; listed == nil {
				return nil, errors.New("no such host")
			}
			for _, ip := range listed {
				ips = append(ips, netip.MustParseAddr(ip))
			}
			return ips, nil
		}
		after := func(wait time.Duration) string {
			time.Sleep(wait)
			_, _ = d.find("robot:7")
			synctest.Wait()
			addr, err := d.find("robot:7")
			if err != nil {
				return err.Error()
			}
			return addr.String()
		}
		const late = lookAgain + time.Millisecond
		assert.Equal(t, "no such host", after(0))
		listed = []string{"::1", "127.0.0.5"}
		assert.Equal(t, "no such host", after(time.Second))
		assert.Equal(t, "127.0.0.5:7", after(late))

		listed = []string{"127.0.0.7", "127.0.0.6"}
		for range 10 {
			assert.Equal(t, "robot:7", d.heard(netip.MustParseAddrPort("127.0.0.5:7")))
			assert.Equal(t, "127.0.0.5:7", after(time.Second))
		}
		assert.Equal(t, 2, lookups)
		assert.Equal(t, []string{"127.0.0.6:7", "127.0.0.7:7"}, []string{after(late), after(late)}, "each of its addresses is tried")
		listed = nil
		assert.Equal(t, "127.0.0.7:7", after(late), "a failed lookup keeps the last")
	})
}

func TestSeedsAreReadAsPeopleWriteThem(t *testing.T) {
	anywhere := func(ip netip.Addr) bool { return !ip.IsMulticast() }
	seeds, err := parseSeeds(" 10.0.0.1, robot-2:7000,,robot-3 fe80::1%wlan0,[::2],[::3]:9", 6786, anywhere)
	require.NoError(t, err)
	assert.Equal(t, []string{"10.0.0.1:6786", "robot-2:7000", "robot-3:6786", "[fe80::1]:6786", "[::2]:6786", "[::3]:9"}, seeds)
	for seed, want := range map[string]string{":7": "HOST:PORT", "a:0": "HOST:PORT", "a:b": "HOST:PORT", "239.1.1.1": "one host's address", "198.18.0.1": "on loopback"} {
		_, err := Open(Config{Addr: ":0", Seeds: seed}) // only parsed: nothing is sent
		assert.ErrorContains(t, err, want)
	}
}
