package compat

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

// A program is the path of a built tocsin.
type program string

func build(source, dest string) (program, error) {
	// The program links faster with no symbols.
	_, err := output(commandIn(source, "go", "build", "-buildvcs=false", "-ldflags=-s", "-o", dest, "./cmd/tocsin"))
	return program(dest), err
}

var buildOnce = sync.OnceValues(func() (program, error) { return build(testenv.Root(), filepath.Join(scratch, "tocsin")) })

// currentProgram returns the program as this tree builds it.
func currentProgram(t *testing.T) program {
	t.Helper()
	built, err := buildOnce()
	must(t, err)
	return built
}

// command runs in a site's folder, with that site's settings.
func (p program) command(folder string, args ...string) *exec.Cmd {
	return commandIn(folder, string(p), append(args, "--config", settingsFile)...)
}

func (p program) run(t *testing.T, folder string, args ...string) string {
	t.Helper()
	return mustOutput(t, p.command(folder, args...))
}

func commandIn(folder, name string, args ...string) *exec.Cmd {
	command := exec.Command(name, args...)
	command.Dir = folder
	return command
}

// output returns what a command printed on stdout. An error also has what it printed on stderr.
func output(command *exec.Cmd) (string, error) {
	stdout, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%s%s", command, err, stdout, exit.Stderr)
	}
	return strings.TrimSpace(string(stdout)), err
}

func mustOutput(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	stdout, err := output(command)
	must(t, err)
	return stdout
}
