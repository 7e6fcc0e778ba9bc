package selfservice

import (
	"cmp"
	"crypto/subtle"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/nyaruka/phonenumbers"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	codeTTL      = 15 * time.Minute
	maxOwnPhones = 3
	maxNote      = 300
)

// An edit is one form submission on a person's own page.
type edit struct {
	*Service
	tx      *db.Tx
	text    *uiText
	person  contacts.Person
	choices directory.Choices
}

// An outcome is what to tell the person. A refusal is not an error, because a wrong code must still commit its used try.
type outcome struct {
	notice  string
	refused bool
}

func done(notice string) outcome   { return outcome{notice: notice} }
func refuse(notice string) outcome { return outcome{notice: notice, refused: true} }

// preferences is the form's main part.
type preferences struct {
	language string
	voice    bool
	need     Need
}

// save stores only what differs from what the page showed, so that everything else keeps following the roster.
func (e *edit) save(p preferences) (outcome, error) {
	p.need.Note = strings.Join(strings.Fields(strings.ToValidUTF8(p.need.Note, "")), " ")
	if utf8.RuneCountInString(p.need.Note) > maxNote {
		return refuse(e.text.NoteTooLong), nil
	}
	before, err := NeedOf(e.tx, e.person.ID)
	if err != nil {
		return outcome{}, err
	}
	// Someone who writes a note but leaves the box unchecked must not be told that it was saved.
	if !p.need.Help && p.need.Note != "" && p.need.Note != before.Note {
		return refuse(e.text.NoteUnchecked), nil
	}
	if p.language != e.person.Language && textFor(p.language).Language == p.language {
		e.choices.Language = p.language
	}
	switch {
	case p.voice && !e.person.PrefersVoice:
		e.choices.Voice = directory.VoiceYes
	case !p.voice && e.person.PrefersVoice:
		e.choices.Voice = directory.VoiceNo
	}
	if err := p.need.store(e.tx, e.person.ID); err != nil {
		return outcome{}, err
	}
	return e.commit("person.chose", e.text.Saved)
}

func (e *edit) commit(event journal.Event, notice string) (outcome, error) {
	if err := directory.SetChoices(e.tx, e.person.ID, e.choices); err != nil {
		return outcome{}, err
	}
	return done(notice), e.journalEvent(e.tx, journal.Recipient, event, e.person.ID)
}

func (e *edit) sendCode(typed string) (outcome, error) {
	number, ok := e.domesticMobile(typed)
	switch {
	case !ok || !e.Outbox.HasChannel(notify.SMS):
		return refuse(e.text.BadNumber), nil
	case slices.Contains(e.choices.Phones, number):
		return done(e.text.Confirmed), nil
	case len(e.choices.Phones) >= maxOwnPhones:
		return refuse(e.text.TooManyPhones), nil
	}
	if out, err := directory.OptedOut(e.tx, number); err != nil || out {
		return refuse(e.text.OptedOut), err
	}
	// An unconfirmed number may be anyone's, and its owner may be hiding at any site.
	if situation, err := alerts.Situation(e.tx, e.Settings.Tree, e.Clock.Now()); err != nil || situation.Quiet(nil) {
		return refuse(e.text.TryLater), err
	}
	to := outbox.Recipient{Channel: notify.SMS, Address: number, ContactID: e.person.ID, Language: e.text.Language}
	versions := e.textVersions(func(w *uiText) string { return fmt.Sprintf(w.CodeText, templates.LinkMark) })
	sent, err := e.send(e.tx, forCode, to, versions)
	if !sent {
		return refuse(e.text.TryLater), err
	}
	return done(e.text.CodeSent), err
}

// domesticMobile rejects foreign and premium-rate numbers, which are expensive to text and invite toll fraud.
func (s *Service) domesticMobile(typed string) (string, bool) {
	region := strings.ToUpper(cmp.Or(s.Settings.Roster.Region, "US"))
	phone, err := contacts.ParsePhone(typed, region)
	if err != nil || phone.Extension != "" {
		return "", false
	}
	parsed, err := phonenumbers.Parse(phone.Number, region)
	local := err == nil && phonenumbers.IsValidNumberForRegion(parsed, region)
	return phone.Number, local && phonenumbers.GetNumberType(parsed) != phonenumbers.PREMIUM_RATE
}

// textVersions builds a text message in each language, prefixed with the site's name.
func (s *Service) textVersions(textOf func(*uiText) string) []outbox.Version {
	var versions []outbox.Version
	for _, w := range languages {
		content := notify.Content{Language: w.Language, Text: gsm.Fold(s.Settings.Name) + ": " + textOf(w)}
		versions = append(versions, outbox.Version{Channel: notify.SMS, Content: content})
	}
	return versions
}

// pendingCode returns a person's latest code, if it can still be entered.
func (s *Service) pendingCode(r db.Reader, contactID string) (sentMessage, bool, error) {
	code, found, err := db.Find[sentMessage](r,
		selectSentMessages+`WHERE contact_id = ? AND purpose = ? ORDER BY delivery_id DESC LIMIT 1`, contactID, forCode)
	return code, found && code.TriesLeft > 0 && s.Clock.Now().Before(code.At.Add(codeTTL)), err
}

func (e *edit) confirm(typed string) (outcome, error) {
	sent, pending, err := e.pendingCode(e.tx, e.person.ID)
	if err != nil || !pending || !e.Settings.TextsOn() {
		return refuse(e.text.CodeExpired), err
	}
	typed = strings.Join(strings.Fields(typed), "")
	correct := subtle.ConstantTimeCompare([]byte(typed), []byte(confirmationCode(e.Signer, sent.Delivery))) == 1
	if sent.TriesLeft--; correct {
		sent.TriesLeft = 0
	}
	err = e.tx.Exec(`UPDATE errands SET tries_left = ? WHERE delivery_id = ?`, sent.TriesLeft, sent.Delivery)
	if err != nil || !correct {
		return refuse(e.text.WrongCode), err
	}
	// A STOP that arrived after the code still applies.
	if out, err := directory.OptedOut(e.tx, sent.Address); err != nil || out {
		return refuse(e.text.OptedOut), err
	}
	consent := directory.Consent{Number: sent.Address, At: e.Clock.Now(), Source: "code", SentTo: e.Settings.TextsFrom()}
	if err := directory.RecordConsent(e.tx, consent); err != nil {
		return outcome{}, err
	}
	e.choices.Phones = append(e.choices.Phones, sent.Address)
	return e.commit("person.phone_confirmed", e.text.Confirmed)
}

func (e *edit) removePhone(number string) (outcome, error) {
	i := slices.Index(e.choices.Phones, number)
	if i < 0 {
		return done(e.text.Removed), nil
	}
	e.choices.Phones = slices.Delete(e.choices.Phones, i, i+1)
	return e.commit("person.phone_removed", e.text.Removed)
}
