package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
)

// addGuardiansFlag leaves choice nil unless the flag is given, so that the daemon's default applies.
func addGuardiansFlag(cmd *cobra.Command, choice **bool) {
	cmd.Flags().Func("guardians", "whether to tell guardians, `yes|no`; the preview shows the default", func(value string) error {
		include, err := strconv.ParseBool(value)
		if err != nil && value != "yes" && value != "no" {
			return errors.New("write yes or no")
		}
		*choice = new(include || value == "yes")
		return nil
	})
}

func printGuardians(out printer, g api.GuardianPreview) {
	count := plural(g.Count, "guardian", "guardians")
	switch {
	case g.Included:
		out.line("Then, to %s: %s", count, g.Text)
	case g.Count > 0:
		out.line("This leaves out %s. To tell them, add --guardians yes.", count)
	}
	for _, version := range g.Versions {
		if version.Channel == notify.SMS {
			out.line("  Text (%s): %s", version.Language, version.Text)
		}
	}
}
