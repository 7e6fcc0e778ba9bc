package twilio_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

const (
	apiKey    = "SK0123456789abcdef0123456789abcdef"
	apiSecret = "SecretOfTheKeySecretOfTheKeySecr"
	service   = "MGaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	verified  = "+18055550177"
)

func startAccount(t *testing.T, options twiliosim.Options) *twiliosim.Carrier {
	simulator, err := twiliosim.Start(options)
	check(t, err)
	t.Cleanup(simulator.Close)
	return simulator
}

func keyedAccount() twiliosim.Options {
	return twiliosim.Options{
		AccountSID: accountSID, AuthToken: authToken, APIKey: apiKey, APISecret: apiSecret,
		Senders: []string{collegeNumber, "55512", service}, CallerIDs: []string{verified},
	}
}

type checker interface {
	Check(context.Context) error
}

func TestCheckSendsNothingAndSaysWhatToCorrect(t *testing.T) {
	type config = twilio.Config
	cases := []struct {
		rule   string
		open   func(testing.TB, twilio.Config) notify.Channel
		change func(*config)
		want   string
	}{
		{"the account's number passes", newSMS, func(*config) {}, ""},
		{"its short code passes", newSMS, func(c *config) { c.From = "55512" }, ""},
		{"its service passes", newSMS, func(c *config) { c.From = service }, ""},
		{"a key alone passes", newSMS, func(c *config) { c.AuthToken, c.APIKey, c.APISecret = "", apiKey, apiSecret }, ""},
		{"a wrong token fails", newSMS, func(c *config) { c.AuthToken += "0" }, "copy account_sid and auth_token"},
		{"a wrong token fails beside a good key", newSMS,
			func(c *config) { c.AuthToken, c.APIKey, c.APISecret = "wrong", apiKey, apiSecret }, "auth_token"},
		{"a wrong key fails beside a good token", newSMS, func(c *config) { c.APIKey, c.APISecret = apiKey, "wrong" }, "api_secret"},
		{"another's number fails", newSMS, func(c *config) { c.From = verified }, "not one of this account's numbers"},
		{"another's short code fails", newSMS, func(c *config) { c.From = "55513" }, "short codes"},
		{"another's service fails", newSMS, func(c *config) { c.From = service[:33] + "b" }, "Messaging Services"},
		{"a wrong base_url fails", newSMS, func(c *config) { c.BaseURL += "/api" }, "check base_url"},
		{"calls pass from the account's number", newVoice, func(*config) {}, ""},
		{"calls pass from a verified number", newVoice, func(c *config) { c.From, c.CallerID = service, verified }, ""},
		{"calls fail from any other", newVoice, func(c *config) { c.CallerID = phone }, "set caller_id"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			simulator := startAccount(t, keyedAccount())
			settings := configFor(simulator.URL())
			c.change(&settings)
			wantCheck(t, c.open(t, settings), c.want)
			if simulator.Requests() > 0 {
				t.Error("something was sent")
			}
		})
	}
}

func wantCheck(t *testing.T, channel notify.Channel, want string) {
	t.Helper()
	err := channel.(checker).Check(t.Context())
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("Check returned %v, want %q", err, want)
	}
	for _, secret := range []string{accountSID, authToken, apiKey, apiSecret} {
		if err != nil && strings.Contains(err.Error(), secret) {
			t.Errorf("%v reveals a secret", err)
		}
	}
}

func TestCheckReportsProblemsThatAreNotInTheSettings(t *testing.T) {
	simulator := startAccount(t, twiliosim.Options{AccountSID: accountSID, AuthToken: authToken, Trial: true})
	sms := newSMS(t, configFor(simulator.URL()))
	wantCheck(t, sms, "trial account")
	simulator.Outage()
	wantCheck(t, sms, "trouble at Twilio")
	simulator.Close()
	wantCheck(t, sms, "firewall")

	suspended := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(`{"status": "suspended"}`)) })
	wantCheck(t, newSMS(t, configFor(suspended.URL)), "suspended")
}

