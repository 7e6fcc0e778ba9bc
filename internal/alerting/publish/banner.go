package publish

import (
	"encoding/json"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/protocols"
)

// bannerFeed is a published format that websites depend on. Fields may be added, but never changed or removed.
type bannerFeed struct {
	Site      string `json:"site"`
	Language  string `json:"language"`
	StatusURL string `json:"status_url"`
	// Emergency is true while a live action or urgent advisory is in force.
	Emergency bool          `json:"emergency"`
	Alerts    []bannerAlert `json:"alerts"`
}

type bannerAlert struct {
	ID        string           `json:"id"`
	State     alerts.State     `json:"state"`
	Action    protocols.Action `json:"action,omitempty"`
	Drill     bool             `json:"drill"`
	Zones     []string         `json:"zones"`
	Title     string           `json:"title"`
	Text      string           `json:"text"`
	Update    string           `json:"update,omitempty"`
	IssuedAt  time.Time        `json:"issued_at"`
	UpdatedAt time.Time        `json:"updated_at"`
}

func (n *snapshot) banner(v variant) ([]byte, error) {
	l := n.site.localizer(n.library, v.language)
	feed := bannerFeed{Site: n.site.Name, Language: v.language, StatusURL: n.site.URL + StatusPath, Alerts: []bannerAlert{}}
	feed.Emergency = len(n.board.inForce) > 0 && !n.board.inForce[0].Drill
	for _, alert := range n.board.all() {
		if hasEnded(alert) && n.board.endingIsStale(alert) || n.board.endingIsOvertaken(alert) {
			continue
		}
		feed.Alerts = append(feed.Alerts, bannerAlert{
			ID:        idOf(alert.ID),
			State:     alert.State,
			Action:    alert.Chain.Final(),
			Drill:     alert.Drill,
			Zones:     currentZones(alert),
			Title:     l.title(alert),
			Text:      l.text(alert),
			Update:    l.update(alert),
			IssuedAt:  alert.IssuedAt.Truncate(time.Second),
			UpdatedAt: alert.Latest().SentAt.Truncate(time.Second),
		})
	}
	return json.Marshal(feed)
}
