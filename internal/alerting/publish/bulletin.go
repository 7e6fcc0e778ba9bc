package publish

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify/webhook"
	"github.com/tocsin/tocsin/templates"
)

// maxLineage limits how many CAP references one message passes on to the next.
const maxLineage = 100

// A bulletin is a CAP message as it was published. It never changes.
type bulletin struct {
	Identifier string
	SentAt     time.Time
	Zones      []string
	Lineage    []string
	Entries    []feedEntry
	Document   string
	Superseded bool
}

// A feedEntry is a bulletin's title and summary in one language. It is stored in the blurbs column.
type feedEntry struct {
	Language string `json:"language"`
	Title    string `json:"title"`
	Summary  string `json:"summary"`
}

const selectBulletins = `SELECT identifier, sent_at, zones, lineage, blurbs, document, superseded FROM bulletins `

func latestBulletin(r db.Reader, id alerts.ID) (bulletin, bool, error) {
	return db.Find[bulletin](r, selectBulletins+`WHERE alert_id = ? ORDER BY id DESC LIMIT 1`, id)
}

func (b bulletin) path() string { return capPrefix + b.Identifier + ".xml" }

// A publication writes the bulletins and webhook posts for one alert message, in that message's transaction.
type publication struct {
	*Service
	tx        *db.Tx
	now       time.Time
	library   *templates.Library
	situation *inforce.Situation
}

var eventTypes = map[alerts.Kind]webhook.EventType{
	alerts.Original:       webhook.Issued,
	alerts.Update:         webhook.Updated,
	alerts.Release:        webhook.Released,
	alerts.PartialRelease: webhook.Released,
	alerts.Retraction:     webhook.Retracted,
	alerts.DrillEnded:     webhook.DrillEnded,
}

// Record is the Watcher that writes CAP and queues webhooks.
func (s *Service) Record(tx *db.Tx, alert alerts.Alert, message alerts.MessageRecord) error {
	if !isPublished(message.Kind) {
		return nil
	}
	stored, public, err := alerts.FindPublic(tx, alert.ID)
	if err != nil || !public {
		return err
	}
	pub := publication{Service: s, tx: tx, now: message.SentAt}
	if pub.library, err = s.Library(tx); err != nil {
		return err
	}
	if pub.situation, err = alerts.Situation(tx, s.Site.Zones, pub.now); err != nil {
		return err
	}
	publicAlert := show(stored, pub.situation)
	if message.Kind == alerts.PartialRelease {
		publicAlert, _ = showPartialRelease(stored, pub.situation)
	}
	if err := pub.cancelStalePosts(); err != nil {
		return err
	}

	var replaced []alerts.ID
	if message.Kind == alerts.Original && !publicAlert.Advisory() {
		// First, so that a sign that shows only the newest message shows the new action.
		if err := pub.republishChanged(publicAlert.ID); err != nil {
			return err
		}
		if replaced, err = pub.replacedBy(publicAlert); err != nil {
			return err
		}
	}
	written, err := pub.writeBulletin(publicAlert, replaced)
	if err != nil {
		return err
	}
	event := hookEvent{eventTypes[message.Kind], publicAlert, written, replaced}
	if !hasEnded(publicAlert) || message.Kind == alerts.DrillEnded { // the live alert comes next
		return pub.queueWebhooks(event)
	}
	if err := pub.republishChanged(0); err != nil {
		return err
	}
	return pub.queueEnding(event)
}

// replacedBy returns the alerts that a new action replaces. A drill that it stops has already had its own CAP Cancel.
func (pub publication) replacedBy(action shownAlert) ([]alerts.ID, error) {
	displaced, err := alerts.SupersededBy(pub.tx, action.ID)
	if err != nil {
		return nil, err
	}
	holding, err := alerts.HoldingMessages(pub.tx, pub.now.Add(-maxHoldingAge))
	if err != nil {
		return nil, err
	}
	var replaced []alerts.ID
	for _, stored := range slices.Concat(displaced, holding) {
		older := show(stored, pub.situation)
		last, found, err := latestBulletin(pub.tx, older.ID)
		if err != nil {
			return nil, err
		}
		if found && !last.Superseded && !hasEnded(older) && (!older.Advisory() || followsUp(action, older)) {
			replaced = append(replaced, older.ID)
		}
	}
	return replaced, nil
}

