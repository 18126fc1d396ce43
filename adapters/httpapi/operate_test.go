package httpapi

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAnAuditNamesTheMemberThatDiffers(t *testing.T) {
	inGroup(t, 4, Options{}, func(t *testing.T, m []member) {
		do(m[0], "PUT /v1/kv/speed", "30").text(t)
		require.Equal(t, "30", do(m[2], "GET /v1/kv/speed", "").text(t))
		require.NoError(t, m[2].node.ReadLocal(func() { m[2].kv.Values["speed"] = "31" }))

		audit := func() (found struct {
			Diverged []divergenceJSON
			Complete bool
		}) {
			require.NoError(t, json.Unmarshal([]byte(do(m[0], "POST /v1/audit?timeout=1s", "").text(t)), &found))
			require.Len(t, found.Diverged, 1)
			require.Equal(t, "c", found.Diverged[0].Name)
			return found
		}
		require.True(t, audit().Complete)
		require.Len(t, do(m[0], "GET /v1/status", "").object(t)["diverged"], 1)

		m[3].cut(true)
		require.False(t, audit().Complete, "a silent member does not hide the one that differs")
	})
}
