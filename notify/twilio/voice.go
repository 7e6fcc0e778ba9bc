package twilio

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf16"

	api "github.com/twilio/twilio-go/rest/api/v2010"
	"github.com/twilio/twilio-go/twiml"

	"github.com/tocsin/tocsin/notify"
)

const (
	extensionSeparator = ";ext="
	// extensionPause is two seconds of silence before an extension is dialed.
	extensionPause = "WW"
	ringSeconds    = 30
	maxTwiMLLength = 4000
)

var extensionPattern = regexp.MustCompile(`^\d{1,20}$`)

// ErrNoCallerID is returned by NewVoice for a Config that is good for texts only.
var ErrNoCallerID = errors.New("twilio: calls cannot come from a short code or a Messaging Service: " +
	"set caller_id to a phone number")

// Voice is the notify.Channel for phone calls.
//
// It does not ask Twilio to detect answering machines, which would keep a person
// waiting in silence. Only a key press shows that a person heard the call.
type Voice struct {
	account *account
}

// NewVoice checks c and returns a channel. It makes no request.
func NewVoice(c Config) (*Voice, error) {
	a, err := newAccount(c)
	if err != nil {
		return nil, err
	}
	if !e164Pattern.MatchString(a.CallerID) {
		return nil, ErrNoCallerID
	}
	return &Voice{account: a}, nil
}

// Limits implements notify.Channel.
func (v *Voice) Limits() notify.Limits {
	return notify.Limits{Concurrency: v.account.Concurrency, PerSecond: v.account.CallsPerSecond}
}

// Send implements notify.Channel. m.To may end in an extension, as in
// "+18055550100;ext=123". Send returns when the call is queued, before it rings.
func (v *Voice) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	number, extension, hasExtension := strings.Cut(m.To, extensionSeparator)
	switch {
	case v.account.timeLeft(m) <= 0:
		return notify.Receipt{}, &notify.Failure{Cause: notify.Expired}
	case !e164Pattern.MatchString(number):
		return notify.Receipt{}, &notify.Failure{Cause: notify.BadAddress, Detail: "the number is not in E.164"}
	case hasExtension && !extensionPattern.MatchString(extension):
		return notify.Receipt{}, &notify.Failure{Cause: notify.BadAddress, Detail: "the extension is not 1 to 20 digits"}
	}
	script, err := v.script(m)
	if err != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.Rejected, Detail: err.Error()}
	}

	params := new(api.CreateCallParams)
	params.SetTo(number)
	params.SetFrom(v.account.CallerID)
	params.SetTwiml(script)
	params.SetTimeout(ringSeconds)
	if hasExtension {
		params.SetSendDigits(extensionPause + extension)
	}
	if v.account.PublicURL != "" {
		params.SetStatusCallback(statusURL(v.account.PublicURL+callStatusPath, m.ID))
	}
	created, err := v.account.newCall(ctx).service().CreateCall(params)
	if err != nil {
		return notify.Receipt{}, asFailure(err)
	}
	return receipt(created.Sid)
}

// script returns TwiML that says m twice. It travels with the request, so the
// call is spoken even if Twilio cannot reach us.
func (v *Voice) script(m notify.Message) (string, error) {
	if strings.TrimSpace(m.Text) == "" {
		return "", errors.New("the message has nothing to say")
	}
	once := v.account.Voices.say(m.Text, m.Language)
	looped := once
	looped.Loop = "2"

	// A pause makes the repeat easier to follow, but a loop takes half the room.
	for _, verbs := range [][]twiml.Element{{once, twiml.VoicePause{Length: "1"}, once}, {looped}} {
		if m.AsksForKey && v.account.PublicURL != "" {
			first := prompt{messageID: m.ID, language: m.Language, number: 1}
			verbs = []twiml.Element{first.gather(v.account.PublicURL, verbs)}
		}
		script, err := twiml.Voice(verbs)
		if err != nil || len(utf16.Encode([]rune(script))) <= maxTwiMLLength {
			return script, err
		}
	}
	return "", fmt.Errorf("the message does not fit a call's %d characters of TwiML; shorten it", maxTwiMLLength)
}

// Close drops the pooled connections. Call it once sending has stopped.
func (v *Voice) Close() error {
	v.account.transport.CloseIdleConnections()
	return nil
}
