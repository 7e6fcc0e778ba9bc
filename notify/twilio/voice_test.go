package twilio_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

func callout() notify.Message {
	m := channeltest.Message(phone, "Report to the EOC. Press 1 to accept, 2 to decline.")
	m.AsksForKey = true
	return m
}

func (r harness) call(t *testing.T, m notify.Message) twiliosim.Call {
	t.Helper()
	receipt, err := newVoice(t, r.config).Send(t.Context(), m)
	check(t, err)
	calls := r.Calls()
	call := calls[len(calls)-1]
	if receipt.ProviderID != call.SID {
		t.Errorf("receipt is %q, want %q", receipt.ProviderID, call.SID)
	}
	return call
}

func (r harness) press(t *testing.T, call twiliosim.Call, key, want string) {
	t.Helper()
	spoken, err := r.Press(t.Context(), call.SID, key)
	check(t, err)
	if spoken != want {
		t.Errorf("after %s the call says %q, want %q", key, spoken, want)
	}
}

func TestCallDialsTheExtensionAndSpeaksTwice(t *testing.T) {
	got := newHarness(t).call(t, channeltest.Message(phone+";ext=123", "Secure!"))
	if got.To != phone || got.SendDigits != "WW123" || got.RingFor != 30*time.Second {
		t.Errorf("dialed %+v", got)
	}
	if got.Spoken != "Secure! Secure!" || got.AsksForKey {
		t.Errorf("spoke %+v", got)
	}
}

func TestCallsNeedAPhoneNumberToComeFrom(t *testing.T) {
	config := newHarness(t).config
	config.From = "55501"
	if _, err := twilio.NewVoice(config); !errors.Is(err, twilio.ErrNoCallerID) {
		t.Errorf("error is %v", err)
	}
}

func TestCallWithoutAPublicURLSpeaksButTakesNoKey(t *testing.T) {
	r := newHarness(t)
	r.config.PublicURL = ""
	if got := r.call(t, callout()); got.AsksForKey || got.StatusCallback != "" || !strings.Contains(got.Spoken, "EOC") {
		t.Errorf("placed %+v", got)
	}
}

func TestLanguagePicksTheVoice(t *testing.T) {
	r := newHarness(t)
	const english, spanish = "en-US Polly.Joanna", "es-MX Polly.Mia"
	for tag, want := range map[string]string{
		"": english, "en": english, "en-GB": "en-GB Polly.Amy", "not a tag": english, "hmn": english,
		"es": spanish, "es-419": spanish, "es-ES": "es-ES Polly.Conchita", "ko": "ko-KR Polly.Seoyeon",
		"zh": "cmn-CN Polly.Zhiyu", "tl": "fil-PH Google.fil-PH-Standard-A",
	} {
		m := hold
		m.Language = tag
		if call := r.call(t, m); call.Language+" "+call.Voice != want {
			t.Errorf("%q is spoken in %s by %q, want %s", tag, call.Language, call.Voice, want)
		}
	}
}

func TestASiteCanNameItsOwnVoices(t *testing.T) {
	simulator := startAccount(t, keyedAccount())
	settings := configFor(simulator.URL())
	settings.Voices = twilio.Voices{"es-US": "Polly.Lupe", "sv-SE": "Polly.Astrid"}
	m := hold
	m.Language = "es"
	_, err := newVoice(t, settings).Send(t.Context(), m)
	check(t, err)
	if call := simulator.Calls()[0]; call.Language != "es-US" || call.Voice != "Polly.Lupe" {
		t.Errorf("it is spoken in %s by %q", call.Language, call.Voice)
	}
	if !settings.Voices.Speaks("sv") || !settings.Voices.Speaks("vi") || settings.Voices.Speaks("hmn") {
		t.Error("Swedish and Vietnamese should have a voice, and Hmong none")
	}
	for _, bad := range []twilio.Voices{{"es": "Polly.Lupe"}, {"es-US": `a"b`}, {"es-US": "Polly.Lupe", "es-MX": "Polly.Mia"}} {
		settings.Voices = bad
		if _, err := twilio.NewVoice(settings); err == nil || !strings.Contains(err.Error(), "voices") {
			t.Errorf("%v gave %v", bad, err)
		}
	}
}

