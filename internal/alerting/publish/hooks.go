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

// A Hook holds the settings that decide what one webhook receives. Only the channel knows its URL.
type Hook struct {
	Name     string
	Format   webhook.Format
	Language string
	// Zones lists every zone that the webhook subscribes to, including nested ones. Empty means all zones.
	Zones  []string
	Drills bool
}

func (h Hook) subscribesTo(zones []string) bool {
	return len(h.Zones) == 0 || overlap(h.Zones, zones)
}

// A hookEvent is one event to send to the webhooks.
type hookEvent struct {
	kind     webhook.EventType
	alert    shownAlert
	bulletin bulletin
	replaced []alerts.ID
}

// A pendingPost is a webhook message whose outcome is not yet known.
type pendingPost struct {
	Message outbox.MessageID
	Hook    string
	Alert   alerts.ID
	// Ending is true for a message that ends an alert. Later messages never cancel it.
	Ending  bool
	Drill   bool
	Alarmed bool
}

const selectPosts = `SELECT message_id, hook, alert_id, ending, drill, alarmed FROM webhook_posts `

func (h Hook) wants(alert shownAlert) bool {
	return h.subscribesTo(currentZones(alert)) && (h.Drills || !alert.Drill)
}

func (pub publication) queueWebhooks(n hookEvent) error {
	for _, hook := range pub.Site.Hooks {
		if !hook.wants(n.alert) {
			continue
		}
		if err := pub.queuePost(hook, n); err != nil {
			return err
		}
	}
	return nil
}

// queueEnding follows an ending with what is in force, most severe last, since many receivers show only their last message.
func (pub publication) queueEnding(ending hookEvent) error {
	if len(pub.Site.Hooks) == 0 {
		return nil
	}
	standing, err := pub.standingEvents()
	if err != nil {
		return err
	}
	reminded, err := pub.zonesRemindedOf(ending.alert)
	if err != nil {
		return err
	}
	for _, hook := range pub.Site.Hooks {
		if !hook.wants(ending.alert) && !overlap(hook.Zones, reminded) {
			continue
		}
		if err := pub.queuePost(hook, ending); err != nil {
			return err
		}
		for _, event := range standing {
			// A hook for every zone must sort its messages by zone anyway, so it is told only of what the ending touched.
			touched := event.alert.ID == ending.alert.ID || overlap(event.alert.ActiveZones, currentZones(ending.alert))
			if !hook.wants(event.alert) || len(hook.Zones) == 0 && !touched {
				continue
			}
			if err := pub.queuePost(hook, event); err != nil {
				return err
			}
		}
	}
	return nil
}

// standingEvents restates each action in force, most severe last.
func (pub publication) standingEvents() (events []hookEvent, err error) {
	for _, action := range pub.situation.InForce() {
		event := hookEvent{kind: webhook.Reinstated}
		if event.alert, err = pub.showAction(action); err != nil {
			return nil, err
		}
		if event.bulletin, _, err = latestBulletin(pub.tx, event.alert.ID); err != nil {
			return nil, err
		}
		event.bulletin.SentAt = pub.now // the event is new, even if the CAP message is not
		events = append(events, event)
	}
	slices.SortStableFunc(events, func(a, b hookEvent) int { return mostSevereFirst(b.alert, a.alert) })
	return events, nil
}

// zonesRemindedOf returns the zones whose own messages said that a Lockdown elsewhere at the site was in force.
func (pub publication) zonesRemindedOf(ended shownAlert) ([]string, error) {
	if ended.Drill || !ended.Chain.Silent() {
		return nil, nil
	}
	since, err := db.All[[]string](pub.tx, `
		SELECT zones FROM bulletins WHERE alert_id <> ? AND id > (SELECT MIN(id) FROM bulletins WHERE alert_id = ?)`,
		ended.ID, ended.ID)
	elsewhere := func(zones []string) bool { return !pub.situation.ShareSite(zones, currentZones(ended)) }
	return slices.Concat(slices.DeleteFunc(since, elsewhere)...), err
}

// queuePost queues a separate message for each webhook, so that each can wait or be canceled independently.
func (pub publication) queuePost(hook Hook, n hookEvent) error {
	content, err := hook.Format.Compose(pub.Site.localizer(pub.library, hook.Language).webhookEvent(n))
	if err != nil {
		return err
	}
	versions := []outbox.Version{{Channel: webhook.Kind, Content: content}}
	message := outbox.Message{Versions: versions, Expires: pub.now.Add(pub.Site.Lifetime)}
	message.Series, message.Priority = hook.seriesAndPriority(n.alert)
	to := outbox.Recipient{Channel: webhook.Kind, Address: hook.Name, Language: content.Language}
	id, err := pub.Outbox.Add(pub.tx, message, outbox.Page{Recipients: []outbox.Recipient{to}})
	if err != nil {
		return err
	}
	pub.tx.Signal(hookPosted)
	return pub.tx.Exec(`INSERT INTO webhook_posts (message_id, hook, alert_id, ending, drill, check_at) VALUES (?, ?, ?, ?, ?, ?)`,
		id, hook.Name, n.alert.ID, hasEnded(n.alert), n.alert.Drill, pub.now.Add(checkAfter))
}

// seriesAndPriority puts ordinary advisories in their own series, so that an action never waits behind one.
func (h Hook) seriesAndPriority(alert shownAlert) (outbox.Series, notify.Priority) {
	if alert.Advisory() && !alert.Urgent {
		return outbox.Series("webhook/" + h.Name + "/advisories"), notify.Advisory
	}
	return outbox.Series("webhook/" + h.Name + "/instructions"), notify.Urgent
}

func (l localizer) webhookEvent(n hookEvent) webhook.Event {
	event := webhook.Event{
		Type:      n.kind,
		Time:      n.bulletin.SentAt,
		Site:      l.site.Name,
		Alert:     idOf(n.alert.ID),
		Action:    string(n.alert.Chain.Final()),
		Drill:     n.alert.Drill,
		Zones:     currentZones(n.alert),
		Language:  l.language,
		Title:     l.title(n.alert),
		Text:      strings.TrimSpace(l.text(n.alert) + " " + l.update(n.alert)),
		StatusURL: l.site.absolute(StatusPath),
		CAPURL:    l.site.absolute(n.bulletin.path()),
	}
	if n.kind == webhook.Updated {
		event.Text = l.update(n.alert)
	}
	event.Text = l.withReminder(event.Text, n.alert)
	for _, id := range n.replaced {
		event.Replaces = append(event.Replaces, idOf(id))
	}
	return event
}

// cancelStalePosts cancels unsent posts about alerts that are no longer in force in the webhook's zones.
func (pub publication) cancelStalePosts() error {
	posts, err := db.All[pendingPost](pub.tx, selectPosts+`WHERE ending = 0 ORDER BY message_id`)
	if err != nil {
		return err
	}
	for _, p := range posts {
		alert, err := alerts.Load(pub.tx, p.Alert)
		if err != nil {
			return err
		}
		lostHere := !alert.Advisory() && slices.ContainsFunc(pub.Site.Hooks, func(h Hook) bool {
			return h.Name == p.Hook && !h.subscribesTo(alert.ActiveZones)
		})
		switch {
		case alert.State == alerts.Released:
			err = pub.Outbox.Stop(pub.tx, p.Message, outbox.Released)
		case alert.State == alerts.Retracted:
			err = pub.Outbox.Stop(pub.tx, p.Message, outbox.Retracted)
		case alert.State == alerts.Superseded || lostHere:
			err = pub.Outbox.Stop(pub.tx, p.Message, outbox.Replaced)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
