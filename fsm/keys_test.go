package fsm_test

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/convoy/convoy/fsm"
)

func TestKeyFiles(t *testing.T) {
	path, key, other := filepath.Join(t.TempDir(), "group.key"), fsm.NewKey(), fsm.NewKey()
	read := func(text string) ([][]byte, error) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		key, accept, err := fsm.ReadKeys(path)
		return append([][]byte{key}, accept...), err
	}
	line := hex.EncodeToString(key) + "\n"
	utf16 := "\xff\xfe" + strings.Join(strings.Split(line, ""), "\x00") + "\x00"
	for _, text := range []string{line, utf16, "\ufeff# fleet\r\n\r\n " + strings.ToUpper(line), strings.TrimSpace(line) + " # new"} {
		got, err := read(text)
		require.NoError(t, err)
		require.Equal(t, [][]byte{key}, got)
	}
	got, err := read(line + hex.EncodeToString(other))
	require.NoError(t, err)
	require.Equal(t, [][]byte{key, other}, got)

	for _, text := range []string{"", line[2:], strings.Repeat(line, 5)} {
		_, err := read(text)
		require.ErrorContains(t, err, path)
		require.NotContains(t, err.Error(), line[2:20])
	}
}
