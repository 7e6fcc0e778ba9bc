package publish

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/templates"
)

// beforeAnyMessage dates the document of a site that has published nothing.
var beforeAnyMessage = time.Date(2000, time.January, 1, 12, 0, 0, 0, time.UTC)

// serveSign serves one CAP document at a fixed address, for signs that cannot follow a feed.
func (s *Service) serveSign(w http.ResponseWriter, r *http.Request) {
	setFeedHeaders(w)
	var v variant
	if asked := r.URL.Query().Get("zone"); asked != "" {
		zone, err := s.Site.Zones.Find(asked)
		if err != nil { // a quiet document would hide the mistake until an emergency
			http.Error(w, "There is no such zone. Use a zone's id from the settings, or leave it out.", http.StatusNotFound)
			return
		}
		v.zone = zone.ID
	}
	s.serve(w, r, v, capType+utf8, (*snapshot).sign)
}

// sign has one info block, since signs read only the first. Signs also skip an identifier that they have
// seen, so it changes with each message at the zone's site: an action may come back after another.
func (n *snapshot) sign(v variant) ([]byte, error) {
	l := n.site.localizer(n.library, v.language)
	alert, found := n.signAlert(v.zone)
	latest := n.latestAtSite(v.zone)
	identifier := cap.SenderOf(fmt.Sprintf("%s-%d-%s-%s", latest.Identifier, alert.ID, v.language, v.zone))
	if !found {
		return xmlDocument(l.quietMessage(identifier, latest.SentAt, v.zone))
	}
	alert = l.withoutLostPlaces(alert)
	sent := slices.MaxFunc([]time.Time{latest.SentAt, alert.Latest().SentAt}, time.Time.Compare)
	message, info := n.site.capMessage(alert, identifier, sent, nil), l.capInfo(alert, alert.Latest().SentAt)
	info.Headline, info.Description = l.withReminder(info.Headline, alert), l.withReminder(info.Description, alert)
	info.Instruction = l.withReminder(info.Instruction, alert)
	message.Info = []capInfo{info}
	return xmlDocument(message)
}

// withoutLostPlaces takes the places where an action is no longer in force out of its list of places, since a sign has
// no room to name a place and then take it back. One that the words still name keeps its correction.
func (l localizer) withoutLostPlaces(alert shownAlert) shownAlert {
	var kept, lost []string
	for i, zone := range alert.Zones {
		if overlap(l.site.Zones.Within(zone), alert.ActiveZones) {
			kept = append(kept, alert.Places[i])
		} else {
			lost = append(lost, zone)
		}
	}
	if !isActiveAction(alert) || len(kept) == 0 || len(lost) == 0 {
		return alert
	}
	original := l.wording(alert.Statements[0])
	if !strings.Contains(original.Text, l.library.PlaceList(original.Language, alert.Places)) {
		return alert
	}
	alert.Statements = slices.Clone(alert.Statements)
	for i, statement := range alert.Statements {
		w := l.wording(statement)
		w.Text = strings.Replace(w.Text, l.library.PlaceList(w.Language, alert.Places), l.library.PlaceList(w.Language, kept), 1)
		alert.Statements[i].Wordings = []templates.Wording{w}
	}
	words := l.wording(alert.Statements[0]).Text + " " + l.update(alert)
	lost = slices.DeleteFunc(lost, func(zone string) bool {
		return strings.Contains(words, alert.Places[slices.Index(alert.Zones, zone)])
	})
	unnamed := func(zone string) bool { return slices.Contains(l.site.Zones.Within(lost...), zone) }
	alert.cleared = slices.DeleteFunc(slices.Clone(alert.cleared), unnamed)
	alert.overtaken = slices.DeleteFunc(slices.Clone(alert.overtaken), unnamed)
	return alert
}

// signAlert chooses what a sign in a zone shows: the current instruction for
// somebody standing there, or else a drill, or else the latest ending or advisory.
func (n *snapshot) signAlert(zone string) (shownAlert, bool) {
	here := func(alert shownAlert) bool { return zone == "" || slices.Contains(currentZones(alert), zone) }
	instruction, _, _ := n.board.situation.Instruction([]string{zone})
	for _, alert := range n.board.inForce {
		liveAction := !alert.Advisory() && !alert.Drill
		if alert.is(instruction) && zone != "" || here(alert) && (!liveAction || zone == "") {
			return alert, true
		}
	}
	var newest shownAlert
	for _, alert := range slices.Concat(n.board.ended, n.board.advisories) {
		if here(alert) && !n.board.endingIsOvertaken(alert) && (newest.ID == 0 || alert.Latest().ID > newest.Latest().ID) {
			newest = alert
		}
	}
	return newest, newest.ID != 0
}

func (n *snapshot) latestAtSite(zone string) bulletin {
	for _, b := range n.history {
		if zone == "" || n.board.situation.ShareSite(b.Zones, []string{zone}) {
			return b
		}
	}
	return bulletin{Identifier: "none", SentAt: beforeAnyMessage}
}

// quietMessage is a Cancel that has already expired, so that a sign clears whichever of the two it goes by.
// It is not an All Clear, which only a person gives.
func (l localizer) quietMessage(identifier string, sent time.Time, zone string) capAlert {
	at, area := l.site.capTime(sent), capArea{Description: l.site.Name}
	if place, found := l.site.Zones.Get(zone); found {
		area = l.site.capArea([]string{zone}, place.Name)
	}
	return capAlert{
		Identifier: identifier, Sender: l.site.Sender(), Sent: at, Status: "Actual", MsgType: "Cancel", Scope: "Public",
		Info: []capInfo{{
			Language: l.capLanguage(), Category: "Other", Event: l.labels.NoAlert, ResponseType: []string{"None"},
			Urgency: "Past", Severity: "Minor", Certainty: "Observed", Effective: at, Expires: at, SenderName: l.site.Name,
			Headline: l.labels.NoAlert, Description: l.labels.NoAlert, Web: l.site.absolute(StatusPath), Area: []capArea{area},
		}},
	}
}
