package publish

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/protocols"
)

const (
	// screenEndingFor is how long an ending takes the place of the clock. A Lockdown's release stays while rooms are opened.
	screenEndingFor = 10 * time.Minute
	screenPlaces    = 5
)

var errOutOfDate = errors.New("the alerts have not been read from the database this minute")

// A ScreenState is the kind of thing that a screen shows.
type ScreenState string

// The screen states.
const (
	ScreenIdle     ScreenState = "idle"
	ScreenAdvisory ScreenState = "advisory"
	ScreenEnded    ScreenState = "ended"
	// ScreenReported is the holding message, which says that instructions will follow.
	ScreenReported ScreenState = "reported"
	// ScreenNearby is an action that is in force elsewhere at the site, and reaches the people here.
	ScreenNearby ScreenState = "nearby"
	ScreenAction ScreenState = "action"
)

// A Screen is what the screens in one zone show. Its JSON is public, and is described in docs/screens.md.
type Screen struct {
	Zone     string           `json:"zone"`
	Place    string           `json:"place"`
	Site     string           `json:"site"`
	TimeZone string           `json:"timezone"`
	State    ScreenState      `json:"state"`
	Alert    string           `json:"alert,omitempty"`
	Action   protocols.Action `json:"action,omitempty"`
	Drill    bool             `json:"drill"`
	// Dim is set while light could give away somebody who is hiding.
	Dim bool `json:"dim"`
	// Messages has one entry for each language, English first.
	Messages []ScreenMessage `json:"messages"`
}

// A ScreenMessage is a screen's words in one language.
type ScreenMessage struct {
	Language string `json:"language"`
	// Label goes above the heading. It marks a drill, or an action that is for another place.
	Label   string `json:"label,omitempty"`
	Heading string `json:"heading"`
	Text    string `json:"text,omitempty"`
	Update  string `json:"update,omitempty"`
	// Note is about other alerts that matter here, such as a Lockdown in another building.
	Note string `json:"note,omitempty"`
}

// Screens is what every zone's screens show at one moment.
type Screens struct{ snapshot *snapshot }

// Changed is notified after each public message, on every node. Only one worker may wait on it.
func (s *Service) Changed() clock.Wakeup { return s.changed }

// Screens returns what screens show now. Unlike the status page it never falls back on an older copy,
// because a screen has no "as of" line and is taken to be current.
func (s *Service) Screens() (Screens, error) {
	minute := s.Clock.Now().Truncate(time.Minute)
	current, err := s.snapshot()
	if err == nil && current.minute.Before(minute) {
		err = errOutOfDate
	}
	return Screens{current}, err
}

// In returns what the screens in a zone show, if there is such a zone. The result is shared and must not be changed.
func (s Screens) In(zone string) (*Screen, bool) {
	n := s.snapshot
	if _, known := n.site.Zones.Get(zone); !known {
		return nil, false
	}
	screen, found := n.screens.Load(zone)
	if !found {
		screen, _ = n.screens.LoadOrStore(zone, n.screen(zone))
	}
	return screen.(*Screen), true
}

func (n *snapshot) screen(zone string) *Screen {
	alert, state := n.screenAlert(zone)
	screen := &Screen{
		Zone: zone, Place: n.site.Zones.FullName(zone), Site: n.site.Name, TimeZone: n.site.Location.String(),
		State: state, Drill: alert.Drill, Dim: !n.board.situation.MayRing([]string{zone}),
	}
	if state != ScreenIdle {
		screen.Alert = idOf(alert.ID)
	}
	if state == ScreenAction || state == ScreenNearby {
		screen.Action = alert.Chain.Final()
	}
	ending, ended := n.recentEnding(zone)
	alsoEnded := ended && state != ScreenEnded && slices.Contains(currentZones(ending), zone) && n.goesBeside(ending, alert, state)
	for _, language := range n.languages {
		l := n.site.localizer(n.library, language)
		message := n.screenMessage(l, alert, state)
		if alsoEnded {
			message.Note = strings.TrimSpace(message.Note + " " + l.text(ending))
		}
		screen.Messages = append(screen.Messages, message)
	}
	return screen
}

