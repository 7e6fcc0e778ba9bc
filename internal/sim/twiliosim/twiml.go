package twiliosim

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
)

const maxLoops = 10

// A twimlScript is what a TwiML document does, up to the point where it waits for a key or ends.
type twimlScript struct {
	phrases  []string
	language string // of the first thing said
	voice    string // likewise
	texts    []string
	gather   *gather
}

// A gather is a wait for a key.
type gather struct {
	action       string
	postsSilence bool
}

type twimlElement struct {
	XMLName             xml.Name
	Text                string         `xml:",chardata"`
	Language            string         `xml:"language,attr"`
	Voice               string         `xml:"voice,attr"`
	Loop                int            `xml:"loop,attr"`
	Action              string         `xml:"action,attr"`
	NumDigits           int            `xml:"numDigits,attr"`
	ActionOnEmptyResult bool           `xml:"actionOnEmptyResult,attr"`
	Children            []twimlElement `xml:",any"`
}

// parseTwiML refuses any TwiML that it could not play as Twilio would.
func parseTwiML(document string) (twimlScript, error) {
	var root twimlElement
	if err := xml.Unmarshal([]byte(document), &root); err != nil {
		return twimlScript{}, err
	}
	if root.XMLName.Local != "Response" {
		return twimlScript{}, errors.New("the root element is not Response")
	}
	var s twimlScript
	err := s.play(root.Children)
	return s, err
}

func (s *twimlScript) play(verbs []twimlElement) error {
	for _, verb := range verbs {
		name := verb.XMLName.Local
		if name != "Gather" && len(verb.Children) > 0 {
			return fmt.Errorf("markup inside %s is not simulated", name)
		}
		switch name {
		case "Say":
			s.language, s.voice = cmp.Or(s.language, verb.Language), cmp.Or(s.voice, verb.Voice)
			for range min(max(verb.Loop, 1), maxLoops) {
				s.phrases = append(s.phrases, verb.Text)
			}
		case "Message":
			s.texts = append(s.texts, verb.Text)
		case "Gather":
			if verb.NumDigits != 1 || !isWebURL(verb.Action) {
				return errors.New("only a one-digit Gather with an absolute action is simulated")
			}
			s.gather = &gather{action: verb.Action, postsSilence: verb.ActionOnEmptyResult}
			return s.play(verb.Children)
		case "Hangup":
			return nil
		case "Pause":
		default:
			return fmt.Errorf("the verb %s is not simulated", name)
		}
	}
	return nil
}

func (s *twimlScript) spoken() string { return strings.Join(s.phrases, " ") }
