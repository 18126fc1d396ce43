package httpapi

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPythonClientRetriesUnderOneKey(t *testing.T) {
	python, err := exec.LookPath("python3")
	if err != nil {
		t.Skip("python3 is not installed")
	}
	m := group(t, 1, Options{Token: "secret"})[0]
	l, err := m.Listen("127.0.0.1:0")
	require.NoError(t, err)
	serveOn(t, m.API, l)
	// This address applies what it is sent, and then loses the answer.
	lossy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		serve(m, r)
		fail(w, errorf(http.StatusGatewayTimeout, "lost"))
	}))
	defer lossy.Close()

	before := m.node.Applied()
	cmd := exec.CommandContext(t.Context(), python, "client_example.py", "../a b", "30", lossy.URL, "http://"+l.Addr().String())
	cmd.Env = append(os.Environ(), "CONVOY_TOKEN=secret")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.JSONEq(t, fmt.Sprintf(`{"index": %d, "value": "30"}`, before+1), string(out))
}