// goesBeside reports whether a zone's ending is still shown beside another alert. People
// must know to wait for responders, but an All Clear from before that alert would contradict it.
func (n *snapshot) goesBeside(ending, alert shownAlert, state ScreenState) bool {
	if awaitsResponders(ending) {
		return !n.board.endingIsStale(ending)
	}
	return state == ScreenNearby && ending.Latest().ID > alert.Statements[0].ID
}

// screenAlert chooses as a sign does, except that a screen soon goes back to its clock after an ending.
func (n *snapshot) screenAlert(zone string) (shownAlert, ScreenState) {
	alert, found := n.signAlert(zone)
	switch {
	case !found || hasEnded(alert):
	case isActiveAction(alert) && slices.Contains(alert.ActiveZones, zone):
		return alert, ScreenAction
	case isActiveAction(alert):
		return alert, ScreenNearby
	case alert.Urgent:
		return alert, ScreenReported
	}
	ending, ended := n.recentEnding(zone)
	for _, advisory := range n.board.advisories {
		newer := !ended || !awaitsResponders(ending) && advisory.Latest().ID > ending.Latest().ID
		if newer && slices.Contains(currentZones(advisory), zone) {
			return advisory, ScreenAdvisory
		}
	}
	if ended {
		return ending, ScreenEnded
	}
	return shownAlert{}, ScreenIdle
}

// recentEnding returns the latest ending that concerns a zone. A Lockdown's release goes ahead
// of any other, since a later All Clear for something else opens no doors.
func (n *snapshot) recentEnding(zone string) (latest shownAlert, found bool) {
	for _, ending := range n.board.endings() {
		reachedSite := !ending.Drill && !ending.Advisory() && !ending.Chain.OnlyHold()
		concerns := slices.Contains(currentZones(ending), zone) ||
			reachedSite && n.board.situation.ShareSite(currentZones(ending), []string{zone})
		switch age := n.minute.Sub(ending.Latest().SentAt); {
		case !concerns:
		case awaitsResponders(ending) && age < inforce.QuietPeriod:
			return ending, true
		case !found && age < screenEndingFor && !n.board.endingIsOvertaken(ending):
			latest, found = ending, true
		}
	}
	return latest, found
}

func awaitsResponders(ending shownAlert) bool {
	return ending.Latest().Kind == alerts.Release && ending.Chain.Silent() && !ending.Drill
}

func (n *snapshot) screenMessage(l localizer, alert shownAlert, state ScreenState) ScreenMessage {
	message := ScreenMessage{Language: l.language, Heading: l.labels.NoAlert}
	if state == ScreenIdle {
		return message
	}
	alert = l.withoutLostPlaces(alert)
	message.Heading, message.Text, message.Update = l.subject(alert), n.screenText(l, alert), l.update(alert)
	message.Note = strings.TrimSpace(strings.TrimPrefix(l.withReminder(message.Text, alert), message.Text))
	switch {
	case awaitsResponders(alert):
		message.Heading = l.labels.AwaitResponders
	case state == ScreenEnded:
		message.Heading = l.ending(alert)
	case state == ScreenNearby:
		message.Label, message.Heading = l.labels.Nearby, message.Heading+": "+l.where(alert, screenPlaces)
	}
	if alert.Drill {
		message.Label = l.labels.Drill
		if state != ScreenEnded { // a drill's ending may mention a real alert
			message.Label += ". " + l.labels.OnlyDrill
		}
	}
	return message
}

// screenText is the message as it was sent, unless that names a destination which may since have been locked down.
func (n *snapshot) screenText(l localizer, alert shownAlert) string {
	action, known := n.board.situation.Action(inforce.ID(alert.ID))
	if !known || !isActiveAction(alert) {
		return l.text(alert)
	}
	chain := n.board.situation.WithoutStaleDestination(action)
	if slices.Equal(chain, alert.Chain) {
		return l.text(alert)
	}
	alert.Chain = chain
	var text strings.Builder
	for _, span := range (cardBuilder{localizer: l}).directive(alert) {
		text.WriteString(span.Text)
	}
	return text.String()
}
