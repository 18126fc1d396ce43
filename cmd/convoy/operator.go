package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/internal/cli"
)

const (
	shortWait = 10 * time.Second
	longWait  = 2 * time.Minute
)

// operatorCommands are those that talk to a running node.
func operatorCommands() []*cobra.Command {
	return []*cobra.Command{
		statusCommand(), putCommand(), getCommand(), committedByCommand(), watchCommand(),
		leaveCommand(), evictCommand(), snapshotCommand(), auditCommand(), retuneCommand(),
	}
}

// operate posts to a route that may take a while.
func (r *remote) operate(doing, path string, v any) (json.RawMessage, error) {
	defer r.during(doing)()
	return r.call(remoteRequest{method: http.MethodPost, path: path}, v)
}

// confirm says what a destructive command costs, and refuses it without --yes.
func (r *remote) confirm(yes bool, loss string) error {
	if !yes {
		return fmt.Errorf("%s\nNothing was done; add --yes to go ahead", loss)
	}
	fmt.Fprintln(r.ErrOrStderr(), loss)
	return nil
}

func ringWithout(s nodeStatus, name string) string {
	rest := slices.DeleteFunc(s.names(), func(n string) bool { return n == name })
	return fmt.Sprintf("The ring loses its vote and its copy of the data, and is left with %d: %s.", len(rest), inertList(rest))
}

func leaveCommand() *cobra.Command {
	var yes bool
	cmd := newRemote(&cobra.Command{
		Use:     "leave",
		Short:   "Take a node out of the ring, and stop it",
		Example: "  convoy leave --http 127.0.0.1:7401 --yes",
		Args:    cobra.NoArgs,
	}, longWait, func(r *remote, _ []string) error {
		s, _, err := r.status()
		if err != nil {
			return err
		}
		name := inert(s.Name)
		if err := r.confirm(yes, fmt.Sprintf("%s will leave and stop. %s Its folder is kept, and it joins again if it is started.", name, ringWithout(s, s.Name))); err != nil {
			return err
		}
		answer, err := r.operate("Waiting until the ring no longer needs "+name, "/v1/leave", &struct{}{})
		if err != nil {
			return err
		}
		return r.show(answer, name+" has left")
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "go ahead")
	return cmd
}

func evictCommand() *cobra.Command {
	var yes bool
	cmd := newRemote(&cobra.Command{
		Use:     "evict NAME",
		Short:   "Take a member that is gone out of the ring",
		Example: "  convoy evict truck-4 --yes",
		Args:    cobra.ExactArgs(1),
	}, longWait, func(r *remote, args []string) error {
		s, _, err := r.status()
		if err != nil {
			return err
		}
		name := inert(args[0])
		if !slices.Contains(s.names(), args[0]) {
			return cli.Failure(fmt.Errorf("%q is not a member; the ring has %s", args[0], inertList(s.names())))
		}
		if err := r.confirm(yes, fmt.Sprintf("%s will be evicted. %s If it is alive, it joins again.", name, ringWithout(s, args[0]))); err != nil {
			return err
		}
		answer, err := r.operate("Evicting "+name, "/v1/evict/"+url.PathEscape(args[0]), &struct{}{})
		if err != nil {
			return err
		}
		return r.show(answer, name+" is evicted")
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "go ahead")
	return cmd
}

func snapshotCommand() *cobra.Command {
	return newRemote(&cobra.Command{
		Use:     "snapshot",
		Short:   "Have a node take a snapshot now",
		Example: "  convoy snapshot --http 127.0.0.1:7401",
		Args:    cobra.NoArgs,
	}, longWait, func(r *remote, _ []string) error {
		var snapshot struct{ Index uint64 }
		answer, err := r.operate("Writing a snapshot", "/v1/snapshot", &snapshot)
		if err != nil {
			return err
		}
		return r.show(answer, fmt.Sprintf("snapshot taken at entry %d", snapshot.Index))
	})
}

func auditCommand() *cobra.Command {
	return newRemote(&cobra.Command{
		Use:     "audit",
		Short:   "Check that all members hold the same state",
		Example: "  convoy audit --timeout 1m",
		Args:    cobra.NoArgs,
	}, 30*time.Second, func(r *remote, _ []string) error {
		var audit struct{ Diverged []memberDivergence }
		answer, err := r.operate("Waiting for every member's hash", "/v1/audit", &audit)
		if err != nil {
			return err
		}
		if len(audit.Diverged) == 0 {
			return r.show(answer, "all members hold the same state")
		}
		var lines []string
		for _, d := range audit.Diverged {
			lines = append(lines, d.String())
		}
		return cli.Failure(errors.Join(r.show(answer, strings.Join(lines, "\n")), errors.New("the members' states differ")))
	})
}
