package snapshot

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNoFileIsMadeUntilItsFolderIsDurable(t *testing.T) {
	if runtime.GOOS == "windows" || os.Getuid() == 0 {
		t.Skip("the sync is made to fail by a mode bit, which Windows and root ignore")
	}
	parent := t.TempDir()
	folder := Dir(filepath.Join(parent, "snapshots"))
	require.NoError(t, os.Chmod(parent, 0o300))
	t.Cleanup(func() { _ = os.Chmod(parent, 0o700) })
	for range 2 {
		_, err := folder.Create("a")
		require.ErrorIs(t, err, fs.ErrPermission)
	}
	require.NoError(t, os.Chmod(parent, 0o700))
	file, err := folder.Create("a")
	require.NoError(t, err)
	require.NoError(t, file.Close())
}