// The simulator refuses TwiML that is malformed or too long, or has markup inside Say.
func TestAnyTextIsSpokenExactlyOrRefusedUnsent(t *testing.T) {
	r := newHarness(t)
	voice := newVoice(t, r.config)
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"Hold ", "&", "<", `"`, "</Say><Dial>", "]]>", "&amp;", "ñ", "🚨", "\n", "\x00"}
	spoken, refused := 0, 0
	for range 100 {
		m := callout()
		for range random.IntN(900) {
			m.Text += pieces[random.IntN(len(pieces))]
		}
		if _, err := voice.Send(t.Context(), m); err != nil {
			refused++
			if channeltest.Cause(t, err) != notify.Rejected || len(m.Text) < 1500 {
				t.Fatalf("%d bytes: %v", len(m.Text), err)
			}
			continue
		}
		want := strings.ReplaceAll(m.Text, "\x00", "\uFFFD")
		if got := r.Calls()[spoken].Spoken; got != want+" "+want {
			t.Fatalf("spoke %q, want %q twice", got, want)
		}
		spoken++
	}
	if spoken == 0 || refused == 0 || r.Requests() != spoken {
		t.Errorf("%d spoken and %d refused in %d requests", spoken, refused, r.Requests())
	}
}

func TestKeyIsAReplyFromThePerson(t *testing.T) {
	r := newHarness(t)
	r.listener.respond("You are <Director> & on duty.", nil)
	call := r.call(t, callout())
	r.press(t, call, "1", "You are <Director> & on duty. Goodbye.")

	want := notify.Reply{
		Channel: notify.Voice, ProviderID: call.SID + "-1", From: phone, To: collegeNumber, Text: "1", MessageID: "1-1",
	}
	if got := r.listener.receivedReplies(); !slices.Equal(got, []notify.Reply{want}) {
		t.Errorf("replies are %+v, want %+v", got, want)
	}
	r.listener.wantReports(t, "1-1 delivered")
}

func TestWrongKeyIsAskedAgainInTheCallsLanguage(t *testing.T) {
	r, m := newHarness(t), callout()
	m.Language = "es"
	call := r.call(t, m)
	r.press(t, call, "7", "Por favor, oprima 1 o 2.")
	r.press(t, call, "#", "Por favor, oprima 1 o 2.")
	r.press(t, call, "2", "Adiós.")

	got := r.listener.receivedReplies()
	if len(got) != 2 || got[0].Text != "7" || got[1].Text != "2" {
		t.Fatalf("replies are %+v", got)
	}
	if got[0].ProviderID == got[1].ProviderID || got[1].MessageID != m.ID {
		t.Errorf("the second key would be taken for a repeat, or for another call's: %+v", got)
	}
}

func TestThirdWrongKeyEndsTheCall(t *testing.T) {
	r := newHarness(t)
	r.listener.respond("That is not a choice.", nil)
	call := r.call(t, callout())
	r.press(t, call, "0", "That is not a choice. Please press 1 or 2.")
	r.press(t, call, "*", "That is not a choice. Please press 1 or 2.")
	r.press(t, call, "9", "That is not a choice. We did not get a 1 or a 2. Goodbye.")
	r.listener.wantReports(t, "1-1 delivered")
}

func TestKeyThatWasNotStoredIsNotConfirmed(t *testing.T) {
	r := newHarness(t)
	r.listener.respond("You are the Director.", errors.New("disk full"))
	spoken, err := r.Press(t.Context(), r.call(t, callout()).SID, "1")
	if err == nil || !strings.Contains(err.Error(), "HTTP 500") || spoken != "" {
		t.Errorf("spoke %q with error %v", spoken, err)
	}
}

func TestCallsWithNoKeyAreReportedAndNeverReply(t *testing.T) {
	for ending, want := range map[twiliosim.Ending]string{
		twiliosim.Voicemail: "delivered",
		twiliosim.HungUp:    "delivered",
		twiliosim.NoAnswer:  "no_answer",
		twiliosim.Busy:      "no_answer",
		twiliosim.Failed:    "unreachable",
	} {
		t.Run(string(ending), func(t *testing.T) {
			r := newHarness(t)
			check(t, r.EndCall(t.Context(), r.call(t, callout()).SID, ending))
			r.listener.wantReports(t, "1-1 "+want)
			if got := r.listener.receivedReplies(); len(got) > 0 {
				t.Errorf("replies are %+v", got)
			}
		})
	}
}

func TestCallToADeadNumberIsABadAddress(t *testing.T) {
	r := newHarness(t)
	r.SetFault(phone, twiliosim.Unknown)
	r.call(t, callout())
	check(t, r.WaitCallbacks(t.Context()))
	r.listener.wantReports(t, "1-1 bad_address")
}
