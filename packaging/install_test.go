package packaging

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A shell runs commands in one folder, with one environment.
type shell struct {
	t      *testing.T
	folder string
	env    []string
}

func (s shell) command(program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir, command.Env = s.folder, s.env
	command.Stdin = strings.NewReader("correct horse battery\n")
	return command
}

func (s shell) run(program string, args ...string) string {
	s.t.Helper()
	output, err := s.command(program, args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s %s: %v\n%s", program, args, err, output)
	}
	return strings.TrimSpace(string(output))
}

// The clone has only what is committed, and is gone before anything runs. To save
// compiling twice, the packages are made of the program that go install built.
func TestEachWayOfInstallingSendsAnAlertOutsideTheCheckout(t *testing.T) {
	for _, tool := range []string{"git", "dpkg-deb", "readelf", "systemd-analyze"} {
		testenv.Program(t, tool)
	}
	work := t.TempDir()
	installed := filepath.Join(work, "go", "tocsin")
	sh := shell{t, work, append(os.Environ(), "GOBIN="+filepath.Dir(installed), "PROGRAM="+installed, "DIST=dist", "VERSION=1.2.3")}
	sh.run("git", "clone", "--quiet", "--depth=1", "file://"+testenv.Root(), "clone")
	sh.run("go", "install", "-C", "clone", "-buildvcs=true", "./cmd/tocsin") // the default, unless GOFLAGS says otherwise
	must(t, os.RemoveAll(filepath.Join(work, "clone")))
	if version := sh.run(installed, "version"); strings.Contains(version, "unknown") {
		t.Errorf("it says that it is %s", version)
	}

	built := strings.Fields(sh.run(filepath.Join(testenv.Root(), "packaging", "build")))
	sh.run("dpkg-deb", "--extract", built[0], "deb")
	sh.run("tar", "--extract", "--file", built[1])
	for _, path := range []string{"share/bash-completion/completions/tocsin", "share/doc/tocsin/config.example.toml"} {
		sh.run("test", "-s", "deb/usr/"+path, "-a", "-s", "tocsin-1.2.3/"+path)
	}
	sh.run("grep", "^ExecStart=/usr/local/bin/tocsin ", "tocsin-1.2.3/lib/systemd/system/tocsin.service")
	sh.run("systemd-analyze", "security", "--offline=true", "--threshold=16", "deb/usr/lib/systemd/system/tocsin.service")

	for _, program := range []string{"go/tocsin", "deb/usr/bin/tocsin", "tocsin-1.2.3/bin/tocsin"} {
		t.Run(program, func(t *testing.T) { sendAlert(t, filepath.Join(work, program)) })
	}
}

const twilioSection = "[twilio]\naccount_sid = %q\nauth_token = %q\nfrom = %q\nbase_url = %q\n"

func sendAlert(t *testing.T, tocsin string) {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	phones, err := twiliosim.Start(twiliosim.Options{AccountSID: sitetest.AccountSID, AuthToken: sitetest.AuthToken})
	must(t, err)
	defer phones.Close()

	sh := shell{t, t.TempDir(), []string{"PATH=/nowhere"}}
	sh.run(tocsin, "init", "--config=site.toml", "--name=New College", "--timezone=America/Denver",
		"--admin=pat", "--listen=127.0.0.1:0")
	settings, err := os.OpenFile(filepath.Join(sh.folder, "site.toml"), os.O_APPEND|os.O_WRONLY, 0)
	must(t, err)
	fmt.Fprintf(settings, twilioSection, sitetest.AccountSID, sitetest.AuthToken, sitetest.Number, phones.URL())
	must(t, settings.Close())
	must(t, os.WriteFile(filepath.Join(sh.folder, "roster.csv"), []byte("id,name,phone,zones\nana,Ana,+18055550101,main\n"), 0o600))
	sh.run(tocsin, "contacts", "import", "--config=site.toml", "roster.csv")
	token := sh.run(tocsin, "token", "create", "--config=site.toml", "--name=desk", "--role=dispatch")

	daemon := sitetest.Serve(t, sh.command(tocsin, "serve", "--config=site.toml"))
	sh.env = append(sh.env, "TOCSIN_URL="+daemon.URL, "TOCSIN_TOKEN="+token)
	sh.run(tocsin, "alert", "lockdown", "--zone=main")
	text, err := phones.WaitText(ctx, "+18055550101", 1)
	if err != nil || !strings.Contains(text.Body, "New College: Lockdown!") {
		t.Errorf("Ana got %q and %v", text.Body, err)
	}
}
