package daemon_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	lockdown    = `{"action": "lockdown", "zones": ["main"]}`
	panicSecret = "a-secret-of-sixteen"
	panicButton = `
[[triggers]]
name = "panic"
secret = "` + panicSecret + `"
action = "lockdown"
zones = ["science"]
auto = true
`
)

// A site is a test site that can be reloaded.
type site struct {
	*sitetest.Site
	written string
	// waiting is closed when a reloaded daemon says that the next reload must wait.
	waiting chan struct{}
	log     *slog.Logger
}

func start(t *testing.T, options sitetest.Options) *site {
	t.Helper()
	t.Parallel()
	s := &site{Site: sitetest.Start(t, options), waiting: make(chan struct{})}
	written, err := os.ReadFile(s.SettingsFile)
	s.Must(err)
	s.written = string(written)
	s.log = slog.New(slog.NewTextHandler(logTrigger{"reload is waiting", sync.OnceFunc(func() { close(s.waiting) })}, nil))
	return s
}

// A logTrigger calls a function when given text is logged.
type logTrigger struct {
	words   string
	onMatch func()
}

func (c logTrigger) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte(c.words)) {
		c.onMatch()
	}
	return len(line), nil
}

// reload edits the first settings, replacing each old text with a new one, and reloads every daemon.
func (s *site) reload(oldAndNew ...string) (err error) {
	s.T.Helper()
	if err := os.WriteFile(s.SettingsFile, []byte(strings.NewReplacer(oldAndNew...).Replace(s.written)), 0o600); err != nil {
		return err
	}
	load := func() (*config.Config, *slog.Logger, error) {
		settings, err := config.Load(s.SettingsFile)
		return settings, s.log, err
	}
	singleNode := s.Leader == s.Daemon
	if s.Daemon, err = s.Reload(s.Context(), load); singleNode {
		s.Leader = s.Daemon
	} else if err == nil {
		s.Leader, err = s.Leader.Reload(s.Context(), load)
	}
	return err
}

// reloadDuring checks that a reload waits for something to finish.
func (s *site) reloadDuring(begin, finish func()) {
	s.T.Helper()
	s.Must(s.reload()) // so that it logs to our logTrigger
	begin()
	reloaded := make(chan error, 1)
	go func() { reloaded <- s.reload() }()
	select {
	case <-s.waiting:
	case err := <-reloaded:
		s.T.Fatalf("the reload did not wait, and gave %v", err)
	}
	finish()
	s.Must(<-reloaded)
}

func TestAReloadTakesUpNewSettings(t *testing.T) {
	s := start(t, sitetest.Options{})
	apiClient, url := s.As(auth.Dispatch), s.URL()
	s.Must(s.reload("Test College", "Renamed College", `name = "Library"`, `name = "Learning Center"`))
	apiClient.Issue(`{"action": "lockdown", "zones": ["library"]}`)
	s.ExpectText("cy", 1, "Renamed College", "Learning Center")
	s.Fetch(url+"/status", "").Expect(http.StatusOK, "Learning Center")
}

func TestSettingsThatFailAtAnyStageKeepTheOldOnes(t *testing.T) {
	s := start(t, sitetest.Options{Top: "#top", Sections: panicButton})
	apiClient, first := s.As(auth.Dispatch), s.Daemon
	for stage, c := range map[string]struct{ old, new, want string }{
		"reading the file":        {"#top", "nonsense", "line"},
		"checking it":             {"America/Los_Angeles", "Mars/Olympus", "timezone"},
		"finding a secret":        {sitetest.AuthToken, "env:TOCSIN_NEVER_SET", "TOCSIN_NEVER_SET"},
		"opening a channel":       {`kind = "http"`, `kind = "rtp"`, "speaker"},
		"loading the certificate": {"#top", `server = { cert_file = "no.pem", key_file = "no.pem" }`, "cert_file"},
		"building a service":      {panicSecret, "short", "under 16 characters"},
		"a new address":           {"#top", `listen = "127.0.0.1:1"`, "listen cannot change without a restart"},
		"a new database":          {"database = ", "database = 'other.db' #", "database cannot change without a restart"},
	} {
		err := s.reload("Test College", "Renamed College", c.old, c.new)
		if err == nil || !strings.Contains(err.Error(), c.want) || s.Daemon != first {
			t.Errorf("%s: got %v, want %q", stage, err, c.want)
		}
	}
	apiClient.Get("/alarms").Expect(http.StatusOK, "new settings were refused")
	s.Contains(s.scrape(apiClient), "tocsin_settings_ok 0")
	apiClient.Issue(lockdown)
	s.ExpectText("ana", 1, "Test College")

	s.Must(s.reload())
	s.NotContains(apiClient.Get("/alarms").Body, "new settings were refused")
	s.Contains(s.scrape(apiClient), "tocsin_settings_ok 1")
}

