package twilio

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/twilio/twilio-go/client"
	"github.com/twilio/twilio-go/twiml"
	"golang.org/x/time/rate"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/notify"
)

const (
	inboundPath      = "/twilio/sms"
	textStatusPath   = "/twilio/status"
	callStatusPath   = "/twilio/voice/status"
	incomingCallPath = "/twilio/voice"
	keyPath          = "/twilio/voice/key"

	maxWebhookBytes = 64 << 10
	listenerTimeout = time.Minute
)

// errIncomplete marks a signed request that lacks something Twilio always sends.
var errIncomplete = errors.New("the request is incomplete")

type webhooks struct {
	senders   []Config
	publicURL string
	voices    Voices
	// validators has one for each Auth Token.
	validators map[string]client.RequestValidator
	listener   notify.Listener
	log        *slog.Logger
	redactor   redact.Redactor
	// Anyone can send a bad signature, so they must not be able to fill the log.
	badSignatureLog rate.Sometimes
}

// A signedRequest is a request that Twilio has signed.
type signedRequest struct {
	form, query url.Values
	// publicURL is the base of the URL that Twilio asked for.
	publicURL string
}

// NewWebhooks returns the handler for everything under "/twilio/". The senders share one PublicURL.
// A request that none of their accounts has signed gets 403 and never reaches the listener.
// An answer to a text goes from the number that was texted. A nil log means the default one.
func NewWebhooks(senders []Config, listener notify.Listener, log *slog.Logger) http.Handler {
	h := &webhooks{
		senders:         senders,
		validators:      make(map[string]client.RequestValidator),
		listener:        listener,
		log:             cmp.Or(log, slog.Default()),
		redactor:        newRedactor(senders...),
		badSignatureLog: rate.Sometimes{Interval: time.Minute},
	}
	for _, c := range senders {
		h.publicURL = cmp.Or(h.publicURL, c.withDefaults().PublicURL)
		if c.AuthToken != "" { // with no token, anyone could compute the signature
			h.validators[c.AuthToken] = client.NewRequestValidator(c.AuthToken)
		}
	}
	if len(senders) > 0 {
		h.voices = senders[0].Voices
	}
	mux := http.NewServeMux()
	mux.Handle("POST "+inboundPath, h.requireSignature(h.handleText))
	mux.Handle("POST "+textStatusPath, h.requireSignature(h.statusEndpoint(h.textReport)))
	mux.Handle("POST "+callStatusPath, h.requireSignature(h.statusEndpoint(h.callReport)))
	mux.Handle("POST "+keyPath, h.requireSignature(h.handleKey))
	mux.Handle("POST "+incomingCallPath, h.requireSignature(h.handleIncomingCall))
	return mux
}

// An endpoint acts on a post and returns the verbs of the TwiML answer.
type endpoint func(context.Context, signedRequest) ([]twiml.Element, error)

func (h *webhooks) requireSignature(serve endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		p, ok := h.verify(w, r)
		if !ok {
			return
		}
		// Twilio may give up waiting and never send this again, so its hanging up cancels nothing.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), listenerTimeout)
		defer cancel()

		verbs, err := serve(ctx, p)
		if err == nil {
			err = writeTwiML(w, verbs)
		}
		switch {
		case errors.Is(err, errIncomplete):
			http.Error(w, err.Error(), http.StatusBadRequest)
		case err != nil:
			h.log.Error("cannot handle a Twilio webhook", "path", r.URL.Path, "error", h.redactor.Redact(err.Error()))
			http.Error(w, "the request may not have been stored; send it again", http.StatusInternalServerError)
		}
	}
}

// verify reads r and checks its signature. If that fails, it answers r itself.
func (h *webhooks) verify(w http.ResponseWriter, r *http.Request) (signedRequest, bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxWebhookBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		http.Error(w, fmt.Sprintf("the body is over %d KiB", maxWebhookBytes>>10), http.StatusRequestEntityTooLarge)
		return signedRequest{}, false
	}
	if err != nil {
		http.Error(w, "the body was cut short", http.StatusBadRequest)
		return signedRequest{}, false
	}

	publicURL := cmp.Or(h.publicURL, requestBaseURL(r))
	signature := r.Header.Get("X-Twilio-Signature")
	form, err := url.ParseQuery(string(body))
	if err != nil || !h.signedByAny(publicURL+r.URL.RequestURI(), body, signature) {
		h.badSignatureLog.Do(func() {
			h.log.Warn("refused a webhook with a bad signature; if Twilio sent it, check public_url and auth_token",
				"path", r.URL.Path)
		})
		http.Error(w, "X-Twilio-Signature does not match", http.StatusForbidden)
		return signedRequest{}, false
	}
	return signedRequest{form: form, query: r.URL.Query(), publicURL: publicURL}, true
}

