// Package version reports the version of this build.
package version

import (
	"runtime/debug"
	"strings"
)

// version is set by packaging/build.
var version string

// Version is the package's version, or else the one that the go command worked out from git.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return strings.TrimPrefix(info.Main.Version, "v")
	}
	return "unknown"
}
