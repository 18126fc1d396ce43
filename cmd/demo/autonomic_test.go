package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAdaptiveAgentsDeliverAllAndKeepUpWithTheBestFixedProfile(t *testing.T) {
	if testing.Short() {
		t.Skip("it is simulated, and slow under -race")
	}
	status, out, errs := demo(t.Context(), "autonomic", "--json")
	require.Zero(t, status, errs)
	var c profileComparison
	require.NoError(t, json.Unmarshal([]byte(out), &c))
	require.Len(t, c.Fixed, 8)
	require.Positive(t, c.Switches)
	require.Greater(t, c.MeanDelay, nearDelay.Seconds()*1000)
	for _, run := range c.Fixed {
		require.LessOrEqual(t, c.MeanDelay, run.MeanDelay, run.Profile)
		require.Zero(t, run.Undelivered+run.Duplicates, run.Profile)
	}
	var table strings.Builder
	require.NoError(t, c.print(&table))
	require.Regexp(t, `(?s)clean.*dead forwarder.*\nadaptive .*Best fixed`, table.String())

	slow, lossy := c, c
	slow.MeanDelay, lossy.Undelivered = c.BestFixedDelay+0.01, 1
	require.ErrorContains(t, slow.verdict(), c.BestFixed)
	require.ErrorContains(t, lossy.verdict(), "missed 1")
}
