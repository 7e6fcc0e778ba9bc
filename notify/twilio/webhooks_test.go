package twilio_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

// publicURL is only ever signed. These requests go straight to the handler.
const publicURL = "https://alerts.example.edu"

var endpoints = []string{
	"/twilio/sms", "/twilio/status?id=1-1", "/twilio/voice/status?id=1-1", "/twilio/voice/key?prompt=1",
}

// validForm has what every endpoint needs.
func validForm() url.Values {
	return url.Values{"From": {phone}, "To": {collegeNumber}, "Body": {"OK"}, "CallSid": {"CA1"}, "Digits": {"1"}}
}

type webhookHarness struct {
	*recordingListener
	handler http.Handler
	log     *bytes.Buffer
}

func newWebhookHarness(publicURL, token string) webhookHarness {
	h := webhookHarness{recordingListener: &recordingListener{}, log: &bytes.Buffer{}}
	config := twilio.Config{AccountSID: accountSID, AuthToken: token, PublicURL: publicURL}
	h.handler = twilio.NewWebhooks([]twilio.Config{config}, h.recordingListener, slog.New(slog.NewTextHandler(h.log, nil)))
	return h
}

func newPost(target string, form url.Values, signature string) *http.Request {
	request := httptest.NewRequest(http.MethodPost, target, strings.NewReader(form.Encode()))
	request.Header.Set("X-Twilio-Signature", signature)
	return request
}

func (h webhookHarness) serve(request *http.Request) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	h.handler.ServeHTTP(response, request)
	return response
}

func (h webhookHarness) post(path string, form url.Values) *httptest.ResponseRecorder {
	return h.serve(newPost(path, form, twiliosim.Sign(authToken, publicURL+path, form)))
}

func (h webhookHarness) want(t *testing.T, response *httptest.ResponseRecorder, status, listenerCalls int) {
	t.Helper()
	if calls := len(h.receivedReplies()) + len(h.reportSummaries()); response.Code != status || calls != listenerCalls {
		t.Errorf("status %d and %d listener calls, want %d and %d", response.Code, calls, status, listenerCalls)
	}
}

func TestBadSignatureChangesNothing(t *testing.T) {
	for _, path := range endpoints {
		altered := validForm()
		altered.Set("Digits", "2")
		bare, _, _ := strings.Cut(path, "?")
		for name, signature := range map[string]string{
			"missing":           "",
			"another token":     twiliosim.Sign("other", publicURL+path, validForm()),
			"another form":      twiliosim.Sign(authToken, publicURL+path, altered),
			"another query":     twiliosim.Sign(authToken, publicURL+bare+"?id=2-2", validForm()),
			"the host as shown": twiliosim.Sign(authToken, "http://example.com"+path, validForm()),
		} {
			t.Run(bare+" "+name, func(t *testing.T) {
				h := newWebhookHarness(publicURL, authToken)
				h.want(t, h.serve(newPost(path, validForm(), signature)), http.StatusForbidden, 0)
			})
		}
		h := newWebhookHarness(publicURL, authToken)
		h.want(t, h.post(path, validForm()), http.StatusOK, 1)
	}
}

func TestNoTokenAcceptsNothing(t *testing.T) {
	h := newWebhookHarness(publicURL, "")
	request := newPost("/twilio/sms", validForm(), twiliosim.Sign("", publicURL+"/twilio/sms", validForm()))
	h.want(t, h.serve(request), http.StatusForbidden, 0)
}

func TestBadSignaturesDoNotFillTheLog(t *testing.T) {
	h := newWebhookHarness(publicURL, authToken)
	for range 20 {
		h.serve(newPost("/twilio/sms", validForm(), "forged"))
	}
	if got := h.log.String(); strings.Count(got, "\n") != 1 || !strings.Contains(got, "public_url") {
		t.Errorf("logged %q", got)
	}
}

