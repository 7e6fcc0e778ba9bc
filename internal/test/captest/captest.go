// Package captest writes CAP messages for tests.
package captest

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// Areas in relation to the test site, whose main campus is at 34.944,-120.421 and whose valley is at 34.672,-120.451.
const (
	OverMain  = "<polygon>34.9,-120.5 35.0,-120.5 35.0,-120.3 34.9,-120.3 34.9,-120.5</polygon>"
	OverBoth  = "<circle>34.8,-120.43 30</circle>"
	Elsewhere = "<circle>40.0,-100.0 30</circle>"
)

// A Message needs only an ID and Sent to be a real Tornado Warning over the main campus, for 45 minutes.
type Message struct {
	ID                          string
	Sent                        time.Time
	Sender, Status, Type, Scope string
	References                  []Message
	NoInfo, NoExpiry            bool
	Event, Headline, Area       string
	// InInfo and AfterInfo are XML to add.
	InInfo, AfterInfo string
}

func (m Message) sender() string { return cmp.Or(m.Sender, "weather.example.org") }

// Then returns a message of a type that refers to m, and is sent a little after it.
func (m Message) Then(kind, id string) Message {
	next := m
	next.ID, next.Type, next.Sent, next.References = id, kind, m.Sent.Add(time.Second), []Message{m}
	return next
}

// XML returns the message as CAP 1.2.
func (m Message) XML() string {
	var references []string
	for _, earlier := range m.References {
		references = append(references, earlier.sender()+","+earlier.ID+","+earlier.Sent.Format(time.RFC3339))
	}
	return fmt.Sprintf(`<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
		<identifier>%s</identifier><sender>%s</sender><sent>%s</sent>
		<status>%s</status><msgType>%s</msgType><scope>%s</scope><references>%s</references>%s</alert>`,
		m.ID, m.sender(), m.Sent.Format(time.RFC3339),
		cmp.Or(m.Status, "Actual"), cmp.Or(m.Type, "Alert"), cmp.Or(m.Scope, "Public"), strings.Join(references, " "), m.info())
}

func (m Message) info() string {
	if m.NoInfo {
		return ""
	}
	expires := m.Sent.Add(45 * time.Minute).Format(time.RFC3339)
	if m.NoExpiry {
		expires = ""
	}
	return fmt.Sprintf(`<info><event>%s</event><expires>%s</expires><headline>%s</headline>%s
		<area><areaDesc>Example County</areaDesc>%s</area></info>%s`,
		cmp.Or(m.Event, "Tornado Warning"), expires, m.Headline, m.InInfo, cmp.Or(m.Area, OverMain), m.AfterInfo)
}

// Geocode returns one code for an Area.
func Geocode(kind, value string) string {
	return "<geocode><valueName>" + kind + "</valueName><value>" + value + "</value></geocode>"
}

// Parameter returns one parameter for InInfo.
func Parameter(name, value string) string {
	return "<parameter><valueName>" + name + "</valueName><value>" + value + "</value></parameter>"
}
