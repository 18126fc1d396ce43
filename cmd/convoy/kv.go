package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/adapters/httpapi"
	"github.com/convoy/convoy/cmd/internal/cli"
)

func putCommand() *cobra.Command {
	var urgent, bulk bool
	var key string
	cmd := newRemote(&cobra.Command{
		Use:     "put KEY VALUE",
		Short:   "Set a key on every node; a VALUE of - is standard input",
		Example: "  convoy put speed 30 --urgent\n  convoy put maps/yard - --bulk < yard.png\n  convoy put -- offset -5",
		Args:    cobra.ExactArgs(2),
	}, shortWait, func(r *remote, args []string) (err error) {
		value := []byte(args[1])
		if args[1] == "-" {
			if value, err = io.ReadAll(io.LimitReader(r.InOrStdin(), httpapi.MaxValue+1)); err != nil {
				return fmt.Errorf("standard input: %w", err)
			}
		}
		if len(value) > httpapi.MaxValue {
			return fmt.Errorf("the value is too large: the limit is %d bytes", httpapi.MaxValue)
		}
		if key == "" {
			key = rand.Text()
		} else if inert(key) != key {
			return fmt.Errorf("--idempotency-key is %q, and must be printable", key)
		}
		var receipt struct {
			Index     uint64
			Duplicate bool
		}
		answer, err := r.call(remoteRequest{
			method: http.MethodPut, path: "/v1/kv/" + url.PathEscape(args[0]), body: value,
			query: url.Values{"urgent": {strconv.FormatBool(urgent)}, "bulk": {strconv.FormatBool(bulk)}}, idempotencyKey: key,
		}, &receipt)
		switch {
		case errors.Is(err, errOutcomeUnknown):
			return fmt.Errorf("%w\nTo have it applied exactly once, repeat it on any node with --idempotency-key %q", err, key)
		case err != nil:
			return err
		case receipt.Duplicate:
			return r.show(answer, fmt.Sprintf("already applied as entry %d", receipt.Index))
		}
		return r.show(answer, fmt.Sprintf("applied as entry %d", receipt.Index))
	})
	cmd.Flags().BoolVar(&urgent, "urgent", false, "spend more frames to commit sooner")
	cmd.Flags().BoolVar(&bulk, "bulk", false, "let the node's later writes overtake it")
	cmd.MarkFlagsMutuallyExclusive("urgent", "bulk")
	cmd.Flags().StringVar(&key, "idempotency-key", "", "apply it at most once under this key (default: a random one)")
	return cmd
}

func getCommand() *cobra.Command {
	var stale bool
	cmd := newRemote(&cobra.Command{
		Use:   "get KEY",
		Short: "Print a key's value, as of every write that has been answered",
		Long: `Print a key's value, as of every write that has been answered.

A file or pipe gets the exact bytes. A terminal gets them quoted if any is not
printable. --json has value_base64, and also value if the bytes are UTF-8.`,
		Example: "  convoy get speed\n  convoy get maps/yard --stale > yard.png",
		Args:    cobra.ExactArgs(1),
	}, shortWait, func(r *remote, args []string) error {
		value, err := r.fetch(remoteRequest{path: "/v1/kv/" + url.PathEscape(args[0]), query: url.Values{"stale": {strconv.FormatBool(stale)}}})
		if err != nil {
			return err
		}
		if !r.json && !isTerminal(r.OutOrStdout()) {
			_, err = r.OutOrStdout().Write(value)
			return cli.Failure(err)
		}
		fields := map[string]any{"key": args[0], "value_base64": value}
		if utf8.Valid(value) {
			fields["value"] = string(value)
		}
		answer, err := json.Marshal(fields)
		if err != nil {
			return cli.Failure(err)
		}
		return r.show(answer, inert(string(value)))
	})
	cmd.Flags().BoolVar(&stale, "stale", false, "read the node's own view, even if it is cut off")
	return cmd
}