func TestSignedURL(t *testing.T) {
	const path = "/twilio/status?z=%2f&id=1-1" // not as Go would encode it
	tests := []struct {
		name, setting, reached, forwardedProto, signed string
	}{
		{name: "drops a trailing slash", setting: publicURL + "/", signed: publicURL},
		{name: "keeps a path prefix", setting: publicURL + "/tocsin", signed: publicURL + "/tocsin"},
		{name: "may spell out the port", setting: publicURL, signed: publicURL + ":443"},
		{name: "is the request's own if unset", reached: "http://127.0.0.1:8080", signed: "http://127.0.0.1:8080"},
		{name: "is https over TLS", reached: publicURL, signed: publicURL},
		{name: "is https by proxy", reached: "http://alerts.example.edu", forwardedProto: "https", signed: publicURL},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			h := newWebhookHarness(test.setting, authToken)
			request := newPost(test.reached+path, validForm(), twiliosim.Sign(authToken, test.signed+path, validForm()))
			request.Header.Set("X-Forwarded-Proto", test.forwardedProto)
			h.want(t, h.serve(request), http.StatusOK, 1)
		})
	}
}

func TestOversizedAndIncompletePostsAreRefused(t *testing.T) {
	h := newWebhookHarness(publicURL, authToken)
	huge := url.Values{"From": {phone}, "Body": {strings.Repeat("a", 64<<10)}}
	h.want(t, h.post("/twilio/sms", huge), http.StatusRequestEntityTooLarge, 0)
	for _, path := range []string{"/twilio/sms", "/twilio/status", "/twilio/voice/status", "/twilio/voice/key"} {
		h.want(t, h.post(path, url.Values{"Digits": {"1"}}), http.StatusBadRequest, 0)
	}
}

func TestListenerErrorIsA500AndLoggedWithoutTheNumber(t *testing.T) {
	for _, path := range endpoints {
		h := newWebhookHarness(publicURL, authToken)
		h.respond("", errors.New("disk full storing "+phone))
		h.want(t, h.post(path, validForm()), http.StatusInternalServerError, 1)
		if got := h.log.String(); !strings.Contains(got, "disk full") || strings.Contains(got, phone) {
			t.Errorf("%s logged %q", path, got)
		}
	}
}

// A contextAwareListener stores nothing once its context has ended, like a database.
type contextAwareListener struct{ notify.Listener }

func (contextAwareListener) Reply(ctx context.Context, _ notify.Reply) (string, error) {
	return "", ctx.Err()
}

func TestReplyIsStoredEvenIfTwilioHangsUp(t *testing.T) {
	config := twilio.Config{AuthToken: authToken, PublicURL: publicURL}
	h := webhookHarness{handler: twilio.NewWebhooks([]twilio.Config{config}, contextAwareListener{}, nil)}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	request := newPost("/twilio/sms", validForm(), twiliosim.Sign(authToken, publicURL+"/twilio/sms", validForm()))
	if got := h.serve(request.WithContext(ctx)).Code; got != http.StatusOK {
		t.Errorf("status is %d", got)
	}
}

func TestInboundText(t *testing.T) {
	tests := []struct {
		name, form string
		want       notify.Reply
	}{
		{"is passed on untouched", "Body=+Est%C3%A1+bien+", notify.Reply{Text: " Está bien "}},
		{"with only a picture is still a reply", "Body=&NumMedia=1", notify.Reply{Text: "[picture]"}},
		{"with a picture keeps its words", "Body=NEED&NumMedia=2", notify.Reply{Text: "NEED"}},
		{"that is empty is still a reply", "Body=&NumMedia=0", notify.Reply{}},
		{"STOP opts out on any account", "Body=stop+", notify.Reply{Text: "stop ", OptOut: true, AnsweredByProvider: true}},
		{"START opts in on any account", "Body=Start", notify.Reply{Text: "Start", OptIn: true, AnsweredByProvider: true}},
		{"Twilio's reading counts", "Body=ALTO&OptOutType=STOP", notify.Reply{Text: "ALTO", OptOut: true, AnsweredByProvider: true}},
		{"Twilio does not answer a keyword with a period", "Body=Stop.", notify.Reply{Text: "Stop."}},
		{"a sentence is no keyword", "Body=stop+him", notify.Reply{Text: "stop him"}},
		{"HELP is an ordinary reply", "Body=HELP&OptOutType=HELP", notify.Reply{Text: "HELP", AnsweredByProvider: true}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			form, err := url.ParseQuery(test.form + "&MessageSid=SM1&From=%2B18055550101&To=%2B18055550100")
			check(t, err)
			h, want := newWebhookHarness(publicURL, authToken), test.want
			want.Channel, want.ProviderID, want.From, want.To = notify.SMS, "SM1", phone, collegeNumber
			h.post("/twilio/sms", form)
			if got := h.receivedReplies(); len(got) != 1 || got[0] != want {
				t.Errorf("replies are %+v, want %+v", got, want)
			}
		})
	}
}

