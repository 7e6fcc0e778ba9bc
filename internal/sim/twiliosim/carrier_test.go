package twiliosim_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
)

const (
	accountSID = "ACabcdefabcdefabcdefabcdefabcdefab"
	authToken  = "fedcbafedcbafedcbafedcbafedcbafe"
	college    = "+18055550100"
	phone      = "+18055550101"

	messages = "/2010-04-01/Accounts/" + accountSID + "/Messages.json"
	calls    = "/2010-04-01/Accounts/" + accountSID + "/Calls.json"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, options twiliosim.Options) *twiliosim.Carrier {
	t.Helper()
	options.AccountSID, options.AuthToken = accountSID, authToken
	c, err := twiliosim.Start(options)
	must(t, err)
	t.Cleanup(c.Close)
	return c
}

// form is good for a text or a call until edits, which are names and values in turn, change it.
func form(edits ...string) url.Values {
	values := url.Values{"To": {phone}, "From": {college}, "Body": {"Hold!"}}
	values.Set("Twiml", "<Response><Say>Hi</Say></Response>")
	for edit := range slices.Chunk(edits, 2) {
		values.Set(edit[0], edit[1])
		if edit[1] == "" {
			values.Del(edit[0])
		}
	}
	return values
}

type response struct {
	SID  string `json:"sid"`
	Code int    `json:"code"`

	status int
	body   []byte
}

func send(ctx context.Context, address, token string, values url.Values) (response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(values.Encode()))
	if err != nil {
		return response{}, err
	}
	request.SetBasicAuth(accountSID, token)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	raw, err := http.DefaultClient.Do(request)
	if err != nil {
		return response{}, err
	}
	defer raw.Body.Close()
	r := response{status: raw.StatusCode}
	if r.body, err = io.ReadAll(raw.Body); err != nil || raw.Header.Get("Content-Type") != "application/json" {
		return r, err
	}
	err = json.Unmarshal(r.body, &r)
	return r, err
}

// post checks the status and error code, given as in "400 21211" or "201 0".
func post(t *testing.T, c *twiliosim.Carrier, path string, values url.Values, want string) response {
	t.Helper()
	r, err := send(t.Context(), c.URL()+path, authToken, values)
	must(t, err)
	if got := fmt.Sprint(r.status, r.Code); got != want {
		t.Fatalf("got %s, want %s: %s", got, want, r.body)
	}
	return r
}

const created = "201 0"

func TestBadRequestsAreRefused(t *testing.T) {
	say := func(words string) string { return "<Response><Say>" + words + "</Say></Response>" }
	tests := []struct {
		name, path string
		form       url.Values
		want       string
	}{
		{"another account", strings.Replace(messages, "ACa", "ACb", 1), form(), "404 20404"},
		{"an unknown resource", "/2010-04-01/Faxes.json", form(), "404 20404"},
		{"a text to nobody", messages, form("To", ""), "400 21604"},
		{"a text to a malformed number", messages, form("To", "555"), "400 21211"},
		{"a text from nobody", messages, form("From", ""), "400 21603"},
		{"a text from a malformed number", messages, form("From", "+0"), "400 21212"},
		{"a malformed service", messages, form("From", "", "MessagingServiceSid", "MG1"), "400 21701"},
		{"an empty text", messages, form("Body", ""), "400 21602"},
		{"a text over 1600 characters", messages, form("Body", strings.Repeat("ñ", 1601)), "400 21617"},
		{"no validity", messages, form("ValidityPeriod", "0"), "400 20001"},
		{"over ten hours' validity", messages, form("ValidityPeriod", "36001"), "400 20001"},
		{"an unknown RiskCheck", messages, form("RiskCheck", "off"), "400 20001"},
		{"a relative callback", messages, form("StatusCallback", "/status"), "400 21609"},
		{"a call to nobody", calls, form("To", ""), "400 21201"},
		{"a call from a short code", calls, form("From", "55501"), "400 21212"},
		{"a call with no script", calls, form("Twiml", ""), "400 21205"},
		{"unescaped TwiML", calls, form("Twiml", say("A & B")), "400 12100"},
		{"markup in speech", calls, form("Twiml", say("<b>A</b>")), "400 12100"},
		{"TwiML over 4000 characters", calls, form("Twiml", say(strings.Repeat("a", 4000))), "400 32018"},
		{"keys that phones lack", calls, form("SendDigits", "x12"), "400 21206"},
		{"ringing for over ten minutes", calls, form("Timeout", "601"), "400 20001"},
	}
	c := start(t, twiliosim.Options{})
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) { post(t, c, test.path, test.form, test.want) })
	}
	if r, err := send(t.Context(), c.URL()+messages, "wrong", form()); err != nil || r.status != 401 || r.Code != 20003 {
		t.Errorf("a wrong token gets %s with error %v", r.body, err)
	}
	if len(c.Texts())+len(c.Calls()) > 0 {
		t.Errorf("accepted %v and %v", c.Texts(), c.Calls())
	}
}

