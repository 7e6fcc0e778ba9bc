package daemon_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const missing = `"env:TOCSIN_NEVER_SET"`

// checkFaults returns the faults that `tocsin check` finds.
func (s *site) checkFaults() string {
	s.T.Helper()
	settings, err := config.Load(s.SettingsFile)
	s.Must(err)
	return sitetest.Findings(s.Context(), daemon.Options{Config: settings, Log: s.log, Clock: s.Time}, checks.Fault)
}

func (s *site) restartWithSettings(oldAndNew ...string) {
	s.T.Helper()
	s.RestartWith(func() {
		s.Must(os.WriteFile(s.SettingsFile, []byte(strings.NewReplacer(oldAndNew...).Replace(s.written)), 0o600))
	})
}

func TestABrokenPartIsTurnedOffAtStartButRefusedByAReloadAndTheCheck(t *testing.T) {
	templates := t.TempDir()
	const typo = "[templates.closure]\ntext = 'At {plcae}.'"
	if err := os.WriteFile(filepath.Join(templates, "en.toml"), []byte(typo), 0o600); err != nil {
		t.Fatal(err)
	}
	const never = "TOCSIN_NEVER_SET"
	for part, c := range map[string]struct{ old, new, cause string }{
		"the webhook chat":      {"#end", "[[webhooks]]\nname = 'chat'\nformat = 'slack'\nurl = " + missing, never},
		"the webhook signs":     {"#end", "[[webhooks]]\nname = 'signs'\nurl = 'http://127.0.0.1:1'\nsecret = 'short'", "signs"},
		"the trigger panic":     {"#end", strings.Replace(panicButton, `"`+panicSecret+`"`, missing, 1), never},
		"the speaker science#2": {"#end", "[[pa]]\nzone = 'science'\nkind = 'http'\naddress = " + missing, never},
		"the speaker library#2": {"#end", "[[pa]]\nzone = 'library'\nkind = 'rtp'\naddress = 'nonsense'", "library#2"},
		"texts and calls through backup": {
			"#end", "[[twilio.senders]]\nname = 'backup'\nfrom = '+12025550101'\naccount_sid = 'AC1'\nauth_token = " + missing, never,
		},
		"email through spare": {
			"#end", "[[smtp.relays]]\nname = 'spare'\naddress = '127.0.0.1:1'\nusername = 'u'\npassword = " + missing, never,
		},
		"the heartbeat": {"#end", "[heartbeat]\nurl = " + missing, never},
		"every trigger that is fired by mail": {
			"#end", panicButton + "[trigger_mail]\nlisten = '127.0.0.1:0'\ncert_file = 'no.pem'\nkey_file = 'no.pem'", "no.pem",
		},
		"the wording of templates.closure in en.toml": {"#top", fmt.Sprintf("templates = %q", templates), "plcae"},
	} {
		t.Run(part, func(t *testing.T) {
			s := start(t, sitetest.Options{Top: "alarms.notify = ['val']\n#top", Sections: "#end"})
			client := s.As(auth.Dispatch)
			s.restartWithSettings(c.old, c.new)

			client.Get("/alarms").Expect(http.StatusOK, "WITHOUT: "+part+".")
			s.ExpectText("val", 1, "ALARM", part)
			s.Fetch("/readyz", "").Expect(http.StatusOK)
			alert := client.Issue(lockdown)
			s.ExpectTexts("ana", "Lockdown!")
			if d := client.Status(alert).Deliveries; d.Email.Sent != 5 || d.PA.Sent+d.PA.Delivered != 3 {
				t.Errorf("the deliveries are %+v", d)
			}
			s.Contains(s.Logged(), c.cause)
			s.Contains(s.checkFaults(), c.cause)
			s.Contains(fmt.Sprint(s.reload(c.old, c.new)), c.cause)

			s.Must(s.reload())
			s.NotContains(client.Get("/alarms").Body, "WITHOUT")
		})
	}
}

