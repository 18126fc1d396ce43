// Command demo runs Convoy's examples.
package main

import (
	"github.com/spf13/cobra"

	"github.com/convoy/convoy/internal/cli"
)

func main() { cli.Main(rootCommand()) }

func rootCommand() *cobra.Command {
	root := storyCommand()
	root.AddCommand(platoonCommand())
	return root
}