func TestHistoryIsKeptInOrderByNumber(t *testing.T) {
	noon := time.Date(2026, time.March, 2, 12, 0, 0, 0, time.UTC)
	c := start(t, twiliosim.Options{Clock: clock.NewFake(noon)})
	second := make(chan twiliosim.Text, 1)
	go func() {
		text, _ := c.WaitText(t.Context(), phone, 2)
		second <- text
	}()
	post(t, c, messages, form(), created)
	post(t, c, messages, form("To", "+18055550102"), created)
	sid := post(t, c, messages, form("Body", "All Clear."), created).SID
	post(t, c, calls, form(), created)

	want := twiliosim.Text{
		SID: sid, To: phone, From: college, Body: "All Clear.", Segments: 1, Validity: 10 * time.Hour, At: noon,
	}
	if got := <-second; got != want {
		t.Errorf("the second text is %+v, want %+v", got, want)
	}
	if len(c.Texts()) != 3 || len(c.TextsTo(phone)) != 2 || len(c.CallsTo(phone)) != 1 || len(c.CallsTo(college)) != 0 {
		t.Errorf("kept %v and %v", c.Texts(), c.Calls())
	}
	c.Close()
	if _, err := c.WaitCall(t.Context(), phone, 2); !errors.Is(err, twiliosim.ErrClosed) {
		t.Errorf("waiting after Close: %v", err)
	}
}

func TestWithoutHistoryMessagesAreStillCountedAndReported(t *testing.T) {
	received := make(chan string, 2)
	c := start(t, twiliosim.Options{
		NoHistory: true,
		OnText:    func(text twiliosim.Text) { received <- text.Body },
		OnCall:    func(call twiliosim.Call) { received <- call.Spoken },
	})
	post(t, c, messages, form(), created)
	sid := post(t, c, calls, form(), created).SID
	must(t, c.WaitTexts(t.Context(), 1))
	must(t, c.EndCall(t.Context(), sid, twiliosim.Busy))
	if text, call := <-received, <-received; text != "Hold!" || call != "Hi" || len(c.Texts())+len(c.Calls()) > 0 {
		t.Errorf("told %q and %q, kept %v and %v", text, call, c.Texts(), c.Calls())
	}
	if _, err := c.WaitText(t.Context(), phone, 1); err == nil {
		t.Error("WaitText found a forgotten text")
	}
}

func TestFailuresComeInOrderAndThenStop(t *testing.T) {
	c := start(t, twiliosim.Options{})
	c.FailNext(2, twiliosim.TooManyRequests)
	c.FailNext(1, twiliosim.ServerError)
	c.FailNext(1, twiliosim.BadGateway)
	for _, want := range []string{"429 20429", "429 20429", "500 20500", "502 0", created} {
		post(t, c, messages, form(), want)
	}
	restore := c.Outage()
	post(t, c, messages, form(), "503 20503")
	post(t, c, calls, form(), "503 20503")
	restore()
	post(t, c, messages, form(), created)
	if len(c.Texts()) != 2 || c.Requests() != 8 {
		t.Errorf("%d texts from %d requests", len(c.Texts()), c.Requests())
	}
}

func TestNumberThatTakesNoTextsTakesCalls(t *testing.T) {
	c := start(t, twiliosim.Options{})
	c.SetFault(phone, twiliosim.NotMobile)
	post(t, c, messages, form(), "400 21614")
	post(t, c, calls, form(), created)
	c.SetFault(phone, twiliosim.NoFault)
	post(t, c, messages, form(), created)
}

func TestHold(t *testing.T) {
	tests := []struct {
		name             string
		stage            twiliosim.Stage
		clientsGiveUp    bool
		whileHeld, after int
	}{
		{"before accepting sends on release", twiliosim.BeforeAccepting, false, 0, 3},
		{"before accepting loses what is given up", twiliosim.BeforeAccepting, true, 0, 0},
		{"after accepting has sent what is given up", twiliosim.AfterAccepting, true, 3, 3},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			c := start(t, twiliosim.Options{})
			hold := c.Hold(test.stage)
			ctx, giveUp := context.WithCancel(t.Context())
			defer giveUp()
			results := make(chan error, 3)
			for range 3 {
				go func() {
					_, err := send(ctx, c.URL()+messages, authToken, form())
					results <- err
				}()
			}
			must(t, hold.Wait(t.Context(), 3))
			if got := len(c.Texts()); got != test.whileHeld || len(results) > 0 {
				t.Errorf("%d texts and %d responses while held", got, len(results))
			}
			if test.clientsGiveUp {
				giveUp()
				must(t, hold.WaitEmpty(t.Context()))
			}
			hold.Release()
			for range 3 {
				if err := <-results; (err != nil) != test.clientsGiveUp {
					t.Errorf("the client got error %v", err)
				}
			}
			if got := len(c.Texts()); got != test.after {
				t.Errorf("%d texts in the end, want %d", got, test.after)
			}
			post(t, c, messages, form(), created)
		})
	}
}

func TestCallEndsOnlyOnce(t *testing.T) {
	c := start(t, twiliosim.Options{})
	sid := post(t, c, calls, form(), created).SID
	if _, err := c.Press(t.Context(), sid, "1"); err == nil {
		t.Error("a call that asks for no key took one")
	}
	must(t, c.EndCall(t.Context(), sid, twiliosim.HungUp))
	if err := c.EndCall(t.Context(), sid, twiliosim.Busy); err == nil {
		t.Error("the call ended twice")
	}
}
