package compat

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const commandsFile = "commands.txt"

func TestCommandsAndFlagsAreKept(t *testing.T) {
	testenv.Slow(t, "runs the program once for each command")
	current := listCommands(t, currentProgram(t))
	eachRelease(t, func(r release) { expectKept(r.T, r.readLines(commandsFile), current) })
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][\w-]*) `)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
)

// listCommands reads the help of a command and of those under it. It returns a line for each command and each flag.
func listCommands(t *testing.T, p program, path ...string) []string {
	t.Helper()
	name := strings.Join(append([]string{"tocsin"}, path...), " ")
	help := mustOutput(t, exec.Command(string(p), slices.Concat(path, []string{"--help"})...))
	lines := []string{name}
	for _, flag := range flagLine.FindAllStringSubmatch(helpSection(help, "Flags")+helpSection(help, "Global Flags"), -1) {
		short, long, value := flag[1], flag[2], ""
		if flag[3] != "" {
			value = " VALUE"
		}
		if long == "--help" {
			continue
		}
		lines = append(lines, name+" "+long+value)
		if short != "" {
			lines = append(lines, name+" "+short+value)
		}
	}
	for _, command := range commandLine.FindAllStringSubmatch(helpSection(help, "Available Commands"), -1) {
		lines = append(lines, listCommands(t, p, slices.Concat(path, command[1:])...)...)
	}
	return lines
}

func helpSection(help, heading string) string {
	_, rest, _ := strings.Cut(help, "\n"+heading+":\n")
	section, _, _ := strings.Cut(rest, "\n\n")
	return section + "\n"
}
