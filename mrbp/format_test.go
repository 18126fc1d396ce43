package mrbp

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/internal/wire/pack"
)

// These bytes are version 1 of the formats in docs/wire.md. Released units
// send and store them, so a change that fails here needs a new version.
const (
	frameV1 = "0702c0843d80897a6401010305390102020605020302c0843d03010203000104040200010504020100020538020300808ece1c056272616b" +
		"65060201040707040203000108090203000a010162"
	recordV1 = "ca01c0843d0301020300010438020300808ece1c056272616b65"
	ledgerV1 = "85a4426f6479d101f4a84e756d626572656404a85363686564756c6584a64566666563747ba552696e67739282a446726f6d14a74d656d62" +
		"6572739483a44e616d65a27530a64e756d62657201a4556e6974c4100000000000000000000000000000000183a44e616d65a27531a64e75" +
		"6d62657202a4556e6974c4100000000000000000000000000000000283a44e616d65a27532a64e756d62657203a4556e6974c41000000000" +
		"00000000000000000000000383a44e616d65a27533a64e756d62657204a4556e6974c4100000000000000000000000000000000482a44672" +
		"6f6d7ba74d656d626572739383a44e616d65a27530a64e756d62657201a4556e6974c4100000000000000000000000000000000183a44e61" +
		"6d65a27531a64e756d62657202a4556e6974c4100000000000000000000000000000000283a44e616d65a27532a64e756d62657203a4556e" +
		"6974c41000000000000000000000000000000003a75468726f75676865a654696d696e6784aa45766963744166746572d30000034630b8a0" +
		"00a75265747269657306a55265747279d200989680a4536c6f74d200989680a55374616d70d23b9aca00a753747265616d739384a4426f6f" +
		"7400a5466972737400a44e65787400a75061727469616cc084a4426f6f7403a5466972737400a44e65787401a75061727469616cc4056272" +
		"616b6584a4426f6f7400a5466972737400a44e65787400a75061727469616cc0"
)

// And these are level 2 of a frame, and version 2 of a record.
const (
	frameV2 = "0702c0843d80897a6401030403053901050402060502070e02c0843d030102030001040101020904020001050904020100020b1138020300" +
		"808ece1c056272616b650801780d030201040f06070402030001110013030203001503010162"
	recordV2 = "0002010fca01c0843d03010203000104010102031138020300808ece1c056272616b65080178"
)

func sampleRecord() *Record {
	m := &message{id: MessageID{source{2, 3}, 0}, kind: Data, urgent: true, more: true, expiry: time.Minute, data: []byte("brake")}
	return &Record{ack: &ack{slot: 101, stamp: time.Second, urgent: true, spans: []span{{m.id, 1}}, evict: []uint32{4}}, messages: []*message{m}}
}

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(text)
	require.NoError(t, err)
	return b
}

// raisingRecord raises the level, and its message has an optional part.
func raisingRecord() *Record {
	rec := sampleRecord()
	rec.ack.parts, rec.ack.level, rec.messages[0].parts = []byte{1, 1, 2}, 2, []byte{8, 1, 'x'}
	return rec
}

func TestFrameFormat(t *testing.T) {
	testFrameFormat(t, 1, sampleRecord(), frameV1)
	testFrameFormat(t, 2, raisingRecord(), frameV2)
}

func testFrameFormat(t *testing.T, level int, rec *Record, want string) {
	m := rec.messages[0]
	h := head{serial: 7, number: 2, ring: time.Second, group: 2 * time.Second, committed: 100, mark: 99}
	wanted := request{slot: 102, needACK: true, wants: rec.ack.spans}
	w := newWriter(MaxBody, level, h)
	w.verdicts([]*slot{{n: 98, verdict: empty}, {verdict: dropped}, {verdict: kept}, {}, {verdict: empty}})
	w.marks([]*peer{{Member: Member{Number: 1}, mark: 98}, {Member: Member{Number: 4}, mark: 101}}, (*peer).marked, nil)
	w.ack(rec.ack)
	w.tally(101, tally{{0, 0}, {1, never}, {0, 0}})
	w.message(m)
	w.helpers([]uint32{1, 4})
	w.request(wanted)
	w.repeat()
	w.hold(m.id)
	w.petition(Barrier, []byte("b"))
	require.Equal(t, want, hex.EncodeToString(w.b))

	var f frame
	require.NoError(t, f.parse(unhex(t, want), level))
	require.Equal(t, frame{
		head: h, level: level, first: 98, count: 5, verdicts: []byte{0b00_11_10_01, 0b01}, marks: []memberMark{{1, 98, 0}, {4, 101, 0}},
		acks: []*ack{rec.ack}, votes: []seatVotes{{101, vote{0, 0}, 0b101}, {101, vote{1, never}, 0b010}}, messages: []message{*m},
		helpers: []uint32{1, 4}, request: wanted, repeat: true, hold: m.id, petitionKind: Barrier, petition: []byte("b"),
	}, f)
}

