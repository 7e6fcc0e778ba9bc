package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestLDAPCommands(t *testing.T) {
	t.Parallel()
	server, settings := testenv.StartSlapd(t), filepath.Join(t.TempDir(), "tocsin.toml")
	server.AddPerson("ines")
	server.AddPerson("joe", "mobile: 555-0151")
	configure := func(section string) {
		site := "name = 'X'\ntimezone = 'UTC'\ndatabase = 'x.db'\nzones = [{id = 'main', name = 'Main'}]\n"
		if err := os.WriteFile(settings, []byte(site+section), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	expectRun := func(args string, status int, want string) {
		t.Helper()
		cmd := exec.Command("tocsin", append(strings.Fields(args), "--config", settings)...)
		if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != status || !strings.Contains(string(output), want) {
			t.Fatalf("%s ended with %v, want %d and %q:\n%s", args, cmd.ProcessState, status, want, output)
		}
	}
	configure(server.Settings())
	expectRun("contacts ldap sync --dry-run", 0, "has no area code")
	expectRun("contacts ldap sync", 0, "2 added")
	server.Set("joe", "userAccountControl", "514")
	expectRun("contacts ldap sync --dry-run", 0, "This needs --force")
	expectRun("contacts ldap sync", 1, "add --force")
	expectRun("contacts ldap status", 1, "remove 1 of 2 people")
	expectRun("contacts ldap sync --force", 0, "1 removed")
	expectRun("contacts ldap status", 0, "lists 1 person")
	expectRun("contacts ldap detach", 1, "still on")
	configure("")
	expectRun("check", 0, "ldap detach")
	expectRun("contacts ldap detach", 0, "Detached 1 person")
}