func TestTheOtherChannelsWorkWithoutTheOnlySender(t *testing.T) {
	posted := make(chan struct{}, 10)
	chat := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { posted <- struct{}{} }))
	t.Cleanup(chat.Close)
	const hook = "[[webhooks]]\nname = %q\nformat = 'slack'\nurl = %q\n"
	s := start(t, sitetest.Options{Sections: fmt.Sprintf(hook+hook, "lost", chat.URL+"/lost", "chat", chat.URL)})
	client := s.As(auth.Dispatch)
	s.restartWithSettings(sitetest.AuthToken, "env:TOCSIN_NEVER_SET", chat.URL+"/lost", "file:lost")

	client.Get("/alarms").Expect(http.StatusOK, "texts and calls through twilio; the webhook lost.")
	alert := client.Issue(`{"action": "lockdown", "zones": ["main"], "channels": ["sms", "email", "pa"]}`)
	s.WaitIdle()
	if d := client.Status(alert).Deliveries; d.Email.Sent != 5 || len(posted) != 1 {
		t.Errorf("there were %d posts, and the deliveries are %+v", len(posted), d)
	}
}

func TestTextsWaitForTheOnlySenderToBeFixed(t *testing.T) {
	s := start(t, sitetest.Options{})
	client := s.As(auth.Dispatch)
	s.restartWithSettings(sitetest.AuthToken, "env:TOCSIN_NEVER_SET")

	client.Post("/alerts/preview", lockdown).Expect(http.StatusOK, "NO texts can go out")
	client.Post("/alerts", `{"action": "hold", "zones": ["main"], "channels": ["sms"]}`).
		Expect(http.StatusUnprocessableEntity, "NO texts can go out")
	alert := client.Issue(lockdown)
	s.WaitUntil("the email has gone", func() bool { return client.Status(alert).Deliveries.Email.Sent == 5 })
	if texts := client.Status(alert).Deliveries.SMS; texts.Queued == 0 || texts.Failed > 0 {
		t.Errorf("the texts are %+v", texts)
	}

	director := s.As(auth.Director)
	mistake := director.Issue(`{"action": "secure", "zones": ["main"], "replace": ["1"]}`)
	s.WaitIdle()
	director.Post(mistake+"/retract", `{}`).Expect(http.StatusOK, "NO texts can go out")

	s.Must(s.reload())
	s.ExpectTexts("ana", "Lockdown!", "False alarm")
	director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("ana", "Lockdown!", "False alarm", "released")
}

func TestATriggerThatIsOffTakesNoSecretAndAlarmsWhenTried(t *testing.T) {
	s := start(t, sitetest.Options{Sections: panicButton})
	client := s.As(auth.Dispatch)
	s.restartWithSettings(panicSecret, "env:TOCSIN_NEVER_SET")
	s.Fetch("/triggers/panic", "help").Expect(http.StatusUnauthorized)
	s.Fetch("/triggers/panic?secret="+panicSecret, "help").Expect(http.StatusUnauthorized)
	client.Get("/alarms").Expect(http.StatusOK, "turned OFF", "may be a real emergency")
	s.ExpectTexts("ana")
}

func TestAnUnreadableSentLogStopsNothing(t *testing.T) {
	database := filepath.Join(t.TempDir(), "tocsin.db")
	s := start(t, sitetest.Options{Database: database})
	client := s.As(auth.Dispatch)
	s.RestartWith(func() { s.Must(os.Mkdir(database+"-sent-0", 0o700)) }) // which even root cannot read as a file

	client.Get("/alarms").Expect(http.StatusOK, "log of sent messages")
	client.Issue(lockdown)
	s.ExpectTexts("ana", "Lockdown!")
	s.Contains(s.checkFaults(), "sent log cannot be used")

	s.RestartWith(func() { s.Must(os.Remove(database + "-sent-0")) })
	s.NotContains(client.Get("/alarms").Body, "WITHOUT")
}
