package paths

import (
	"encoding/hex"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/host/radio"
	"github.com/convoy/convoy/internal/wire/seal"
)

// These bytes follow the layout in docs/wire.md.
const reportBytes = "020f010203041e0a0b0c0dc413f80ae4090407047f0000011a82"

var (
	home   = netip.MustParseAddrPort("127.0.0.1:6786")
	sample = line{run: 0x01020304, wish: unicast, twin: true, eager: true, number: 0x0a0b0c0d, held: 2500 * time.Microsecond, sent: 1400, room: 1252, guessed: true}
)

func TestReportFormat(t *testing.T) {
	var w reportWriter
	w.add(sample)
	w.introduce([]netip.AddrPort{home})
	require.Equal(t, reportBytes, hex.EncodeToString(w.b))
	report, piece, err := Parse(w.b)
	require.NoError(t, err)
	assert.Nil(t, piece)
	assert.Equal(t, &Report{[]line{sample}, []netip.AddrPort{home}}, report)
	assert.Len(t, padded(1000), 1000)
}

func TestAWindowKnowsACopyAndLetsWhatIsOlderPass(t *testing.T) {
	w := window{top: 1<<64 - 3} // numbers wrap
	for _, c := range []struct {
		number        uint64
		first, latest bool
	}{
		{1<<64 - 1, true, true}, {1, true, true}, {0, true, false}, {0, false, false}, {1<<64 - 1, false, false},
		{256, true, true}, {1, false, false}, {255, true, false}, {0, true, false}, {0, true, false},
	} {
		first, latest := w.add(c.number)
		require.Equal(t, []bool{c.first, c.latest}, []bool{first, latest}, c.number)
	}
}

// hear gives a table, whose run is the sample's, a report from a neighbour.
func hear(t *Table, now time.Duration, run uint32, r *Report) {
	id, from := seal.Serial{Run: run, Number: uint64(now)}, radio.Source{Addr: home}
	t.Heard(now, uuid.UUID{1, byte(run), byte(run >> 8)}, id, from, 100)
	t.Hear(id, from, r)
}

func newTable() *Table {
	t := New(slog.New(slog.DiscardHandler), sample.run)
	t.Step(time.Hour, radio.Traits{Direct: true}, Standing{Speak: true})
	t.Sent(uint64(sample.number))
	return t
}

func TestARecordingCannotDrawUnicastToItself(t *testing.T) {
	for age, drawn := range map[time.Duration]bool{time.Second: true, time.Minute: false} {
		table := newTable()
		hear(table, time.Hour+age, 7, &Report{lines: []line{sample}})
		assert.Equal(t, drawn, len(table.Route(time.Hour+age, Sending{})) > 1)
	}
}

func TestATableAndItsReportsHaveLimits(t *testing.T) {
	table := newTable()
	for run := range uint32(2 * maxPeers) {
		hear(table, time.Hour+time.Second, run, &Report{lines: []line{sample}, introduced: []netip.AddrPort{netip.AddrPortFrom(home.Addr(), uint16(run))}})
	}
	assert.Equal(t, []int{maxPeers, maxCalls}, []int{len(table.peers), len(table.calls)})
	out, _ := table.Step(time.Hour+time.Minute, radio.Traits{Direct: true}, Standing{Speak: true})
	require.NotEmpty(t, out)
	assert.LessOrEqual(t, len(out[0].Body)+seal.Overhead, radio.Small)
	assert.LessOrEqual(t, len(out[0].Ways), 1+maxTwins)
}

func FuzzReport(f *testing.F) {
	body, err := hex.DecodeString(reportBytes)
	require.NoError(f, err)
	f.Add(body)
	f.Add(Piece([]byte("piece")))
	f.Fuzz(func(t *testing.T, body []byte) {
		report, _, err := Parse(body)
		if err != nil {
			return
		}
		table := newTable()
		for now := time.Hour; now < time.Hour+3*time.Second; now += time.Second / 2 {
			hear(table, now, 7, report)
			out, _ := table.Step(now, radio.Traits{Direct: true}, Standing{Speak: true, FrameSize: 1400})
			for _, o := range out {
				_, _, err := Parse(o.Body)
				require.NoError(t, err)
				require.LessOrEqual(t, len(o.Body)+seal.Overhead, 1400)
			}
			room := table.Room(now)
			require.True(t, room == 0 || room >= minRoom)
		}
	})
}