// republishChanged republishes every other action whose zones, or whose words about the zones that it lacks, differ from
// its last bulletin. CAP can supersede only a whole message, so this is how an action loses or regains part of its area.
func (pub publication) republishChanged(except alerts.ID) error {
	for _, action := range pub.situation.InForce() {
		if alerts.ID(action.ID) == except {
			continue
		}
		last, _, err := latestBulletin(pub.tx, alerts.ID(action.ID))
		if err != nil {
			return err
		}
		held := slices.Sorted(slices.Values(action.Held()))
		sameZones := !last.Superseded && slices.Equal(last.Zones, held)
		if sameZones && len(held) == len(action.Coverage) {
			continue
		}
		alert, err := pub.showAction(action)
		if err != nil {
			return err
		}
		if sameZones && last.Entries[0] == pub.Site.localizer(pub.library, last.Entries[0].Language).feedEntry(alert) {
			continue
		}
		if _, err := pub.writeBulletin(alert, nil); err != nil {
			return err
		}
	}
	return nil
}

func (pub publication) showAction(action inforce.Action) (shownAlert, error) {
	alert, public, err := alerts.FindPublic(pub.tx, alerts.ID(action.ID))
	if err != nil || !public {
		return shownAlert{}, cmp.Or(err, fmt.Errorf("alert %d is in force, but has no message to publish", action.ID))
	}
	return show(alert, pub.situation), nil
}

func (l localizer) feedEntry(alert shownAlert) feedEntry {
	return feedEntry{l.language, l.headline(alert), strings.TrimSpace(l.text(alert) + " " + l.update(alert))}
}

// writeBulletin publishes an alert's current state. It supersedes the last
// bulletin of that alert and of each alert it replaces.
func (pub publication) writeBulletin(alert shownAlert, replaced []alerts.ID) (bulletin, error) {
	references, err := pub.supersede(append(slices.Clone(replaced), alert.ID))
	if err != nil {
		return bulletin{}, err
	}
	id, err := pub.tx.NextID("bulletins")
	if err != nil {
		return bulletin{}, err
	}
	// The timestamp keeps identifiers unique even after a restore from backup.
	identifier := fmt.Sprintf("%s-%d", pub.now.UTC().Format("20060102T150405Z"), id)
	b := bulletin{Identifier: identifier, SentAt: pub.now, Zones: currentZones(alert)}
	message := pub.Site.capMessage(alert, b.Identifier, pub.now, references)
	for _, language := range pub.library.Languages() {
		l := pub.Site.localizer(pub.library, language)
		message.Info = append(message.Info, l.capInfo(alert, pub.now))
		b.Entries = append(b.Entries, l.feedEntry(alert))
	}
	document, err := xmlDocument(message)
	if err != nil {
		return b, err
	}
	b.Document = string(document)
	b.Lineage = append(slices.Clone(references[max(0, len(references)-maxLineage):]), message.reference())
	return b, pub.tx.Exec(`
		INSERT INTO bulletins (id, identifier, alert_id, sent_at, zones, lineage, blurbs, document)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		id, b.Identifier, alert.ID, b.SentAt, b.Zones, b.Lineage, b.Entries, b.Document)
}

// supersede marks the alerts' last bulletins as superseded. It returns references to them and to
// everything that they superseded, in case a receiver missed some messages.
func (pub publication) supersede(ids []alerts.ID) (references []string, err error) {
	for _, id := range ids {
		lineage, _, err := db.Find[[]string](pub.tx,
			`UPDATE bulletins SET superseded = 1 WHERE alert_id = ? AND superseded = 0 RETURNING lineage`, id)
		if err != nil {
			return nil, err
		}
		references = append(references, lineage...)
	}
	return references, nil
}
