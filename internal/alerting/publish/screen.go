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
	"github.com/tocsin/tocsin/templates"
)

const (
	// screenEndingFor is how long an ending takes the place of the clock. A Lockdown's release stays while rooms are opened.
	screenEndingFor = 10 * time.Minute
	screenPlaces    = 5
	// screenEarlier is how many older messages fit below an update.
	screenEarlier = 3
	// screenSites is the most sites that a screen lists. Beyond that it names its own and counts the rest, as a text does.
	screenSites = 3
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
	// Earlier is set when Text is an update that may have changed where people must go. It has the messages before, newest first.
	Earlier []string `json:"earlier,omitempty"`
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
	var own protocols.Chain
	if state == ScreenAction {
		own = alert.Chain
	}
	for _, language := range n.languages {
		l := n.site.localizer(n.library, language)
		message := n.screenMessage(l, alert, state)
		if state == ScreenEnded {
			message.Text = n.endingText(l, alert, nil)
		}
		if alsoEnded {
			message.Note = strings.TrimSpace(message.Note + " " + n.endingText(l, ending, own))
		}
		screen.Messages = append(screen.Messages, n.withOwnSite(l, message, alert, zone))
	}
	return screen
}

// goesBeside reports whether a zone's ending is still shown beside another alert. People
// must know to wait for responders, but an All Clear from before that alert would contradict it.
func (n *snapshot) goesBeside(ending, alert shownAlert, state ScreenState) bool {
	if awaitsResponders(ending) {
		return !n.board.endingIsStale(ending)
	}
	return state == ScreenNearby && ending.Latest().ID > alert.Statements[0].ID && !n.redirectedSince(ending)
}

// redirectedSince reports whether an ending may repeat a destination that an update has since changed.
func (n *snapshot) redirectedSince(ending shownAlert) bool {
	return ending.Latest().ListsStillInForce && slices.ContainsFunc(n.board.inForce, func(action shownAlert) bool {
		return isRedirected(action) && action.Latest().ID > ending.Latest().ID &&
			n.board.situation.ShareSite(currentZones(action), currentZones(ending))
	})
}

// isRedirected reports whether an action's latest message is an update that may have changed where people must go.
func isRedirected(alert shownAlert) bool {
	return inforce.MovesPeople(alert.Chain) && alert.Latest().Kind == alerts.Update
}

// endingText is an ending as it was sent. A Lockdown's release stays up while rooms are opened, so once its words about
// other actions are out of date it is shown without them. own is the action that the screen's zone is under, if any.
func (n *snapshot) endingText(l localizer, ending shownAlert, own protocols.Chain) string {
	if !awaitsResponders(ending) || !n.board.endingIsOvertaken(ending) && !n.redirectedSince(ending) {
		return l.text(ending)
	}
	message, err := l.library.Render(templates.Draft{
		Kind: templates.Release, Chain: ending.Chain, Places: l.zoneNames(ending, currentZones(ending)), Sender: n.site.Name,
		Resumes: true, Personal: true, Own: own,
	})
	if err != nil {
		return l.text(ending)
	}
	return l.wording(alerts.Statement{Wordings: message.Wordings}).Text
}

// withOwnSite shortens a long list of sites, which would shrink the type and might not even reach the screen's own.
func (n *snapshot) withOwnSite(l localizer, message ScreenMessage, alert shownAlert, zone string) ScreenMessage {
	situation := n.board.situation
	named := slices.DeleteFunc(slices.Clone(alert.Zones), func(id string) bool {
		return !overlap(n.site.Zones.Within(id), alert.ActiveZones)
	})
	if !isActiveAction(alert) || len(situation.Sites(named)) <= screenSites {
		return message
	}
	var all, own []string
	for _, id := range named {
		name := alert.Places[slices.Index(alert.Zones, id)]
		if all = append(all, name); n.site.Zones.Site(id) == n.site.Zones.Site(zone) {
			own = append(own, name)
		}
	}
	shorten := func(text string) string { return l.library.WithOwnPlaces(l.language, text, all, own) }
	message.Text, message.Update = shorten(message.Text), shorten(message.Update)
	for i, text := range message.Earlier {
		message.Earlier[i] = shorten(text)
	}
	return message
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
	if isRedirected(alert) {
		message.Earlier = earlierMessages(l, alert, message.Text)
		message.Text, message.Update = strings.TrimSpace(message.Update+" "+l.correction(alert, unlimited)), ""
	}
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

// earlierMessages returns what came before an action's latest update, newest first. The oldest are dropped
// first, so that a destination is never shown without every update that may have changed it.
func earlierMessages(l localizer, alert shownAlert, original string) []string {
	var earlier []string
	for _, update := range slices.Backward(alert.Statements[1 : len(alert.Statements)-1]) {
		earlier = append(earlier, l.library.Earlier(l.language, l.wording(update).Text))
	}
	original = strings.TrimSuffix(original, " "+l.correction(alert, unlimited))
	earlier = append(earlier, l.library.Earlier(l.language, original))
	return earlier[:min(len(earlier), screenEarlier)]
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
