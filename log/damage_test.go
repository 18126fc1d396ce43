package log

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"
)

// fixture is a closed log with branch, overflow, inline and free pages.
type fixture struct {
	dir, path string
	model     *model
	image     []byte
	earlier   []byte // the file two writes before
	meta      meta
}

func newFixture(t testing.TB) *fixture {
	f := &fixture{dir: t.TempDir(), model: newModel()}
	f.path = filepath.Join(f.dir, fileName)
	s := openQuick(t, f.dir)
	f.model.write(t, s, Batch{State: []byte("first vote"), Put: records(1, 16, 500)})
	f.earlier = f.read(t)
	f.model.write(t, s, Batch{State: []byte("second vote"), Put: records(17, 17, 5000), Trim: 2})
	f.model.write(t, s, Batch{State: []byte("third vote"), Put: records(20, 21, 0)})
	require.NoError(t, s.Close())
	f.image = f.read(t)
	var err error
	f.meta, err = currentMeta(bytes.NewReader(f.image))
	require.NoError(t, err)
	return f
}

func (f *fixture) read(t testing.TB) []byte {
	image, err := os.ReadFile(f.path)
	require.NoError(t, err)
	return image
}

// install writes in place, as damage does.
func (f *fixture) install(t testing.TB, image []byte) {
	file, err := os.OpenFile(f.path, os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = file.Write(image)
	require.NoError(t, err)
	require.NoError(t, file.Truncate(int64(len(image))))
	require.NoError(t, file.Close())
}

// tamper changes the content through bbolt, so that the pages stay sound.
func (f *fixture) tamper(t *testing.T, change func(*contents) error) {
	s := openQuick(t, f.dir)
	require.NoError(t, s.(*boltStore).db.Update(func(tx *bbolt.Tx) error {
		c, err := load(tx, uint64(tx.ID()-1))
		require.NoError(t, err)
		require.NoError(t, c.apply(Batch{}))
		return change(c)
	}))
	require.NoError(t, s.Close())
}

func (f *fixture) requireDamaged(t testing.TB, err error) {
	t.Helper()
	require.ErrorIs(t, err, ErrDamaged)
	require.ErrorContains(t, err, f.path)
	require.ErrorContains(t, err, "move the folder aside")
}

// refuses requires that image is either refused, or gives the exact content
// and stays right under further writes. It is Open without the syncs.
func (f *fixture) refuses(t testing.TB, image []byte) bool {
	t.Helper()
	f.install(t, image)
	s, err := OpenReadOnly(f.dir)
	if err != nil {
		f.requireDamaged(t, err)
		return true
	}
	f.model.check(t, s)

	w, err := s.(*boltStore).reopenWritable()
	require.NoError(t, err)
	w.db.NoSync, w.db.NoGrowSync = true, true
	m := &model{f.model.state, maps.Clone(f.model.records)}
	m.write(t, w, Batch{Delete: []uint64{12}, Put: records(21, 22, 3000), Trim: 4})
	require.NoError(t, w.Close())
	s, err = OpenReadOnly(f.dir)
	require.NoError(t, err)
	m.check(t, s)
	require.NoError(t, s.Close())
	return false
}

func (f *fixture) flipped(at int, mask byte) []byte {
	image := slices.Clone(f.image)
	image[at] ^= mask
	return image
}

func TestFlippedBits(t *testing.T) {
	f := newFixture(t)
	require.False(t, f.refuses(t, f.image))
	outcomes := map[bool]int{}
	for at := range int(f.meta.pages) * pageSize {
		if at%pageSize < 128 || at%61 == 0 { // Structure is at the start of a page.
			outcomes[f.refuses(t, f.flipped(at, 1<<(at/3%8)))]++
		}
	}
	assert.Greater(t, outcomes[true], 500)
	assert.Greater(t, outcomes[false], 500)
}

func TestTruncation(t *testing.T) {
	f := newFixture(t)
	for page := range len(f.image) / pageSize {
		for _, size := range []int{page * pageSize, page*pageSize + 1, (page+1)*pageSize - 1} {
			assert.Equal(t, page < int(f.meta.pages), f.refuses(t, f.image[:size]), "%d bytes", size)
		}
	}
}

func TestOpenLeavesADamagedFileAsItIs(t *testing.T) {
	f := newFixture(t)
	for _, image := range [][]byte{{}, make([]byte, len(f.image)), f.flipped(int(f.meta.freelist)*pageSize+8, 1)} {
		f.install(t, image)
		_, err := Open(f.dir)
		f.requireDamaged(t, err)
		assert.Equal(t, image, f.read(t))
	}
}

func TestZeroedStaleAndMisplacedPages(t *testing.T) {
	f := newFixture(t)
	refused := 0
	for page := range int(f.meta.pages) {
		substitutes := [][]byte{make([]byte, pageSize), bytes.Repeat([]byte{0xFF}, pageSize)}
		substitutes = slices.AppendSeq(substitutes, slices.Chunk(f.image[:f.meta.pages*pageSize], pageSize))
		if page >= 2 && page < len(f.earlier)/pageSize {
			substitutes = append(substitutes, f.earlier[page*pageSize:][:pageSize])
		}
		for _, substitute := range substitutes {
			image := slices.Clone(f.image)
			copy(image[page*pageSize:], substitute)
			if f.refuses(t, image) {
				refused++
			}
		}
	}
	assert.Greater(t, refused, 100)
}

func TestDamagedMetaPageDoesNotRollBack(t *testing.T) {
	f := newFixture(t)
	for page := range 2 {
		for at := pageHeader; at < metaEnd; at++ {
			require.True(t, f.refuses(t, f.flipped(page*pageSize+at, 1)))
		}
	}
}

func TestFreelistNamingAPageInUseIsRefused(t *testing.T) {
	f := newFixture(t)
	image := slices.Clone(f.image)
	native.PutUint64(image[f.meta.freelist*pageSize+pageHeader:], f.meta.root)
	assert.True(t, f.refuses(t, image))
}

func TestLongFreelist(t *testing.T) {
	f := newFixture(t)
	image := slices.Clone(f.image)
	page := image[f.meta.freelist*pageSize:][:pageSize]
	copy(page[pageHeader+8:], page[pageHeader:])
	native.PutUint64(page[pageHeader:], uint64(native.Uint16(page[10:])))
	native.PutUint16(page[10:], longFreelist)
	assert.False(t, f.refuses(t, image))
	native.PutUint64(page[pageHeader:], 1<<60)
	assert.True(t, f.refuses(t, image))
}

func TestLossInSoundPagesIsRefused(t *testing.T) {
	for name, change := range map[string]func(*contents) error{
		"record lost": func(c *contents) error { return c.records.DeleteBucket(slotKey(9)) },
		"record old":  func(c *contents) error { return c.put(record(9, 1)) },
		"state lost":  func(c *contents) error { return c.head.Delete(stateKey) },
		"state old":   func(c *contents) error { return c.head.Put(stateKey, []byte("second vote")) },
		"head old":    func(c *contents) error { c.Txid--; return putSealed(c.head, summaryKey, c.summary) },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.tamper(t, change)
			_, err := Open(f.dir)
			f.requireDamaged(t, err)
		})
	}
}

func TestDamageWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not let a mapped file be truncated")
	}
	f := newFixture(t)
	for name, image := range map[string][]byte{
		"emptied":     {},
		"truncated":   f.image[:2*pageSize],
		"zeroed":      make([]byte, len(f.image)),
		"root":        f.flipped(int(f.meta.root)*pageSize, 1),
		"newest meta": f.flipped(int(f.meta.txid%2)*pageSize+metaEnd-1, 1),
		"rolled back": f.earlier,
	} {
		t.Run(name, func(t *testing.T) {
			f.install(t, f.image)
			s := openQuick(t, f.dir)
			f.install(t, image)
			_, err := s.State()
			f.requireDamaged(t, err)
			f.requireDamaged(t, s.Scan(0, func(Record) bool { return true }))
			f.requireDamaged(t, s.Write(Batch{State: []byte("fourth vote")}))
		})
	}
}

func TestScanMissesNoRecordLostWhileOpen(t *testing.T) {
	f := newFixture(t)
	s := openQuick(t, f.dir)
	require.NoError(t, s.(*boltStore).db.Update(func(tx *bbolt.Tx) error {
		c, err := load(tx, uint64(tx.ID()-1))
		require.NoError(t, err)
		return c.apply(Batch{Delete: []uint64{9}})
	}))
	f.requireDamaged(t, s.Scan(0, func(r Record) bool { return assert.Less(t, r.Slot, uint64(9)) }))
}

func FuzzDamage(f *testing.F) {
	fix := newFixture(f)
	f.Add(uint8(fix.meta.root), uint16(10), []byte{0xFF, 0xFF})
	f.Add(uint8(fix.meta.freelist), uint16(12), []byte{0, 0, 0, 0x7F})
	f.Fuzz(func(t *testing.T, page uint8, at uint16, patch []byte) {
		image := slices.Clone(fix.image)
		copy(image[uint64(page)%fix.meta.pages*pageSize+uint64(at%pageSize):], patch)
		fix.refuses(t, image)
	})
}
