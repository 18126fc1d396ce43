// Command convoy runs a node, operates a group, and simulates one.
package main

import (
	"github.com/spf13/cobra"

	"github.com/convoy/convoy/internal/cli"
)

func main() { cli.Main(rootCommand()) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:     "convoy",
		Short:   "Run, operate and simulate Convoy groups",
		Example: "  convoy sim --faults --seeds 50",
	}
	root.AddCommand(simCommand())
	return root
}
