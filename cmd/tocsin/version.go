package main

import (
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/platform/version"
)

func versionCommand() *cobra.Command {
	return command("version", "Say which Tocsin this is", cobra.NoArgs, func(cmd *cobra.Command, _ []string) error {
		printerFor(cmd).line("tocsin %s (%s, %s/%s)", version.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
		return nil
	})
}
