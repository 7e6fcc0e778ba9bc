package webhook

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A Format is the layout of a request's body.
type Format string

// The formats.
const (
	JSON  Format = "json"
	Slack Format = "slack" // for an incoming webhook
	Teams Format = "teams" // an Adaptive Card, for a webhook made in Workflows
)

// An EventType is what has happened to an alert.
type EventType string

// The types of event.
const (
	Issued     EventType = "alert.issued"
	Updated    EventType = "alert.updated"
	Released   EventType = "alert.released"
	Retracted  EventType = "alert.retracted"
	Reinstated EventType = "alert.reinstated" // it is in force again, or still, after another has ended
	DrillEnded EventType = "alert.drill_ended"
)

// An Event is one message about an alert. Its JSON is the data of the JSON format.
type Event struct {
	Type EventType `json:"-"`
	Time time.Time `json:"-"`

	Site  string `json:"site"`
	Alert string `json:"alert"`
	// Action is the Standard Response Protocol action in effect after the event, or empty for an advisory.
	Action string `json:"action,omitempty"`
	Drill  bool   `json:"drill"`
	// Zones holds the id of every zone where the event applies.
	Zones []string `json:"zones"`
	// Replaces holds the alerts that this one has ended.
	Replaces []string `json:"replaces,omitempty"`

	Language string `json:"language"`
	Title    string `json:"title"`
	Text     string `json:"text"`
	// StatusURL and CAPURL are optional links to the status page and to the message in CAP.
	StatusURL string `json:"status_url,omitempty"`
	CAPURL    string `json:"cap_url,omitempty"`
}

// Compose renders an event as the content of a message. It adds DRILL to a drill's title and text if they lack it.
func (f Format) Compose(e Event) (notify.Content, error) {
	e.Title, e.Text = e.withDrillLabel(e.Title), e.withDrillLabel(e.Text)
	var body []byte
	var err error
	switch f {
	case JSON:
		body, err = json.Marshal(envelope{Type: e.Type, Timestamp: e.Time.UTC(), Data: e})
	case Slack:
		body, err = json.Marshal(slackMessageFor(e))
	case Teams:
		body, err = json.Marshal(teamsMessageFor(e))
	default:
		err = f.unknownError()
	}
	return notify.Content{Language: e.Language, Text: string(body), Drill: e.Drill}, err
}

func (f Format) unknownError() error {
	return fmt.Errorf("its format is %q: use %s, %s or %s", string(f), JSON, Slack, Teams)
}

func (e Event) withDrillLabel(text string) string {
	if e.Drill && !strings.HasPrefix(text, "DRILL") {
		return "DRILL. " + text
	}
	return text
}

// envelope is the payload that Standard Webhooks recommends.
type envelope struct {
	Type      EventType `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      Event     `json:"data"`
}

// A slackMessage turns off markup, mentions and link previews, so that its text stays plain text.
type slackMessage struct {
	Text        string `json:"text"`
	Markup      bool   `json:"mrkdwn"`
	LinkNames   bool   `json:"link_names"`
	UnfurlLinks bool   `json:"unfurl_links"`
	UnfurlMedia bool   `json:"unfurl_media"`
}

// slackEscaper covers mentions and disguised links, which Slack writes in angle brackets.
var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func slackMessageFor(e Event) slackMessage {
	footer := strings.TrimSpace(e.Site + " " + e.StatusURL)
	return slackMessage{Text: slackEscaper.Replace(e.Text + "\n" + footer)}
}
