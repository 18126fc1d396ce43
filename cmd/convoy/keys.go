package main

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/cli"
	"github.com/convoy/convoy/internal/seal"
	"github.com/convoy/convoy/internal/textfile"
)

func keygenCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "keygen",
		Short:   "Print a new group key",
		Example: "  (umask 077; convoy keygen > group.key)",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			key := hex.EncodeToString(fsm.NewKey())
			if asJSON {
				return cli.PrintJSON(cmd, map[string]string{"key": key})
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), key)
			return cli.Failure(err)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

// readKeys reads a key file: the key that seals, then any others that open, one
// to a line, with comments after "#". No error quotes the file, as it is secret.
func readKeys(path string) (keys [][]byte, err error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	for line := range file.Lines() {
		text, _, _ := strings.Cut(line.Text, "#")
		if text = strings.Trim(strings.TrimSpace(text), `"`); text == "" {
			continue
		}
		key, err := hex.DecodeString(text)
		if err != nil || len(key) != seal.KeySize {
			return nil, file.LineErrorf(line.Number, "this is no key; a key is %d hex digits, as 'convoy keygen' prints", 2*seal.KeySize)
		}
		if keys = append(keys, key); len(keys) > seal.MaxKeys {
			return nil, file.LineErrorf(line.Number, "a key file holds at most %d keys", seal.MaxKeys)
		}
	}
	if len(keys) == 0 {
		return nil, file.Errorf("there is no key in it; make one with 'convoy keygen'")
	}
	return keys, nil
}
