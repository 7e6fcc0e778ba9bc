package twiliosim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"
)

const (
	maxTwiMLLength     = 4000
	defaultRingSeconds = 60
	maxRingSeconds     = 600
	// maxSilences stops a script that would keep asking voicemail for a key.
	maxSilences = 10
	keypad      = "0123456789*#"
)

var dialString = regexp.MustCompile(`^[0-9A-D#*wW]{0,32}$`)

// A Call is a call that the carrier accepted. It rings until Press or EndCall.
type Call struct {
	SID, To, From string
	// Spoken is all that the call says before any key is pressed, repeats included.
	Spoken     string
	Language   string
	Voice      string
	AsksForKey bool
	// SendDigits is dialed once the call connects.
	SendDigits     string
	RingFor        time.Duration
	StatusCallback string
	At             time.Time
}

// An Ending is how a call ends without a key press.
type Ending string

// The endings.
const (
	Voicemail Ending = "voicemail" // answered, and silent to the end
	HungUp    Ending = "hung-up"   // answered, then hung up
	NoAnswer  Ending = "no-answer"
	Busy      Ending = "busy"
	Failed    Ending = "failed"
)

// An outcome is what a call's last status callback says.
type outcome struct {
	status, sipCode string
}

var (
	completed    = outcome{status: "completed", sipCode: "200"}
	noSuchNumber = outcome{status: "failed", sipCode: "404"}
	outcomes     = map[Ending]outcome{
		Voicemail: completed,
		HungUp:    completed,
		NoAnswer:  {status: "no-answer", sipCode: "487"},
		Busy:      {status: "busy", sipCode: "486"},
		Failed:    {status: "failed", sipCode: "503"},
	}
)

var errCallEnded = errors.New("carrier: no call with that SID is in progress")

// A liveCall is one that has not ended.
type liveCall struct {
	Call
	mu     sync.Mutex // a phone does one thing at a time
	gather *gather    // nil unless the call waits for a key
	ended  bool
}

type callResource struct {
	resource
	FromFormatted  string  `json:"from_formatted"`
	ToFormatted    string  `json:"to_formatted"`
	QueueTime      string  `json:"queue_time"`
	AnsweredBy     *string `json:"answered_by"`
	CallerName     *string `json:"caller_name"`
	Duration       *string `json:"duration"`
	StartTime      *string `json:"start_time"`
	EndTime        *string `json:"end_time"`
	ForwardedFrom  *string `json:"forwarded_from"`
	GroupSID       *string `json:"group_sid"`
	ParentCallSID  *string `json:"parent_call_sid"`
	PhoneNumberSID *string `json:"phone_number_sid"`
	TrunkSID       *string `json:"trunk_sid"`
}

func (c *Carrier) createCall(form url.Values) (callResource, *apiError) {
	call, apiErr := parseCall(form)
	if apiErr != nil {
		return callResource{}, apiErr
	}
	call.At = c.options.Clock.Now()
	c.update(func() { apiErr = c.acceptCall(call) })
	if apiErr != nil {
		return callResource{}, apiErr
	}
	if c.options.OnCall != nil {
		c.options.OnCall(call.Call)
	}
	return callResource{
		resource:      c.newResource("Calls", "Events", call.SID, call.From, call.To, call.At),
		FromFormatted: call.From,
		ToFormatted:   call.To,
		QueueTime:     "0",
	}, nil
}

func parseCall(form url.Values) (*liveCall, *apiError) {
	call := Call{
		To:             form.Get("To"),
		From:           form.Get("From"),
		SendDigits:     form.Get("SendDigits"),
		StatusCallback: form.Get("StatusCallback"),
	}
	switch {
	case call.To == "":
		return nil, invalid(21201, "No 'To' number is specified")
	case !phoneNumber.MatchString(call.To):
		return nil, invalidTo(call.To)
	case call.From == "":
		return nil, invalid(21213, "No 'From' number is specified")
	case !phoneNumber.MatchString(call.From):
		return nil, invalid(21212, "Invalid 'From' Phone Number: "+call.From)
	case !dialString.MatchString(call.SendDigits):
		return nil, invalid(21206, "Invalid SendDigits")
	case form.Get("Twiml") == "" || form.Has("Url"):
		return nil, invalid(21205, "This simulator needs Twiml, and does not fetch a Url")
	case longerThan(form.Get("Twiml"), maxTwiMLLength):
		return nil, invalid(32018, "Twiml is over the 4000 character limit")
	}
	// Twilio would place the call and fail on answer. Refusing shows the mistake sooner.
	script, err := parseTwiML(form.Get("Twiml"))
	if err != nil {
		return nil, invalid(12100, "Document parse failure: "+err.Error())
	}
	ringFor, apiErr := parseSeconds(form, "Timeout", defaultRingSeconds, maxRingSeconds)
	call.RingFor = ringFor
	call.Spoken, call.Language, call.AsksForKey = script.spoken(), script.language, script.gather != nil
	call.Voice = script.voice
	return &liveCall{Call: call, gather: script.gather}, cmp.Or(apiErr, checkStatusCallback(call.StatusCallback))
}

