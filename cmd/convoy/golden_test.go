package main

import (
	"encoding/binary"
	"hash/crc64"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// restoreVersion1 restores what the first release made of fsm/testdata/v1/b.
func restoreVersion1(t *testing.T) (dir string) {
	dir = filepath.Join(t.TempDir(), "b")
	exits(t, 0, "restore", "--dir", dir, filepath.Join("testdata", "v1", "b.backup"))
	return dir
}

func TestABackupOfVersion1IsRestored(t *testing.T) {
	s := surveyOf(t, restoreVersion1(t))
	assert.Equal(t, []any{"b", uint64(11), []string{"a", "b", "c"}}, []any{s.Name, s.Index, s.Members})
	assert.Len(t, s.Snapshots, 2)
}

func TestANewerSnapshotIsNoDamageThatABackupMayLeaveOut(t *testing.T) {
	dir := restoreVersion1(t)
	path := surveyOf(t, dir).Snapshots[0].Path
	file, err := os.ReadFile(path)
	require.NoError(t, err)
	file[11]++ // the header's version, and then its checksum
	binary.BigEndian.PutUint64(file[36:], crc64.Checksum(file[:36], crc64.MakeTable(crc64.ECMA)))
	require.NoError(t, os.WriteFile(path, file, 0o600))
	for _, args := range [][]string{{"verify"}, {"backup", filepath.Join(t.TempDir(), "backup")}} {
		complaint := exits(t, 1, append(args, "--dir", dir)...)
		assert.Contains(t, complaint, "newer format")
		assert.Contains(t, complaint, path)
	}
}
