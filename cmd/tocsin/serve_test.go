package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/apiclient"
)

const signalSettings = `
name = "Test College"
timezone = "UTC"
listen = "127.0.0.1:0"
zones = [{ id = "main", name = "Main Campus" }]
twilio = { account_sid = %q, auth_token = %q, from = %q, base_url = %q, segments_per_second = 1000, concurrency = 2 }
`

func TestSignalsReloadAndStopTheDaemonAndASecondIsRefused(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	phones, err := twiliosim.Start(twiliosim.Options{AccountSID: sitetest.AccountSID, AuthToken: sitetest.AuthToken})
	must(t, err)
	defer phones.Close()
	text := fmt.Sprintf(signalSettings, sitetest.AccountSID, sitetest.AuthToken, sitetest.Number, phones.URL())
	people := sitetest.DefaultRoster()
	for i := range people {
		people[i].Zones = []string{"main"}
	}
	settings, token := newSite(t, people, text)

	manager, err := net.ListenPacket("unixgram", filepath.Join(shortFolder(t), "notify"))
	must(t, err)
	defer manager.Close()
	context.AfterFunc(ctx, func() { manager.Close() })
	expectNotify := func(want string) {
		t.Helper()
		message := make([]byte, 200)
		n, _, err := manager.ReadFrom(message)
		if err != nil || !strings.Contains(string(message[:n]), want) {
			t.Fatalf("systemd was told %q and %v, want %q", message[:n], err, want)
		}
	}

	daemon := exec.CommandContext(ctx, "tocsin", "serve", "--config", settings)
	daemon.Env = append(os.Environ(), "NOTIFY_SOCKET="+manager.LocalAddr().String())
	log, err := daemon.StderrPipe()
	must(t, err)
	must(t, daemon.Start())
	lines := bufio.NewScanner(log)
	logged := func(pattern string) []string {
		t.Helper()
		for wanted := regexp.MustCompile(pattern); lines.Scan(); {
			if match := wanted.FindStringSubmatch(lines.Text()); match != nil {
				return match
			}
		}
		t.Fatalf("the daemon never logged %s", pattern)
		return nil
	}
	reloadWith := func(text string) {
		must(t, os.WriteFile(settings, []byte(text), 0o600))
		must(t, daemon.Process.Signal(syscall.SIGHUP))
	}
	url := logged(`msg=ready url=(\S+)`)[1]
	expectNotify("READY=1")

	second, err := exec.CommandContext(ctx, "tocsin", "serve", "--config", settings).CombinedOutput()
	if err == nil || !strings.Contains(string(second), "another Tocsin daemon is using") {
		t.Errorf("a second daemon gave %v: %s", err, second)
	}
	reloadWith(text + fmt.Sprintf("log.level = '%s for +18055550101'", sitetest.AuthToken))
	logged(`NOT reloaded.*log.level ."\[hidden\] for \[phone\]`)
	expectNotify("OLD settings")
	reloadWith(text + "log.format = 'json'")
	logged(`^\{.*"msg":"reloaded"`)
	expectNotify("Serving at " + url)

	inFlight := phones.Hold(twiliosim.AfterAccepting)
	request := api.AlertRequest{Step: api.Step{Action: "lockdown"}, Zones: []string{"main"}}
	_, err = apiclient.Post[api.Sent](ctx, apiclient.Client{URL: url, Token: token}, "/alerts", request)
	must(t, err)
	must(t, inFlight.Wait(ctx, 2))
	must(t, daemon.Process.Signal(syscall.SIGTERM))
	expectNotify("STOPPING=1")
	inFlight.Release()
	logged(`"msg":"stopped"`)
	must(t, daemon.Wait())

	restarted := sitetest.Serve(t, exec.Command("tocsin", "serve", "--config", settings))
	for _, person := range people {
		_, err := phones.WaitText(ctx, person.Phones[0].Number, 1)
		must(t, err)
	}
	must(t, restarted.Process.Signal(syscall.SIGTERM))
	must(t, restarted.Wait())
	if sent := len(phones.Texts()); sent != len(people) {
		t.Errorf("%d people got %d texts", len(people), sent)
	}
}

// shortFolder is for a socket, whose path has room for about 100 bytes.
func shortFolder(t *testing.T) string {
	folder, err := os.MkdirTemp("", "")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(folder) })
	return folder
}
