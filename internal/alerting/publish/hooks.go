package publish

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/webhook"
)

// A Hook is what one webhook is to be told. Its URL is known only to the channel.
type Hook struct {
	Name     string
	Format   webhook.Format
	Language string
	// Zones holds every zone that it hears about, inner ones included. Empty means all.
	Zones  []string
	Drills bool
}

func (h Hook) hears(zones []string) bool {
	return len(h.Zones) == 0 || overlap(h.Zones, zones)
}

// news is one thing to tell the hooks.
type news struct {
	kind     webhook.EventType
	story    alerts.PublicAlert
	bulletin bulletin
	replaced []alerts.ID
}

// A post is a message to a hook whose end we have not yet seen.
type post struct {
	Message outbox.MessageID
	Hook    string
	Alert   alerts.ID
	// Ending is set for a message that is owed whatever comes after it.
	Ending  bool
	Drill   bool
	Alarmed bool
}

const selectPosts = `SELECT message_id, hook, alert_id, ending, drill, alarmed FROM webhook_posts `

// post queues a message of its own for each hook, so that one can be cancelled or wait without the others.
func (e edition) post(n news) error {
	for _, hook := range e.Site.Hooks {
		if !hook.hears(area(n.story)) || n.story.Drill && !hook.Drills {
			continue
		}
		content, err := hook.Format.Compose(e.Site.teller(e.library, hook.Language).webhookEvent(n))
		if err != nil {
			return err
		}
		versions := []outbox.Version{{Channel: webhook.Kind, Content: content}}
		message := outbox.Message{Versions: versions, Expires: e.now.Add(e.Site.Lifetime)}
		message.Series, message.Priority = hook.rank(n.story)
		to := outbox.Recipient{Channel: webhook.Kind, Address: hook.Name, Language: content.Language}
		id, err := e.Outbox.Add(e.tx, message, outbox.Page{Recipients: []outbox.Recipient{to}})
		if err != nil {
			return err
		}
		err = e.tx.Exec(`INSERT INTO webhook_posts (message_id, hook, alert_id, ending, drill, check_at) VALUES (?, ?, ?, ?, ?, ?)`,
			id, hook.Name, n.story.ID, over(n.story), n.story.Drill, e.now.Add(checkAfter))
		if err != nil {
			return err
		}
		e.tx.Signal(hookPosted)
	}
	return nil
}

// rank keeps ordinary advisories in a series apart, so that no action waits behind one.
func (h Hook) rank(story alerts.PublicAlert) (outbox.Series, notify.Priority) {
	if story.Advisory() && !story.Urgent {
		return outbox.Series("webhook/" + h.Name + "/advisories"), notify.Advisory
	}
	return outbox.Series("webhook/" + h.Name + "/instructions"), notify.Urgent
}

func (t teller) webhookEvent(n news) webhook.Event {
	event := webhook.Event{
		Type:      n.kind,
		Time:      n.bulletin.SentAt,
		Site:      t.site.Name,
		Alert:     idOf(n.story.ID),
		Action:    string(n.story.Chain.Final()),
		Drill:     n.story.Drill,
		Zones:     area(n.story),
		Language:  t.language,
		Title:     t.title(n.story),
		Text:      strings.TrimSpace(t.text(n.story) + " " + t.update(n.story)),
		StatusURL: t.site.absolute(StatusPath),
		CAPURL:    t.site.absolute(n.bulletin.path()),
	}
	if n.kind == webhook.Updated {
		event.Text = t.update(n.story)
	}
	for _, id := range n.replaced {
		event.Replaces = append(event.Replaces, idOf(id))
	}
	return event
}

// cancelStalePosts stops whatever is still unsent about an alert that no longer stands in a hook's zones.
func (e edition) cancelStalePosts() error {
	posts, err := db.All[post](e.tx, selectPosts+`WHERE ending = 0 ORDER BY message_id`)
	if err != nil {
		return err
	}
	for _, p := range posts {
		alert, err := alerts.Load(e.tx, p.Alert)
		if err != nil {
			return err
		}
		lostHere := !alert.Advisory() && slices.ContainsFunc(e.Site.Hooks, func(h Hook) bool {
			return h.Name == p.Hook && !h.hears(alert.Held)
		})
		switch {
		case alert.State == alerts.Released:
			err = e.Outbox.Stop(e.tx, p.Message, outbox.Released)
		case alert.State == alerts.Retracted:
			err = e.Outbox.Stop(e.tx, p.Message, outbox.Retracted)
		case alert.State == alerts.Superseded || lostHere:
			err = e.Outbox.Stop(e.tx, p.Message, outbox.Replaced)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