// acceptCall must be called with the lock held.
func (c *Carrier) acceptCall(call *liveCall) *apiError {
	fault := c.faultInjection.faults[call.To]
	if fault == Invalid {
		return invalidTo(call.To)
	}
	call.SID = c.newSID("CA")
	c.calls.add(call.To, call.Call)

	switch fault {
	case Unreachable:
		c.queueCallback(func(ctx context.Context) error { return c.finish(ctx, call, outcomes[Failed]) })
	case Unknown:
		c.queueCallback(func(ctx context.Context) error { return c.finish(ctx, call, noSuchNumber) })
	default:
		c.liveCalls[call.SID] = call
	}
	return nil
}

// Press answers a call, presses one key and returns what is said next. The call
// then completes, unless it asks for another key or the webhook fails.
func (c *Carrier) Press(ctx context.Context, callSID, digit string) (spoken string, err error) {
	if len(digit) != 1 || !strings.Contains(keypad, digit) {
		return "", fmt.Errorf("carrier: %q is not a key on a phone", digit)
	}
	err = c.withCall(callSID, func(call *liveCall) error {
		if call.gather == nil {
			return errors.New("carrier: the call does not ask for a key")
		}
		if spoken, err = c.answerGather(ctx, call, digit); err != nil || call.gather != nil {
			return err
		}
		return c.finish(ctx, call, completed)
	})
	return spoken, err
}

// EndCall ends a call with no key pressed, and returns once its status callback is answered.
func (c *Carrier) EndCall(ctx context.Context, callSID string, how Ending) error {
	result, ok := outcomes[how]
	if !ok {
		return fmt.Errorf("carrier: %q is not an Ending", how)
	}
	return c.withCall(callSID, func(call *liveCall) error {
		for silences := 0; how == Voicemail && call.gather != nil; silences++ {
			if silences == maxSilences {
				return errors.New("carrier: the call never stops asking for a key")
			}
			if _, err := c.answerGather(ctx, call, ""); err != nil {
				return err
			}
		}
		return c.finish(ctx, call, result)
	})
}

// withCall runs act with exclusive access to a call in progress.
func (c *Carrier) withCall(callSID string, act func(*liveCall) error) error {
	c.mu.Lock()
	call := c.liveCalls[callSID]
	c.mu.Unlock()
	if call == nil {
		return errCallEnded
	}
	call.mu.Lock()
	defer call.mu.Unlock()
	if call.ended {
		return errCallEnded
	}
	return act(call)
}

// answerGather gives the waiting Gather a key, or "" for silence, and moves on to the script that comes back.
func (c *Carrier) answerGather(ctx context.Context, call *liveCall, key string) (spoken string, err error) {
	form := call.status("in-progress")
	if key == "#" { // it ends the input and is no part of it
		form.Set("FinishedOnKey", key)
		key = ""
	}
	if key == "" && !call.gather.postsSilence {
		call.gather = nil
		return "", nil
	}
	form.Set("Digits", key)
	script, err := c.fetchTwiML(ctx, call.gather.action, form)
	if err != nil {
		return "", err
	}
	call.gather = script.gather
	return script.spoken(), nil
}

func (c *Carrier) finish(ctx context.Context, call *liveCall, result outcome) error {
	call.ended = true
	c.mu.Lock()
	delete(c.liveCalls, call.SID)
	mode := c.faultInjection.callbacks
	c.mu.Unlock()

	form := call.status(result.status)
	form.Set("SipResponseCode", result.sipCode)
	return c.postStatuses(ctx, call.StatusCallback, mode, []url.Values{form})
}

func (c Call) status(status string) url.Values {
	return url.Values{
		"CallSid":    {c.SID},
		"CallStatus": {status},
		"Direction":  {"outbound-api"},
		"From":       {c.From},
		"To":         {c.To},
		"Caller":     {c.From},
		"Called":     {c.To},
	}
}
