package publish

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify/webhook"
	"github.com/tocsin/tocsin/templates"
)

// maxLineage bounds the references that one message hands on to the next.
const maxLineage = 100

// A bulletin is a CAP message as it was published. It never changes.
type bulletin struct {
	Identifier string
	SentAt     time.Time
	Zones      []string
	Lineage    []string
	Blurbs     []blurb
	Document   string
	Superseded bool
}

// A blurb is a bulletin's entry in a feed, in one language.
type blurb struct {
	Language string `json:"language"`
	Title    string `json:"title"`
	Summary  string `json:"summary"`
}

const selectBulletins = `SELECT identifier, sent_at, zones, lineage, blurbs, document, superseded FROM bulletins `

func latestBulletin(r db.Reader, id alerts.ID) (bulletin, bool, error) {
	return db.Find[bulletin](r, selectBulletins+`WHERE alert_id = ? ORDER BY id DESC LIMIT 1`, id)
}

func (b bulletin) path() string { return capPrefix + b.Identifier + ".xml" }

// An edition is all that is published because of one message, in the transaction that decides it.
type edition struct {
	*Service
	tx      *db.Tx
	now     time.Time
	library *templates.Library
}

var eventTypes = map[alerts.Kind]webhook.EventType{
	alerts.Original:   webhook.Issued,
	alerts.Update:     webhook.Updated,
	alerts.Release:    webhook.Released,
	alerts.Retraction: webhook.Retracted,
	alerts.DrillEnded: webhook.DrillEnded,
}

// record is the Watcher that writes CAP and queues webhooks.
func (s *Service) record(tx *db.Tx, alert alerts.Alert, said alerts.MessageRecord) error {
	if !published(said.Kind) {
		return nil
	}
	story, public, err := alerts.FindPublic(tx, alert.ID)
	if err != nil || !public {
		return err
	}
	e := edition{Service: s, tx: tx, now: said.SentAt}
	if e.library, err = s.Library(tx); err != nil {
		return err
	}
	if err := e.cancelStalePosts(); err != nil {
		return err
	}

	var replaced []alerts.ID
	if said.Kind == alerts.Original && !story.Advisory() {
		// First, so that a sign that shows only the newest message shows the new action.
		if _, err := e.restate(story.ID); err != nil {
			return err
		}
		if replaced, err = e.replacedBy(story); err != nil {
			return err
		}
	}
	written, err := e.write(story, replaced)
	if err != nil {
		return err
	}
	if err := e.post(news{eventTypes[said.Kind], story, written, replaced}); err != nil {
		return err
	}
	if said.Kind != alerts.Release && said.Kind != alerts.Retraction {
		return nil
	}
	return e.reinstate(story.ID)
}

// replacedBy returns what a new action takes the place of. A drill that it stops has had a Cancel of its own.
func (e edition) replacedBy(action alerts.PublicAlert) ([]alerts.ID, error) {
	displaced, err := alerts.Displaced(e.tx, action.ID)
	if err != nil {
		return nil, err
	}
	holding, err := alerts.Holding(e.tx, e.now.Add(-holdingFor))
	if err != nil {
		return nil, err
	}
	var replaced []alerts.ID
	for _, older := range slices.Concat(displaced, holding) {
		last, found, err := latestBulletin(e.tx, older.ID)
		if err != nil {
			return nil, err
		}
		if found && !last.Superseded && !over(older) && (!older.Advisory() || explains(action, older)) {
			replaced = append(replaced, older.ID)
		}
	}
	return replaced, nil
}

// restate publishes again each other action whose zones are not as last published. CAP can
// supersede a message only as a whole, so this is how an action loses or regains part of its area.
func (e edition) restate(except alerts.ID) ([]news, error) {
	inForce, err := alerts.InForce(e.tx)
	if err != nil {
		return nil, err
	}
	var restated []news
	for _, action := range inForce {
		last, _, err := latestBulletin(e.tx, action.ID)
		if err != nil {
			return nil, err
		}
		if action.ID == except || !action.Public() || !last.Superseded && slices.Equal(last.Zones, action.Held) {
			continue
		}
		story, _, err := alerts.FindPublic(e.tx, action.ID)
		if err != nil {
			return nil, err
		}
		written, err := e.write(story, nil)
		if err != nil {
			return nil, err
		}
		restated = append(restated, news{kind: webhook.Reinstated, story: story, bulletin: written})
	}
	return restated, nil
}

// reinstate announces the actions that regain zones now that an alert has ended.
func (e edition) reinstate(ended alerts.ID) error {
	restated, err := e.restate(ended)
	if err != nil {
		return err
	}
	for _, again := range restated {
		if err := e.post(again); err != nil {
			return err
		}
	}
	return nil
}

// write publishes a story as it now stands, in place of its own last bulletin and those of the alerts that it replaces.
func (e edition) write(story alerts.PublicAlert, replaced []alerts.ID) (bulletin, error) {
	references, err := e.supersede(append(slices.Clone(replaced), story.ID))
	if err != nil {
		return bulletin{}, err
	}
	id, err := e.tx.NextID("bulletins")
	if err != nil {
		return bulletin{}, err
	}
	// With the time in it, an identifier is not used twice even after a restore from backup.
	b := bulletin{Identifier: fmt.Sprintf("%s-%d", e.now.UTC().Format("20060102T150405Z"), id), SentAt: e.now, Zones: area(story)}
	message := e.Site.capMessage(story, b.Identifier, e.now, references)
	for _, language := range e.library.Languages() {
		t := e.Site.teller(e.library, language)
		message.Info = append(message.Info, t.capInfo(story, e.now))
		b.Blurbs = append(b.Blurbs, blurb{language, t.headline(story), strings.TrimSpace(t.text(story) + " " + t.update(story))})
	}
	document, err := xmlDocument(message)
	if err != nil {
		return b, err
	}
	b.Document = string(document)
	b.Lineage = append(slices.Clone(references[max(0, len(references)-maxLineage):]), message.reference())
	return b, e.tx.Exec(`
		INSERT INTO bulletins (id, identifier, alert_id, sent_at, zones, lineage, blurbs, document)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		id, b.Identifier, story.ID, b.SentAt, b.Zones, b.Lineage, b.Blurbs, b.Document)
}

// supersede returns references to the alerts' last bulletins and to all that
// those superseded, for a receiver that has missed some in between.
func (e edition) supersede(ids []alerts.ID) (references []string, err error) {
	for _, id := range ids {
		lineage, _, err := db.Find[[]string](e.tx,
			`UPDATE bulletins SET superseded = 1 WHERE alert_id = ? AND superseded = 0 RETURNING lineage`, id)
		if err != nil {
			return nil, err
		}
		references = append(references, lineage...)
	}
	return references, nil
}