func TestReloadsInMidAlertRefuseNothingAndLoseOrRepeatNoMessage(t *testing.T) {
	const size, reloads = 240, 4
	people := make([]contacts.Person, size)
	for i := range people {
		people[i] = sitetest.Person(fmt.Sprint("p", i), i, "main")
	}
	s := start(t, sitetest.Options{People: people})
	apiClient := s.As(auth.Dispatch)
	alert := apiClient.Issue(lockdown)

	var requesters sync.WaitGroup
	done := make(chan struct{})
	for _, path := range []string{"/status", "/api/v1" + alert} {
		request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.URL()+path, nil)
		s.Must(err)
		request.Header.Set("Authorization", "Bearer "+apiClient.Token)
		requesters.Go(func() { requestUntilDone(t, request, done) })
	}
	for i := range reloads {
		s.Must(s.Carrier.WaitTexts(s.Context(), i*size/reloads/2))
		s.Must(s.reload())
	}
	close(done)
	requesters.Wait()
	s.WaitIdle()

	for _, person := range people {
		if texts, mails := len(s.Texts(person.ID)), len(s.Relay.MailsTo(person.Emails[0])); texts != 1 || mails != 1 {
			t.Fatalf("%s got %d texts and %d emails", person.ID, texts, mails)
		}
	}
	if delivered := apiClient.Status(alert).Deliveries.SMS.Delivered; delivered != size {
		t.Errorf("%d of %d receipts came through", delivered, size)
	}
}

func requestUntilDone(t *testing.T, request *http.Request, done <-chan struct{}) {
	request.Close = true // or the client would quietly repeat a request whose connection was dropped
	for {
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Error(err)
			return
		}
		response.Body.Close()
		if response.StatusCode != http.StatusOK {
			t.Errorf("%s: %s", request.URL.Path, response.Status)
		}
		select {
		case <-done:
			return
		default:
		}
	}
}

func TestAReloadWaitsForThePageBeingSpoken(t *testing.T) {
	begun, spoken := make(chan struct{}, 10), make(chan struct{})
	speaker := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		begun <- struct{}{}
		<-spoken
	}))
	t.Cleanup(speaker.Close)
	s := start(t, sitetest.Options{Sections: fmt.Sprintf("[[pa]]\nzone = 'valley'\nkind = 'http'\naddress = %q", speaker.URL)})
	s.reloadDuring(func() {
		s.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["valley"]}`)
		<-begun
	}, func() { close(spoken) })
	s.WaitIdle()
	if len(begun) > 0 {
		t.Error("the page was made again")
	}
}

func TestAReloadWaitsForATriggersMailAndKeepsItsSocket(t *testing.T) {
	s := start(t, sitetest.Options{Sections: panicButton + "[trigger_mail]\nlisten = '127.0.0.1:0'"})
	address, err := s.TriggerMail.Address(s.Context())
	s.Must(err)
	var panel *smtp.Client
	signIn := func() {
		panel, err = smtp.Dial(address)
		s.Must(err)
		s.Must(panel.Auth(sasl.NewPlainClient("", "panic", panicSecret)))
	}
	s.reloadDuring(signIn, func() {
		s.Must(panel.SendMail("panel@example.org", []string{"panic@tocsin.internal"}, strings.NewReader("Subject: Help\r\n\r\n")))
		s.Must(panel.Quit())
	})
	s.ExpectText("ana", 1, "Lockdown")
	signIn() // port 0 would have given a new socket another port
	s.Must(panel.Quit())
}
