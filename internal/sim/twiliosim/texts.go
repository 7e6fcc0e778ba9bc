package twiliosim

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/format/gsm"
)

const (
	maxBodyLength      = 1600
	maxValiditySeconds = 36000
)

var (
	shortCode  = regexp.MustCompile(`^[0-9]{5,6}$`)
	serviceSID = regexp.MustCompile(`^MG[0-9a-fA-F]{32}$`)
)

// A Text is a message that the carrier accepted.
type Text struct {
	SID, To string
	// From is a number, a short code or a Messaging Service SID.
	From           string
	Body           string
	Segments       int
	Validity       time.Duration
	StatusCallback string
	At             time.Time
	// ErrorCode is why the phone never gets the text, or 0 if it does.
	ErrorCode int
	// Silent is set if the phone's network never says what became of it.
	Silent bool
}

// A conversation is a phone and a sender. Opting out of one sender leaves the others.
type conversation struct {
	phone, sender string
}

type messageResource struct {
	resource
	Body                string  `json:"body"`
	NumSegments         string  `json:"num_segments"`
	NumMedia            string  `json:"num_media"`
	MessagingServiceSID *string `json:"messaging_service_sid"`
	DateSent            *string `json:"date_sent"`
	ErrorCode           *int    `json:"error_code"`
	ErrorMessage        *string `json:"error_message"`
}

func (c *Carrier) createText(form url.Values) (messageResource, *apiError) {
	text, apiErr := parseText(form)
	if apiErr != nil {
		return messageResource{}, apiErr
	}
	text.At = c.options.Clock.Now()
	var lasting LastingFault
	c.update(func() {
		lasting = cmp.Or(c.faultInjection.lasting[text.From], c.faultInjection.lasting[text.To])
		apiErr = c.acceptText(&text, lasting)
	})
	if apiErr != nil {
		return messageResource{}, apiErr
	}
	if c.options.OnText != nil {
		c.options.OnText(text)
	}

	created := c.textResource(text)
	if !form.Has("From") {
		// A service picks its sender later.
		created.MessagingServiceSID, created.From = created.From, nil
		created.Status, created.NumSegments = "accepted", "0"
	}
	return created, lasting.answer()
}

func (c *Carrier) textResource(text Text) messageResource {
	return messageResource{
		resource:    c.newResource("Messages", "Media", text.SID, text.From, text.To, text.At),
		Body:        text.Body,
		NumSegments: strconv.Itoa(text.Segments),
		NumMedia:    "0",
	}
}

// findText returns a text's final status, whether or not its callbacks were posted. It finds nothing if no history is kept.
func (c *Carrier) findText(r *http.Request) (messageResource, *apiError) {
	c.mu.Lock()
	defer c.mu.Unlock()
	i, ok := c.textsBySID[strings.TrimSuffix(r.PathValue("file"), ".json")]
	if !ok {
		return messageResource{}, notFound(r)
	}
	text := c.texts.all[i]
	found := c.textResource(text)
	switch {
	case text.Silent:
		found.Status = "sent"
	case text.ErrorCode != 0:
		found.Status, found.ErrorCode = "undelivered", &text.ErrorCode
	default:
		found.Status = "delivered"
	}
	return found, nil
}

func parseText(form url.Values) (Text, *apiError) {
	text := Text{
		To:             form.Get("To"),
		From:           cmp.Or(form.Get("From"), form.Get("MessagingServiceSid")),
		Body:           form.Get("Body"),
		StatusCallback: form.Get("StatusCallback"),
	}
	switch risk := form.Get("RiskCheck"); {
	case text.To == "":
		return Text{}, invalid(21604, "A 'To' phone number is required")
	case !phoneNumber.MatchString(text.To):
		return Text{}, invalidTo(text.To)
	case text.From == "":
		return Text{}, invalid(21603, "A 'From' or 'MessagingServiceSid' parameter is required")
	case form.Has("From") && !phoneNumber.MatchString(text.From) && !shortCode.MatchString(text.From):
		return Text{}, invalid(21212, "Invalid 'From' Phone Number: "+text.From)
	case !form.Has("From") && !serviceSID.MatchString(text.From):
		return Text{}, invalid(21701, "The Messaging Service does not exist")
	case text.Body == "":
		return Text{}, invalid(21602, "Message body is required")
	case longerThan(text.Body, maxBodyLength):
		return Text{}, invalid(21617, "The message body is over the 1600 character limit")
	case risk != "" && risk != "enable" && risk != "disable":
		return Text{}, invalid(20001, "RiskCheck must be enable or disable")
	}
	validity, apiErr := parseSeconds(form, "ValidityPeriod", maxValiditySeconds, maxValiditySeconds)
	text.Validity = validity
	text.Segments = gsm.Segments(text.Body)
	return text, cmp.Or(apiErr, checkStatusCallback(text.StatusCallback))
}