func TestTextsWithNoSIDAreNotRepeatsOfEachOther(t *testing.T) {
	h := newWebhookHarness(publicURL, authToken)
	h.post("/twilio/sms", validForm())
	h.post("/twilio/sms", validForm())
	if got := h.receivedReplies(); len(got) != 2 || got[0].ProviderID == got[1].ProviderID {
		t.Errorf("replies are %+v", got)
	}
}

func TestAnswerStaysText(t *testing.T) {
	r := newHarness(t)
	for answer, want := range map[string]string{
		`</Message><Redirect>a & "b"`: `</Message><Redirect>a & "b"`,
		"You’re marked safe.":         "You're marked safe.",
	} {
		r.listener.respond(answer, nil)
		got, err := r.Reply(t.Context(), phone, collegeNumber, "OK")
		if err != nil || got != want {
			t.Errorf("answer is %q with error %v, want %q", got, err, want)
		}
	}
}

func TestSilenceSendsNoText(t *testing.T) {
	response := newWebhookHarness(publicURL, authToken).post("/twilio/sms", validForm())
	body, kind := response.Body.String(), response.Header().Get("Content-Type")
	if !strings.HasSuffix(body, "<Response/>") || !strings.HasPrefix(kind, "text/xml") {
		t.Errorf("answered %q as %s", body, kind)
	}
}

func TestStatusesMapOntoReports(t *testing.T) {
	const calls = "/twilio/voice/status"
	tests := []struct {
		name, path, form, want string
	}{
		{"sent is not delivered", "", "MessageStatus=sent", "on its way"},
		{"an unknown status is not delivered", "", "MessageStatus=teleported", "on its way"},
		{"read is delivered", "", "MessageStatus=read", "delivered"},
		{"the older field name works", "", "SmsStatus=delivered", "delivered"},
		{"outliving its validity", "", "MessageStatus=failed&ErrorCode=30036", "throttled"},
		{"queue overflow may be tried again", "", "MessageStatus=failed&ErrorCode=30001", "throttled"},
		{"an unregistered sender", "", "MessageStatus=undelivered&ErrorCode=30034", "misconfigured"},
		{"a late opt-out", "", "MessageStatus=failed&ErrorCode=21610", "opted_out"},
		{"undelivered for no known reason", "", "MessageStatus=undelivered&ErrorCode=30008", "rejected"},
		{"failed with no code", "", "MessageStatus=failed", "rejected"},
		{"ringing is not delivered", calls, "CallStatus=ringing", "on its way"},
		{"a canceled call was not answered", calls, "CallStatus=canceled", "no_answer"},
		{"a call to an invalid number", calls, "CallStatus=failed&ErrorCode=13224", "bad_address"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			form, err := url.ParseQuery(test.form + "&MessageSid=X1&CallSid=X1")
			check(t, err)
			h := newWebhookHarness(publicURL, authToken)
			h.post(cmp.Or(test.path, "/twilio/status")+"?id=7-42", form)
			h.wantReports(t, "7-42 "+test.want)
			if got := h.reports[0].ProviderID; got != "X1" {
				t.Errorf("ProviderID is %q", got)
			}
		})
	}
}
