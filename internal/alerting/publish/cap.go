package publish

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/protocols"
)

// A capAlert is a CAP 1.2 message. The schema fixes the order of the fields.
type capAlert struct {
	XMLName    xml.Name  `xml:"urn:oasis:names:tc:emergency:cap:1.2 alert"`
	Identifier string    `xml:"identifier"`
	Sender     string    `xml:"sender"`
	Sent       string    `xml:"sent"`
	Status     string    `xml:"status"`
	MsgType    string    `xml:"msgType"`
	Scope      string    `xml:"scope"`
	Note       string    `xml:"note,omitempty"`
	References string    `xml:"references,omitempty"`
	Incidents  string    `xml:"incidents,omitempty"`
	Info       []capInfo `xml:"info"`
}

type capInfo struct {
	Language     string    `xml:"language"`
	Category     string    `xml:"category"`
	Event        string    `xml:"event"`
	ResponseType []string  `xml:"responseType"`
	Urgency      string    `xml:"urgency"`
	Severity     string    `xml:"severity"`
	Certainty    string    `xml:"certainty"`
	EventCode    []capPair `xml:"eventCode"`
	Effective    string    `xml:"effective"`
	Expires      string    `xml:"expires"`
	SenderName   string    `xml:"senderName"`
	Headline     string    `xml:"headline"`
	Description  string    `xml:"description"`
	Instruction  string    `xml:"instruction,omitempty"`
	Web          string    `xml:"web,omitempty"`
	Area         []capArea `xml:"area"`
}

type capArea struct {
	Description string    `xml:"areaDesc"`
	Circle      []string  `xml:"circle"`
	Geocode     []capPair `xml:"geocode"`
}

type capPair struct {
	Name  string `xml:"valueName"`
	Value string `xml:"value"`
}

// A capClass is the CAP classification of an action.
type capClass struct {
	category, response, severity string
}

var capClasses = map[protocols.Action]capClass{
	protocols.Hold:     {"Safety", "Execute", "Minor"},
	protocols.Secure:   {"Security", "Execute", "Severe"},
	protocols.Lockdown: {"Security", "Shelter", "Extreme"},
	protocols.Evacuate: {"Safety", "Evacuate", "Extreme"},
	protocols.Shelter:  {"Safety", "Shelter", "Extreme"},
}

// maxHeadline is the length that CAP suggests.
const maxHeadline = 160

// capMessage returns the CAP message for an alert's current state, without its info blocks.
func (s *Site) capMessage(alert shownAlert, identifier string, sent time.Time, references []string) capAlert {
	message := capAlert{
		Identifier: identifier,
		Sender:     s.Sender(),
		Sent:       s.capTime(sent),
		Status:     "Actual",
		MsgType:    "Alert",
		Scope:      "Public",
		References: strings.Join(references, " "),
		Incidents:  idOf(alert.ID),
	}
	if alert.Drill {
		message.Status, message.Note = "Exercise", english.Drill
	}
	if hasEnded(alert) && alert.State != alerts.Released {
		message.MsgType = "Cancel"
	} else if len(references) > 0 {
		message.MsgType = "Update"
	}
	return message
}

// reference is how later messages name this one.
func (a capAlert) reference() string {
	return a.Sender + "," + a.Identifier + "," + a.Sent
}

// capInfo returns a self-contained info block. Each message replaces the earlier ones, so an update repeats the instruction.
func (l localizer) capInfo(alert shownAlert, sent time.Time) capInfo {
	info := classify(alert)
	info.Language = l.capLanguage()
	info.Event, info.Headline = l.event(alert), l.headline(alert)
	info.Instruction = l.text(alert)
	info.Description = cmp.Or(l.update(alert), info.Instruction)
	info.Effective, info.Expires = l.site.capTime(sent), l.site.capTime(l.site.expiry(alert, sent))
	info.SenderName, info.Web = l.site.Name, l.site.absolute(StatusPath)
	info.Area = []capArea{l.site.capArea(currentZones(alert), l.where(alert, unlimited))}
	return info
}

func (l localizer) capLanguage() string {
	if l.language == english.Language {
		return "en-US" // CAP's default, which some receivers match exactly
	}
	return l.language
}

// classify gives an ending the severity of the alert it ends, so that a receiver's filter passes both or neither.
func classify(alert shownAlert) capInfo {
	final, isAction := capClasses[alert.Chain.Final()]
	info := capInfo{Category: final.category, Urgency: "Immediate", Severity: final.severity, Certainty: "Observed"}
	switch {
	case isAction:
	case alert.Urgent:
		info.Category, info.Severity, info.Certainty, info.ResponseType = "Safety", "Severe", "Likely", []string{"Avoid"}
	default:
		info.Category, info.Severity, info.Urgency, info.ResponseType = "Other", "Minor", "Expected", []string{"Monitor"}
	}
	switch {
	case alert.State == alerts.Released && !alert.followed:
		info.Urgency, info.ResponseType = "Past", []string{"AllClear"}
	case hasEnded(alert):
		info.Urgency, info.ResponseType = "Past", []string{"None"}
	default:
		for _, step := range alert.Chain {
			info.EventCode = append(info.EventCode, capPair{"SRP", string(step.Action)})
			info.ResponseType = append(info.ResponseType, capClasses[step.Action].response)
		}
		info.ResponseType = slices.Compact(info.ResponseType)
	}
	return info
}

// headline is all that some signs show, so it truncates only the sender's detail, never an ending or a correction.
func (l localizer) headline(alert shownAlert) string {
	const maxPlaces = 5
	text := l.wording(alert.Latest()).Text
	if hasEnded(alert) {
		return text
	}
	if runes := []rune(text); len(runes) > maxHeadline {
		text = string(runes[:maxHeadline-1])
		if space := strings.LastIndex(text, " "); space > len(text)/2 {
			text = text[:space]
		}
		text += "…"
	}
	return strings.TrimSpace(text + " " + l.correction(alert, maxPlaces))
}

func (s *Site) capArea(zones []string, description string) capArea {
	area := capArea{Description: description}
	drawn := make(map[Point]bool)
	for _, id := range zones {
		area.Geocode = append(area.Geocode, capPair{"zone", id})
		if point, found := s.locate(id); found && !drawn[point] {
			drawn[point] = true
			circle := fmt.Sprintf("%s,%s %s", decimal(point.Latitude), decimal(point.Longitude), decimal(s.Radius))
			area.Circle = append(area.Circle, circle)
		}
	}
	return area
}

// locate returns a zone's location or, if it has none, that of its nearest ancestor that does.
func (s *Site) locate(id string) (Point, bool) {
	for id != "" {
		if point, found := s.Points[id]; found {
			return point, true
		}
		zone, _ := s.Zones.Get(id)
		id = zone.Parent
	}
	return Point{}, false
}

// capTime formats a time as CAP requires: no Z, no fraction, and -00:00 for UTC.
func (s *Site) capTime(at time.Time) string {
	return strings.Replace(at.In(s.Location).Format("2006-01-02T15:04:05-07:00"), "+00:00", "-00:00", 1)
}

func decimal(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

func idOf(id alerts.ID) string { return strconv.FormatInt(int64(id), 10) }

func xmlDocument[Root capAlert | atomFeed | rssFeed](root Root) ([]byte, error) {
	body, err := xml.MarshalIndent(root, "", "  ")
	return []byte(xml.Header + string(body) + "\n"), err
}