func TestAnAPIKeySendsInPlaceOfTheToken(t *testing.T) {
	simulator := startAccount(t, keyedAccount())
	settings := configFor(simulator.URL())
	settings.AuthToken, settings.APIKey, settings.APISecret = "stale", apiKey, apiSecret
	settings.From, settings.CallerID = service, collegeNumber
	for _, channel := range []notify.Channel{newSMS(t, settings), newVoice(t, settings)} {
		_, err := channel.Send(t.Context(), channeltest.Message(phone, "Hold!"))
		check(t, err)
	}
	if text, call := simulator.Texts()[0], simulator.Calls()[0]; text.From != service || call.From != collegeNumber {
		t.Errorf("the text came from %s and the call from %s", text.From, call.From)
	}

	simulator.Outage()
	_, err := newSMS(t, settings).Send(t.Context(), channeltest.Message(phone, "Hold!"))
	if err == nil || strings.Contains(err.Error(), apiSecret) || strings.Contains(err.Error(), apiKey) {
		t.Errorf("got %v, want a failure that does not reveal the key", err)
	}
}

// twoAccounts returns senders that note each text dropped as "FROM CAUSE".
func twoAccounts(t *testing.T, dropped chan<- string) (simulators []*twiliosim.Carrier, senders []twilio.Config) {
	for _, sender := range []twilio.Config{configFor(""), {AccountSID: "AC2", AuthToken: "second-token", From: service}} {
		simulator := startAccount(t, twiliosim.Options{AccountSID: sender.AccountSID, AuthToken: sender.AuthToken})
		sender.BaseURL = simulator.URL()
		sender.OnDropped = func(failure *notify.Failure) { dropped <- sender.From + " " + string(failure.Cause) }
		simulators, senders = append(simulators, simulator), append(senders, sender)
	}
	return simulators, senders
}

func TestWebhooksFromEveryAccountAreTakenAndFromNoOther(t *testing.T) {
	dropped, heard := make(chan string, 2), &recordingListener{answer: "Noted."}
	simulators, senders := twoAccounts(t, dropped)
	server := httptest.NewUnstartedServer(nil)
	public := "http://" + server.Listener.Addr().String()
	senders[0].PublicURL, senders[1].PublicURL = public, public
	server.Config.Handler = twilio.NewWebhooks(senders, heard, slog.New(slog.DiscardHandler))
	server.Start()
	defer server.Close()

	otherAccount := startAccount(t, twiliosim.Options{AccountSID: "AC2", AuthToken: "third-token"})
	for i, simulator := range append(simulators, otherAccount) {
		simulator.SetInboundURL(public + "/twilio/sms")
		answer, err := simulator.Reply(t.Context(), phone, collegeNumber, "OK")
		if ours := i < len(senders); (answer == "Noted.") != ours {
			t.Errorf("account %d was answered %q, %v", i, answer, err)
		}
	}

	simulators[1].SetFault(service, twiliosim.Unregistered)
	_, err := newSMS(t, senders[1]).Send(t.Context(), channeltest.Message(phone, "Hold!"))
	check(t, errors.Join(err, simulators[1].WaitCallbacks(t.Context())))
	if got := <-dropped; got != service+" misconfigured" || len(dropped) > 0 {
		t.Errorf("dropped: %q and %d more", got, len(dropped))
	}
}

func TestATextIsLookedUpInWhicheverAccountHasIt(t *testing.T) {
	dropped := make(chan string, 1)
	simulators, senders := twoAccounts(t, dropped)
	logs, err := twilio.NewLogs(senders)
	check(t, err)
	defer logs.Close()
	lookUp := func(fault twiliosim.Fault) notify.Report {
		simulators[1].SetFault(phone, fault)
		receipt, err := newSMS(t, senders[1]).Send(t.Context(), channeltest.Message(phone, "Hold!"))
		check(t, err)
		report, err := logs.LookUp(t.Context(), receipt.ProviderID)
		check(t, err)
		return report
	}
	if report := lookUp(twiliosim.NoReceipts); report.Delivered || report.Failure != nil {
		t.Errorf("a text with no receipt reads %+v", report)
	}
	if report := lookUp(twiliosim.Landline); report.Failure.Cause != notify.NotMobile || <-dropped != service+" not_mobile" {
		t.Errorf("a text to a landline reads %+v", report)
	}
	for _, sid := range []string{"SM0", "../Calls", ""} {
		if _, err := logs.LookUp(t.Context(), sid); !errors.Is(err, twilio.ErrUnknownText) {
			t.Errorf("%q gave %v", sid, err)
		}
	}

	simulators[0].Outage()
	if report := lookUp(twiliosim.NoFault); !report.Delivered {
		t.Errorf("with the other account down, a delivered text reads %+v", report)
	}
	if _, err := logs.LookUp(t.Context(), "SM0"); channeltest.Cause(t, err) != notify.Unavailable {
		t.Errorf("a text that may be in the account that is down gave %v", err)
	}
}
