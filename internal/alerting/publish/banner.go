package publish

import (
	"encoding/json"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/protocols"
)

// bannerFeed is a format that websites are written against: add to it, and change nothing.
type bannerFeed struct {
	Site      string `json:"site"`
	Language  string `json:"language"`
	StatusURL string `json:"status_url"`
	// Emergency is set while a live action or urgent advisory stands.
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
	t := n.site.teller(n.library, v.language)
	feed := bannerFeed{Site: n.site.Name, Language: v.language, StatusURL: n.site.URL + StatusPath, Alerts: []bannerAlert{}}
	feed.Emergency = len(n.board.inForce) > 0 && !n.board.inForce[0].Drill
	for _, story := range n.board.all() {
		if over(story) && n.board.outdated(story) {
			continue
		}
		feed.Alerts = append(feed.Alerts, bannerAlert{
			ID:        idOf(story.ID),
			State:     story.State,
			Action:    story.Chain.Final(),
			Drill:     story.Drill,
			Zones:     area(story),
			Title:     t.title(story),
			Text:      t.text(story),
			Update:    t.update(story),
			IssuedAt:  story.IssuedAt.Truncate(time.Second),
			UpdatedAt: story.Latest().SentAt.Truncate(time.Second),
		})
	}
	return json.Marshal(feed)
}