func TestRecordFormat(t *testing.T) {
	for encoded, want := range map[string]*Record{recordV1: sampleRecord(), recordV2: raisingRecord()} {
		require.Equal(t, encoded, hex.EncodeToString(want.Bytes()))
		rec, err := ParseRecord(unhex(t, encoded))
		require.NoError(t, err)
		require.Equal(t, want, rec)
	}
}

// The ledger has a ring to come, and half a proposal.
func TestLedgerFormat(t *testing.T) {
	l := ringOf(4, 100)
	l.Commit(sampleRecord(), func(Delivery) {})
	image, err := l.MarshalBinary()
	require.NoError(t, err)
	require.Equal(t, ledgerV1, hex.EncodeToString(image))
	read := new(Ledger)
	require.NoError(t, read.UnmarshalBinary(unhex(t, ledgerV1)))
	require.Equal(t, l, read)
}

// These are what the elastic pace, retuning and bulk add to level 2.
const (
	elasticFrame = "0000000064000603a09c0102010604030ad804070f02c0843d01010203000207010100000b0e78020300808ece1c056272616b650b180502" +
		"03011380dac4098087a70e0480b09dc2df0180b48913"
	elasticLedger = "86a4426f6479d101f4a54c6576656c02a84e756d626572656402a85363686564756c6584a645666665637479a552696e67739282a446726f" +
		"6d14a74d656d626572739283a44e616d65a27530a64e756d62657201a4556e6974c4100000000000000000000000000000000183a44e616d" +
		"65a27531a64e756d62657202a4556e6974c4100000000000000000000000000000000284a446726f6d79a74d656d626572739283a44e616d" +
		"65a27530a64e756d62657201a4556e6974c4100000000000000000000000000000000183a44e616d65a27531a64e756d62657202a4556e69" +
		"74c41000000000000000000000000000000002a654696d696e6785aa45766963744166746572d30000000df8475800a75265747269657304" +
		"a55265747279d201c9c380a4536c6f74d201312d00a45475726ed202625a00a45475726e02a75468726f75676865a654696d696e6784aa45" +
		"766963744166746572d30000034630b8a000a75265747269657306a55265747279d200989680a4536c6f74d200989680a55374616d70d23b" +
		"9aca00a753747265616d739284a4426f6f7400a5466972737400a44e65787400a75061727469616cc086a4426f6f7403a442756c6bc40562" +
		"72616b65a842756c6b46726f6d01a5466972737402a44e65787402a75061727469616cc0"
)

func TestElasticFormats(t *testing.T) {
	rec, slow := sampleRecord(), Timing{Slot: 20 * time.Millisecond, Retry: 30 * time.Millisecond, Retries: 4, EvictAfter: time.Minute, Turn: 40 * time.Millisecond}
	rec.ack.readParts(pack.NewReader(pack.Part(pack.Part(nil, partAbsent, []byte{1}), partCollect, nil)))
	rec.ack.evict, rec.ack.spans[0].count, rec.messages[0].bulk = nil, 2, true
	rec.messages = append(rec.messages, &message{id: MessageID{source{2, 3}, 1}, kind: Retune, data: slow.Bytes()})
	w := newWriter(MaxBody, 2, head{committed: 100, mark: 100})
	w.slotLength(slow.Slot)
	w.deafTo(0b110)
	w.starting(coldStart{0b1010, 600})
	w.ack(rec.ack)
	w.message(rec.messages[0])
	w.message(rec.messages[1])
	assert.Equal(t, elasticFrame, hex.EncodeToString(w.b))
	var f frame
	require.NoError(t, f.parse(w.b, 2))
	require.Equal(t, frame{
		head: head{committed: 100, mark: 100}, level: 2, slotLength: slow.Slot, deafTo: 0b110, cold: coldStart{0b1010, 600},
		acks: []*ack{rec.ack}, messages: []message{*rec.messages[0], *rec.messages[1]},
	}, f)

	l := ringOf(2, 100)
	l.Raise(2)
	l.Commit(rec, func(Delivery) {})
	image, err := l.MarshalBinary()
	require.NoError(t, err)
	assert.Equal(t, elasticLedger, hex.EncodeToString(image))
	read := new(Ledger)
	require.NoError(t, read.UnmarshalBinary(image))
	require.Equal(t, l, read)
	read.Skip(200)
	require.Equal(t, slow, read.Timing())
}
