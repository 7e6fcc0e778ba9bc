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
	codeLasts    = 15 * time.Minute
	maxOwnPhones = 3
	maxNote      = 300
)

// An edit is one press of a button on somebody's own page.
type edit struct {
	*Service
	tx      *db.Tx
	words   *words
	person  contacts.Person
	choices directory.Choices
}

// An outcome is what to tell the person. A refusal is not an error, since a wrong code must still use up a try.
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

// save stores only what differs from what the page showed, so that the rest goes on following the roster.
func (e *edit) save(p preferences) (outcome, error) {
	p.need.Note = strings.Join(strings.Fields(strings.ToValidUTF8(p.need.Note, "")), " ")
	if utf8.RuneCountInString(p.need.Note) > maxNote {
		return refuse(e.words.NoteTooLong), nil
	}
	before, err := NeedOf(e.tx, e.person.ID)
	if err != nil {
		return outcome{}, err
	}
	// Somebody who writes a note and misses the box must not be told that it was saved.
	if !p.need.Help && p.need.Note != "" && p.need.Note != before.Note {
		return refuse(e.words.NoteUnticked), nil
	}
	if p.language != e.person.Language && wordsFor(p.language).Language == p.language {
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
	return e.commit("person.chose", e.words.Saved)
}

func (e *edit) commit(event journal.Event, notice string) (outcome, error) {
	if err := directory.Choose(e.tx, e.person.ID, e.choices); err != nil {
		return outcome{}, err
	}
	return done(notice), e.note(e.tx, journal.Recipient, event, e.person.ID)
}

func (e *edit) sendCode(typed string) (outcome, error) {
	number, ok := e.localMobile(typed)
	switch {
	case !ok || !e.Outbox.Has(notify.SMS):
		return refuse(e.words.BadNumber), nil
	case slices.Contains(e.choices.Phones, number):
		return done(e.words.Confirmed), nil
	case len(e.choices.Phones) >= maxOwnPhones:
		return refuse(e.words.TooManyPhones), nil
	}
	if out, err := directory.OptedOut(e.tx, number); err != nil || out {
		return refuse(e.words.OptedOut), err
	}
	// Until it is confirmed the number may be anybody's, and its owner hiding at any site.
	if hushed, err := alerts.UnderLockdown(e.tx, contacts.Person{}); err != nil || hushed {
		return refuse(e.words.TryLater), err
	}
	to := outbox.Recipient{Channel: notify.SMS, Address: number, ContactID: e.person.ID, Language: e.words.Language}
	sent, err := e.send(e.tx, forCode, to, e.texts(func(w *words) string { return fmt.Sprintf(w.CodeText, templates.LinkMark) }))
	if !sent {
		return refuse(e.words.TryLater), err
	}
	return done(e.words.CodeSent), err
}

// localMobile takes no number from abroad, where a text can cost a great deal and earn its owner a share.
func (s *Service) localMobile(typed string) (string, bool) {
	region := strings.ToUpper(cmp.Or(s.Settings.Roster.Region, "US"))
	phone, err := contacts.ParsePhone(typed, region)
	if err != nil || phone.Extension != "" {
		return "", false
	}
	parsed, err := phonenumbers.Parse(phone.Number, region)
	local := err == nil && phonenumbers.IsValidNumberForRegion(parsed, region)
	return phone.Number, local && phonenumbers.GetNumberType(parsed) != phonenumbers.PREMIUM_RATE
}

// texts words a text in each language, signed by the site.
func (s *Service) texts(say func(*words) string) []outbox.Version {
	var versions []outbox.Version
	for _, w := range languages {
		content := notify.Content{Language: w.Language, Text: gsm.Fold(s.Settings.Name) + ": " + say(w)}
		versions = append(versions, outbox.Version{Channel: notify.SMS, Content: content})
	}
	return versions
}

// awaitedCode returns a person's latest code, if it can still be entered.
func (s *Service) awaitedCode(r db.Reader, contactID string) (errand, bool, error) {
	code, found, err := db.Find[errand](r,
		selectErrands+`WHERE contact_id = ? AND purpose = ? ORDER BY delivery_id DESC LIMIT 1`, contactID, forCode)
	return code, found && code.TriesLeft > 0 && s.Clock.Now().Before(code.At.Add(codeLasts)), err
}

func (e *edit) confirm(typed string) (outcome, error) {
	sent, awaited, err := e.awaitedCode(e.tx, e.person.ID)
	if err != nil || !awaited || e.Settings.Twilio == nil {
		return refuse(e.words.CodeExpired), err
	}
	typed = strings.Join(strings.Fields(typed), "")
	right := subtle.ConstantTimeCompare([]byte(typed), []byte(e.code(sent.Delivery))) == 1
	if sent.TriesLeft--; right {
		sent.TriesLeft = 0
	}
	err = e.tx.Exec(`UPDATE errands SET tries_left = ? WHERE delivery_id = ?`, sent.TriesLeft, sent.Delivery)
	if err != nil || !right {
		return refuse(e.words.WrongCode), err
	}
	// A STOP that came after the code stands.
	if out, err := directory.OptedOut(e.tx, sent.Address); err != nil || out {
		return refuse(e.words.OptedOut), err
	}
	consent := directory.Consent{Number: sent.Address, At: e.Clock.Now(), Source: "code", SentTo: e.Settings.Twilio.From}
	if err := directory.RecordConsent(e.tx, consent); err != nil {
		return outcome{}, err
	}
	e.choices.Phones = append(e.choices.Phones, sent.Address)
	return e.commit("person.phone_confirmed", e.words.Confirmed)
}

func (e *edit) removePhone(number string) (outcome, error) {
	i := slices.Index(e.choices.Phones, number)
	if i < 0 {
		return done(e.words.Removed), nil
	}
	e.choices.Phones = slices.Delete(e.choices.Phones, i, i+1)
	return e.commit("person.phone_removed", e.words.Removed)
}
