package twilio

import (
	"context"
	"slices"

	"github.com/twilio/twilio-go/twiml"

	"github.com/tocsin/tocsin/notify"
)

// noInformation is said when the listener cannot answer. Twilio's own error message would not mention 911.
const noInformation = "We cannot give you any information right now. If you are in danger, hang up and call 9 1 1."

// handleIncomingCall says the listener's answer twice, since a caller may miss the start, and hangs up.
func (h *webhooks) handleIncomingCall(ctx context.Context, p signedRequest) ([]twiml.Element, error) {
	answer := []notify.Content{{Language: english.language, Text: noInformation}}
	if answerer, ok := h.listener.(notify.CallAnswerer); ok {
		if found, err := answerer.AnswerCall(ctx, p.form.Get("From")); err != nil {
			h.log.Error("cannot tell a caller what is in force", "error", h.redactor.Redact(err.Error()))
		} else {
			answer = found
		}
	}
	var once []twiml.Element
	for _, part := range answer {
		once = append(once, h.voices.say(part.Text, part.Language))
	}
	return slices.Concat(once, []twiml.Element{twiml.VoicePause{Length: "2"}}, once, []twiml.Element{twiml.VoiceHangup{}}), nil
}
