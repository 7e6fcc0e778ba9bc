package twilio

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/twilio/twilio-go/twiml"
)

const (
	maxPrompts     = 3
	keyWaitSeconds = "8"
)

// A prompt is one request for a key during a call. It travels in the signed URL
// to which the key is posted, so a call outlives a restart.
type prompt struct {
	messageID string
	language  string
	number    int // from 1
}

func readPrompt(query url.Values) (prompt, error) {
	number, err := strconv.Atoi(query.Get("prompt"))
	return prompt{messageID: query.Get(messageIDParam), language: query.Get("language"), number: number}, err
}

// gather speaks verbs while it waits for one key.
func (p prompt) gather(publicURL string, verbs []twiml.Element) twiml.Element {
	query := url.Values{
		messageIDParam: {p.messageID},
		"language":     {p.language},
		"prompt":       {strconv.Itoa(p.number)},
	}
	return twiml.VoiceGather{
		Action:    publicURL + keyPath + "?" + query.Encode(),
		Method:    http.MethodPost,
		Input:     "dtmf",
		NumDigits: "1",
		Timeout:   keyWaitSeconds,
		// Otherwise silence, or the # key, would end the call.
		ActionOnEmptyResult: "true",
		InnerElements:       verbs,
	}
}

// next returns the rest of the call after key, which is "" for silence.
// answer is what the listener said to the key.
func (p prompt) next(voices Voices, publicURL, key, answer string) []twiml.Element {
	var verbs []twiml.Element
	if answer != "" {
		verbs = append(verbs, voices.say(answer, p.language))
	}
	builtIn := phrasesFor(p.language)
	switch {
	case key == "1" || key == "2":
		verbs = append(verbs, voices.say(builtIn.goodbye, builtIn.language))
	case p.number < maxPrompts:
		p.number++
		return []twiml.Element{p.gather(publicURL, append(verbs, voices.say(builtIn.retry, builtIn.language)))}
	default:
		verbs = append(verbs, voices.say(builtIn.giveUp, builtIn.language))
	}
	return append(verbs, twiml.VoiceHangup{})
}

// promptPhrases are the few words in a call that come from neither the message nor the listener.
type promptPhrases struct {
	language               string
	retry, giveUp, goodbye string
}

var (
	english = promptPhrases{
		language: "en",
		retry:    "Please press 1 or 2.",
		giveUp:   "We did not get a 1 or a 2. Goodbye.",
		goodbye:  "Goodbye.",
	}
	// The Spanish is model-written.
	spanish = promptPhrases{
		language: "es",
		retry:    "Por favor, oprima 1 o 2.",
		giveUp:   "No recibimos un 1 ni un 2. Adiós.",
		goodbye:  "Adiós.",
	}
)

func phrasesFor(tag string) promptPhrases {
	if base, _, _ := strings.Cut(tag, "-"); strings.EqualFold(base, spanish.language) {
		return spanish
	}
	return english
}
