package checks_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

type site struct{ *sitetest.Site }

func start(t *testing.T, options sitetest.Options) site {
	t.Helper()
	t.Parallel()
	// The daemon's own address is in use, so a check's temporary server gets a port that receives no traffic.
	options.Top = `listen = "127.0.0.1:0"`
	return site{sitetest.Start(t, options)}
}

// options loads the site's settings with some text replaced, as a command beside the daemon would.
func (s site) options(replacements ...string) daemon.Options {
	s.T.Helper()
	text, err := os.ReadFile(s.SettingsFile)
	s.Must(err)
	changed := s.SettingsFile + ".changed"
	s.Must(os.WriteFile(changed, []byte(strings.NewReplacer(replacements...).Replace(string(text))), 0o600))
	settings, err := config.Load(changed)
	s.Must(err)
	return daemon.Options{Config: settings, Log: slog.New(slog.DiscardHandler), Clock: s.Time}
}

// runChecks returns a line for each finding.
func (s site) runChecks(replacements ...string) string {
	s.T.Helper()
	var report strings.Builder
	for _, result := range daemon.RunProbes(s.Context(), s.options(replacements...)) {
		for _, finding := range result.Findings {
			fmt.Fprintf(&report, "%s %s: %s\n", finding.Level, result.Name, finding.Text)
		}
	}
	s.NotContains(report.String(), sitetest.AuthToken)
	return report.String()
}

const reportLine = "[eoc]\npositions = [{ id = \"director\", line = [\"ana\", \"cy\"] }]\n"

func TestAHealthySitePassesAndNobodyIsAlerted(t *testing.T) {
	s := start(t, sitetest.Options{Sections: reportLine})
	if requests := s.Carrier.Requests(); requests != 0 {
		t.Fatalf("starting made %d requests to the carrier", requests)
	}
	report := s.runChecks()
	s.Contains(report, "ok database", "ok records", "ok texts (twilio)", "ok calls (twilio)", "ok email (smtp)", "ok templates",
		"ok succession", "ok speech", "ok public URL", "ok speed: 6 phones", "note backups", "note self-test", "private address")
	s.NotContains("\n"+report, "\nfault ")
	s.WaitIdle()
	if sent := len(s.Carrier.Texts()) + len(s.Carrier.Calls()) + len(s.Relay.Mails()) + len(s.PA.Announcements()); sent != 0 {
		t.Errorf("%d things were sent", sent)
	}
}

func TestEachFaultIsFoundBesideTheOthersWithItsFix(t *testing.T) {
	s := start(t, sitetest.Options{Sections: reportLine + "[backup]\nfolder = \"backups\"\n"})
	report := s.runChecks(sitetest.AuthToken, strings.Repeat("0", 32), `"cy"`, `"nobody"`, `"backups"`, `"no/such/folder"`,
		`tls = "none"`, `tls = "starttls"`,
		"segments_per_second = 1000000.000000", "segments_per_second = 0.01", "[eoc]", "[alerts]\nexpire_after = \"5m\"\n[eoc]")
	s.Contains(report, "fault texts (twilio): the credentials were refused", "copy account_sid and auth_token",
		"fault email (smtp)", "fault succession", "nobody", "fault backups", "correct backup.folder",
		"fault speed: 6 phones at 0.01 segments a second", "would never be sent", "ok database", "ok public URL")

	s.Contains(s.runChecks(sitetest.AuthToken, "env:TOCSIN_NO_SUCH_SECRET"), "fault channels", "is empty", "a reload is refused")
	s.Contains(s.runChecks("[eoc]", "[heartbeat]\nurl = \"hush-hush\"\n[eoc]"),
		"fault settings: heartbeat.url is not a web address")
}

func TestThePublicURLMustLeadToThisVerySite(t *testing.T) {
	s := start(t, sitetest.Options{})
	other := sitetest.Start(t, sitetest.Options{})
	ours, err := url.Parse(s.URL())
	s.Must(err)
	serve := func(handler http.Handler) string {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		return server.URL
	}
	linksOnly := http.NewServeMux()
	linksOnly.Handle("/r/", httputil.NewSingleHostReverseProxy(ours))
	selfSigned := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(ours))
	selfSigned.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	selfSigned.StartTLS()
	defer selfSigned.Close()
	otherServer := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") })
	hangsUp := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })

	for want, address := range map[string]string{
		"ok public URL":                        serve(httputil.NewSingleHostReverseProxy(ours)),
		"a Tocsin with another database":       other.URL(),
		"something that is not Tocsin":         serve(otherServer),
		"/twilio/check answered with HTTP 404": serve(linksOnly),
		"breaks Twilio's signatures":           serve(http.RedirectHandler(s.URL(), http.StatusFound)),
		"from a public authority":              selfSigned.URL,
		"cannot be reached from here":          serve(hangsUp),
	} {
		s.Contains(s.runChecks(s.Config.PublicURL+`"`, address+`"`), want)
	}
}

func TestWithTheDaemonStoppedTheCheckAnswersInItsPlace(t *testing.T) {
	s := start(t, sitetest.Options{})
	address := s.Listener.Addr().(*net.TCPAddr).String()
	s.RestartWith(func() {
		s.Contains(s.runChecks(`"127.0.0.1:0"`, `"`+address+`"`), "ok public URL", "answered in its place")
	})
}

func TestProbesRunSideBySideAndOneThatHangsIsLeftBehind(t *testing.T) {
	t.Parallel()
	var barrier sync.WaitGroup
	barrier.Add(2)
	concurrent := checks.Probe{Run: func(context.Context) []checks.Finding {
		barrier.Done()
		barrier.Wait()
		return checks.OK.Findingf("met")
	}}
	hangs := checks.Probe{Run: func(context.Context) []checks.Finding {
		<-t.Context().Done()
		return nil
	}}
	results := checks.Run(t.Context(), []checks.Probe{hangs, concurrent, concurrent}, time.Second)
	if len(results[0].Faults()) != 1 || results[1].Findings[0].Text != "met" {
		t.Errorf("got %+v", results)
	}
}
