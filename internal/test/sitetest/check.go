package sitetest

import (
	"context"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
)

// Findings returns what `tocsin check` reports at some levels, one finding to a line. Like that command, it contacts
// the providers and the public URL in the settings.
func Findings(ctx context.Context, options daemon.Options, levels ...checks.Level) string {
	var lines []string
	for _, result := range daemon.RunProbes(ctx, options) {
		for _, finding := range result.Findings {
			if slices.Contains(levels, finding.Level) {
				lines = append(lines, finding.Text)
			}
		}
	}
	return strings.Join(lines, "\n")
}
