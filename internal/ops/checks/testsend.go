package checks

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	testLifetime = 5 * time.Minute
	// statusPollInterval is in real time, because it waits on the carrier.
	statusPollInterval = 500 * time.Millisecond
	maxOverrideLength  = 500
)

// The test message, with the site's name. The Spanish is model-written.
var testMessages = map[string]struct{ subject, text string }{
	"en": {"TEST: this is only a test", "TEST. %s: This is only a test of the alert system, sent to you alone. Nothing is wrong."},
	"es": {"PRUEBA: esto es solo una prueba", "PRUEBA. %s: Esto es solo una prueba del sistema de alertas, enviada solo a usted."},
}

// A Tester sends one person a test by every route, directly: it needs no daemon, and tries each only once.
type Tester struct {
	DB      *db.DB
	Clock   clock.Clock
	Config  *config.Config
	Notices *notices.Sender
	Routes  []Route
	// LookUp asks the carrier what became of a text.
	LookUp func(ctx context.Context, providerID string) (notify.Report, error)
}

// A TestRequest is a request to send one person a test message.
type TestRequest struct {
	// PersonID is the ID of a contact or partner.
	PersonID string
	// Override is the reason for sending it in quiet hours.
	Override string
	// Wait is how long to wait for the carrier to say that a text has arrived.
	Wait time.Duration
}

// An Attempt is the result of sending one test message.
type Attempt struct {
	Route
	// To is empty if the person has no address for the route.
	To string
	Finding
}

// Send returns an attempt for each route and address.
func (t Tester) Send(ctx context.Context, by auth.Actor, test TestRequest) ([]Attempt, error) {
	person, err := db.Result(ctx, t.DB, db.Durable, func(tx *db.Tx) (contacts.Person, error) {
		return t.validateAndJournal(tx, by, test)
	})
	if err != nil {
		return nil, err
	}
	var attempts []Attempt
	for _, route := range t.Routes {
		addresses := t.Notices.Addresses(person, route.Kind)
		if len(addresses) == 0 {
			attempts = append(attempts, Attempt{route, "", Finding{Note, "not tried: this person has no address for it"}})
		}
		for _, address := range addresses {
			attempts = append(attempts, Attempt{Route: route, To: address})
		}
	}
	var sending sync.WaitGroup
	for i, attempt := range attempts {
		if attempt.To != "" {
			sending.Go(func() { attempts[i].Finding = t.sendOne(ctx, attempt, t.testContent(person.Language), test.Wait) })
		}
	}
	sending.Wait()
	return attempts, nil
}

// validateAndJournal checks that the test is allowed, and journals it before it is sent.
func (t Tester) validateAndJournal(tx *db.Tx, by auth.Actor, test TestRequest) (person contacts.Person, err error) {
	override, err := templates.Clean("override", test.Override, maxOverrideLength)
	if err != nil {
		return person, usererr.Invalid.Wrap(err)
	}
	person, known, err := t.Notices.Find(tx, test.PersonID)
	if err != nil {
		return person, err
	}
	now := t.Clock.Now()
	situation, err := alerts.Situation(tx, t.Config.Tree, now)
	if err != nil {
		return person, err
	}
	// The test bypasses the outbox's gate and takes a share of the providers, so an emergency at any site stops it.
	live, conflict := situation.LiveAt(nil), situation.DrillConflict(nil)
	switch {
	case !known:
		return person, usererr.NotFound.Errorf("nobody has the id %.80q: find it with `tocsin contacts export`", test.PersonID)
	case len(t.Routes) == 0:
		return person, usererr.Conflict.Errorf("no channel can reach a person: add a %s or [smtp] section", config.PhoneSection)
	case len(live) > 0:
		return person, usererr.Conflict.Errorf("alert %d is in force, and a test could be taken for its end: release it first",
			live[0].ID)
	case conflict != nil:
		return person, usererr.Conflict.Errorf("%v; try again at %s",
			conflict.Reason, situation.QuietUntil(nil).In(t.Config.Location).Format("15:04"))
	case override == "" && t.Config.Quiet.Contains(now.In(t.Config.Location)):
		return person, usererr.Conflict.Errorf("it is quiet hours (%s): wait, or give a reason with --override", t.Config.Quiet)
	}
	type details struct {
		Override string `json:"override,omitempty"`
	}
	act := journal.Act{At: now, Actor: by.Name, Event: "person.tested", Subject: directory.Subject(person.ID)}
	return person, journal.Append(tx, act, details{override})
}

func (t Tester) testContent(language string) notify.Content {
	if _, translated := testMessages[language]; !translated {
		language = "en"
	}
	message := testMessages[language]
	return notify.Content{Language: language, Subject: message.subject, Text: fmt.Sprintf(message.text, t.Config.Name)}
}

func (t Tester) sendOne(ctx context.Context, attempt Attempt, content notify.Content, wait time.Duration) Finding {
	if attempt.Kind == notify.SMS {
		content.Text = gsm.Fold(content.Text)
		if out, err := directory.OptedOut(t.DB, attempt.To); err != nil {
			return Finding{Fault, err.Error()}
		} else if out {
			return Finding{Fault, "not sent: this number has texted STOP, and gets no alerts until it texts START"}
		}
	}
	timeoutCtx, cancel := context.WithTimeout(ctx, 2*ProbeTimeout)
	defer cancel()
	receipt, err := attempt.Channel.Send(timeoutCtx, notify.Message{
		ID: "test-" + rand.Text(), To: attempt.To, Priority: notify.Routine,
		Expires: t.Clock.Now().Add(testLifetime), Content: content,
	})
	switch {
	case err != nil:
		return Finding{Fault, err.Error()}
	case attempt.Kind == notify.SMS:
		return t.waitForDelivery(ctx, attempt.Route, receipt, wait)
	case attempt.Kind == notify.Voice:
		return Finding{OK, "the call was placed: ask whether it rang"}
	case attempt.Kind == notify.Email:
		return Finding{OK, "the relay took it: ask whether it is in the inbox or among the junk"}
	default:
		return Finding{OK, "the provider took it: ask whether it arrived"}
	}
}

// waitForDelivery polls a text's status. A text from an unregistered number is accepted, and only later reported blocked.
func (t Tester) waitForDelivery(ctx context.Context, route Route, receipt notify.Receipt, wait time.Duration) Finding {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for ctx.Err() == nil {
		report, _ := t.LookUp(ctx, receipt.ProviderID) // an error leaves it unknown
		if report.Delivered {
			return Finding{OK, "delivered"}
		}
		if report.Failure != nil {
			return Finding{Fault, report.Failure.Error()}
		}
		_ = clock.SleepUntil(ctx, clock.System{}, time.Now().Add(statusPollInterval)) // the loop looks at ctx
	}
	return Finding{Note, route.Advice.Unconfirmed(receipt.ProviderID)}
}