// acceptText must be called with the lock held, so that a text's callbacks are queued by the time that it is visible.
func (c *Carrier) acceptText(text *Text, lasting LastingFault) *apiError {
	fault := c.faultInjection.faults[text.To]
	switch {
	case lasting.Status != 0 && !lasting.Delivered:
		return lasting.answer()
	case lasting.Status == 0 && lasting.Code != 0:
		fault = Fault(lasting.Code)
	case fault == Invalid:
		return invalidTo(text.To)
	case fault == NotMobile:
		return invalid(int(fault), "'To' number "+text.To+" is not a valid mobile number")
	case c.optedOut[conversation{phone: text.To, sender: text.From}]:
		return invalid(21610, "Attempt to send to unsubscribed recipient "+text.To)
	}
	text.SID = c.newSID("SM")
	if c.faultInjection.faults[text.From] == Unregistered {
		fault = Unregistered
	}
	if text.Silent = fault == NoReceipts; !text.Silent {
		text.ErrorCode = int(fault)
	}
	if !c.options.NoHistory {
		c.textsBySID[text.SID] = len(c.texts.all)
	}
	c.texts.add(text.To, *text)

	if mode := c.faultInjection.callbacks; text.StatusCallback != "" && mode != CallbacksOff {
		sent := *text
		sent.Body = "" // a long backlog need not keep the body
		c.queueCallback(func(ctx context.Context) error {
			return c.postStatuses(ctx, sent.StatusCallback, mode, sent.statuses())
		})
	}
	return nil
}

func (t Text) statuses() []url.Values {
	if t.Silent {
		return []url.Values{t.status("sent")}
	}
	last := t.status("delivered")
	if t.ErrorCode != 0 {
		last = t.status("undelivered")
		last.Set("ErrorCode", strconv.Itoa(t.ErrorCode))
	}
	return []url.Values{t.status("sent"), last}
}

func (t Text) status(status string) url.Values {
	return url.Values{
		"MessageSid":    {t.SID},
		"SmsSid":        {t.SID},
		"MessageStatus": {status},
		"SmsStatus":     {status},
		"From":          {t.From},
		"To":            {t.To},
	}
}

// Reply sends a text from a phone and returns the webhook's answer, or "" for none.
// Keywords work as with Advanced Opt-Out: they take effect, and are still posted. A short code that is in no
// Messaging Service has none.
func (c *Carrier) Reply(ctx context.Context, from, to, body string) (answer string, err error) {
	address, service := c.textRoute(to)
	var sid, keyword string
	c.update(func() {
		sid = c.newSID("SM")
		if service != "" || !shortCode.MatchString(to) {
			keyword = c.applyKeyword(conversation{phone: from, sender: to}, body)
		}
	})
	if address == "" {
		return "", errors.New("carrier: there is nowhere to post a reply; call SetInboundURL")
	}
	form := url.Values{
		"MessageSid":    {sid},
		"SmsSid":        {sid},
		"SmsMessageSid": {sid},
		"SmsStatus":     {"received"},
		"From":          {from},
		"To":            {to},
		"Body":          {body},
		"NumMedia":      {"0"},
		"NumSegments":   {strconv.Itoa(gsm.Segments(body))},
	}
	if service != "" {
		form.Set("MessagingServiceSid", service)
	}
	if keyword != "" {
		form.Set("OptOutType", keyword)
	}
	script, err := c.fetchTwiML(ctx, address, form)
	return strings.Join(script.texts, "\n"), err
}

// applyKeyword returns the OptOutType of body, if it has one. It needs the lock.
func (c *Carrier) applyKeyword(between conversation, body string) string {
	switch word := strings.ToUpper(strings.TrimSpace(body)); word {
	case "STOP", "STOPALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT", "REVOKE", "OPTOUT":
		c.optedOut[between] = true
		return "STOP"
	case "START", "UNSTOP", "YES":
		delete(c.optedOut, between)
		return "START"
	case "HELP", "INFO":
		return "HELP"
	default:
		return ""
	}
}