func (h *webhooks) signedByAny(address string, body []byte, signature string) bool {
	for _, validator := range h.validators {
		if validator.ValidateBody(address, body, signature) {
			return true
		}
	}
	return false
}

// requestBaseURL can trust the request's headers, since a false one only spoils the signature.
func requestBaseURL(r *http.Request) string {
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

func writeTwiML(w http.ResponseWriter, verbs []twiml.Element) error {
	document, response := twiml.CreateDocument()
	twiml.AddAllVerbs(response, verbs)
	text, err := twiml.ToXML(document)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/xml; charset=utf-8")
	_, _ = io.WriteString(w, text) // the listener has stored the request even if Twilio has disconnected
	return nil
}

func (h *webhooks) statusEndpoint(read func(url.Values) notify.Report) endpoint {
	return func(ctx context.Context, p signedRequest) ([]twiml.Element, error) {
		report := read(p.form)
		report.MessageID = p.query.Get(messageIDParam)
		if report.MessageID == "" && report.ProviderID == "" {
			return nil, fmt.Errorf("%w: it names no message", errIncomplete)
		}
		return nil, h.listener.Report(ctx, report)
	}
}

func (h *webhooks) textReport(form url.Values) notify.Report {
	report := newTextReport(messageSID(form), cmp.Or(form.Get("MessageStatus"), form.Get("SmsStatus")), errorCode(form))
	return attribute(h.senders, report, form.Get("From"), form.Get("MessagingServiceSid"))
}

func (h *webhooks) handleText(ctx context.Context, p signedRequest) ([]twiml.Element, error) {
	reply := notify.Reply{
		Channel: notify.SMS,
		// A text with no SID must not be taken for a repeat of another with none.
		ProviderID: cmp.Or(messageSID(p.form), "unnamed-"+rand.Text()),
		From:       p.form.Get("From"),
		To:         p.form.Get("To"),
		Text:       p.form.Get("Body"),
	}
	if reply.From == "" {
		return nil, fmt.Errorf("%w: it has no From", errIncomplete)
	}
	body := strings.TrimSpace(reply.Text)
	if body == "" && cmp.Or(p.form.Get("NumMedia"), "0") != "0" {
		reply.Text = "[picture]"
	}
	// Only Advanced Opt-Out sends OptOutType, but STOP and START work on every account.
	keyword := cmp.Or(p.form.Get("OptOutType"), body)
	reply.OptOut = strings.EqualFold(keyword, "STOP")
	reply.OptIn = strings.EqualFold(keyword, "START")
	reply.AnsweredByProvider = answeredByTwilio(p.form)

	answer, err := h.listener.Reply(ctx, reply)
	if err != nil || answer == "" {
		return nil, err
	}
	return []twiml.Element{twiml.MessagingMessage{Body: gsm.Fold(answer)}}, nil
}

func (h *webhooks) handleKey(ctx context.Context, p signedRequest) ([]twiml.Element, error) {
	current, err := readPrompt(p.query)
	callSID := p.form.Get("CallSid")
	if err != nil || callSID == "" {
		return nil, fmt.Errorf("%w: it names no call or no prompt", errIncomplete)
	}
	key := p.form.Get("Digits")
	if len(key) != 1 {
		// No key was pressed, as with voicemail, so there is no reply to store.
		return current.next(h.voices, p.publicURL, "", ""), nil
	}
	answer, err := h.listener.Reply(ctx, notify.Reply{
		Channel:    notify.Voice,
		ProviderID: fmt.Sprintf("%s-%d", callSID, current.number),
		From:       p.form.Get("To"), // we placed the call
		To:         p.form.Get("From"),
		Text:       key,
		MessageID:  current.messageID,
	})
	if err != nil {
		return nil, err
	}
	return current.next(h.voices, p.publicURL, key, answer), nil
}
