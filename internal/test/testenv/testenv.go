// Package testenv finds what tests need from outside the module. A test skips
// when its need is missing, except in CI, where a skip would hide a gap.
// With -short, it also skips the tests whose needs are slow.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

// quickPrograms are those that a test may run under -short. Browsers, real peers and packaging tools are not.
var quickPrograms = []string{"sh", "pdftotext", "xmllint"}

// Slow skips a test under -short, as `make test` runs. why completes the sentence "this test ...".
func Slow(t testing.TB, why string) {
	t.Helper()
	if testing.Short() {
		t.Skip("skipped with -short: this test " + why)
	}
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	if !slices.Contains(quickPrograms, name) {
		Slow(t, "runs "+name)
	}
	path, err := exec.LookPath(name)
	if err != nil {
		missing(t, name+" is not installed")
	}
	return path
}

// Root returns the module's top folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// Shared returns the path of a third-party reference file, kept in a folder beside the checkout.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		missing(t, "the reference file "+name+" is not beside the checkout")
	}
	return path
}

// File returns the path that an environment variable names.
func File(t testing.TB, variable, what string) string {
	t.Helper()
	path := os.Getenv(variable)
	if _, err := os.Stat(path); err != nil {
		missing(t, variable+" does not name "+what)
	}
	return path
}

func missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
