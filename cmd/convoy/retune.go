package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/internal/cli"
	"github.com/convoy/convoy/fsm"
)

// presetNames is for the help of the flags that take one.
const presetNames = "default, platoon, access-point or paper"

func retuneCommand() *cobra.Command {
	var yes bool
	var preset string
	cmd := newRemote(&cobra.Command{
		Use:   "retune [--preset NAME] --yes",
		Short: "Change the timing of the running group",
		Long: `Change the timing of the running group.

Without --preset, the members' round trips and sync times decide. Writes go on meanwhile.`,
		Example: "  convoy retune --yes\n  convoy retune --preset access-point --yes",
		Args:    cobra.NoArgs,
	}, longWait, func(r *remote, _ []string) error {
		query, to := url.Values{}, "suit what the members have measured"
		timing, err := fsm.TimingNamed(preset)
		if r.Flags().Changed("preset") && err != nil {
			return fmt.Errorf("--preset: %w", err)
		}
		s, _, err := r.status()
		if err != nil {
			return err
		}
		if s.Level < 2 && len(s.Members) > 0 {
			return cli.Failure(errors.New("retuning needs protocol level 2, which the group reaches once all its members are upgraded; see 'convoy status'"))
		}
		if preset != "" {
			query.Set("preset", preset)
			to = fmt.Sprintf("%d ms", timing.Tau1(len(s.Members)).Milliseconds())
		}
		if err := r.confirm(yes, fmt.Sprintf("The deadline by which every member is told that it is blocked (τ1) will change from %g ms to %s.", s.Tau1, to)); err != nil {
			return err
		}
		var now struct {
			Timing nodeTiming
			Tau1   float64 `json:"tau1_ms"`
			Tau2   float64 `json:"tau2_ms"`
		}
		done := r.during("Retuning")
		answer, err := r.call(remoteRequest{method: http.MethodPost, path: "/v1/retune", query: query}, &now)
		if done(); err != nil {
			return err
		}
		return r.show(answer, fmt.Sprintf("τ1 is now %g ms and τ2 %g ms: %v", now.Tau1, now.Tau2, now.Timing))
	})
	cmd.Flags().StringVar(&preset, "preset", "", presetNames+" (default: choose by measuring)")
	cmd.Flags().BoolVar(&yes, "yes", false, "go ahead")
	return cmd
}

type nodeTiming struct {
	Slot    float64 `json:"slot_ms"`
	Turn    float64 `json:"turn_ms"`
	Retry   float64 `json:"retry_ms"`
	Retries int
}

func (t nodeTiming) String() string {
	pace := fmt.Sprintf("turns of %g ms", t.Turn)
	if t.Turn == 0 {
		pace = "the fixed pace"
	}
	return fmt.Sprintf("slots of %g ms, %s, %d retries of %g ms", t.Slot, pace, t.Retries, t.Retry)
}
