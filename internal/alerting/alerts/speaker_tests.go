package alerts

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

const (
	speakerTestSeries outbox.Series = "sound checks"
	// speakerTestLifetime is short, so that a speaker repaired later does not play the test unexpectedly.
	speakerTestLifetime = 90 * time.Second
	// alertPollInterval is how often a speaker test outside the daemon checks for an alert, since no signal reaches it.
	alertPollInterval = 100 * time.Millisecond
)

// The test page. The Spanish is model-written.
const (
	testInEnglish = "This is only a test of the speakers. There is nothing that you need to do."
	testInSpanish = "Esto es solo una prueba de los altavoces. No tiene que hacer nada."
)

// A SpeakerTest asks for the test page on the speakers of a zone and of those inside it.
type SpeakerTest struct {
	// Zone is an id or a name.
	Zone string
	// Override is the reason for playing it in quiet hours.
	Override string
}

// SpeakerTestID identifies a speaker test that went through the queue.
type SpeakerTestID int64

func (id SpeakerTestID) subject() journal.Subject { return journal.About("sound-check", id) }

// A SpeakerResult is the outcome of a speaker test on one speaker.
type SpeakerResult struct {
	Speaker string
	State   outbox.State
	// Trouble is why it was not played, or why the last attempt failed.
	Trouble string
}

// Known reports whether there is a result to show. A speaker that failed may still be retried.
func (r SpeakerResult) Known() bool {
	return r.Trouble != "" || r.State != outbox.Queued && r.State != outbox.Sending
}

// TestSpeakers queues the test page at the lowest priority.
func (s *Service) TestSpeakers(ctx context.Context, by auth.Caller, test SpeakerTest) (SpeakerTestID, error) {
	if err := by.May(auth.TestSpeakers.AtOwnSite()); err != nil {
		return 0, err
	}
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (SpeakerTestID, error) {
		d := s.begin(tx, by.Actor)
		fingerprint := idempotency.Fingerprint("sound check", test)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: d.now}
		return idempotency.Do(tx, request, func() (SpeakerTestID, error) {
			speakers, err := d.speakersToTest(test)
			if err != nil {
				return 0, err
			}
			message := outbox.Message{
				Priority: notify.Routine, Series: speakerTestSeries, Versions: s.testPage(), Expires: d.now.Add(speakerTestLifetime),
			}
			id, err := s.Outbox.Add(tx, message, outbox.Page{Recipients: speakers})
			if err != nil {
				return 0, err
			}
			return SpeakerTestID(id), d.journalSpeakerTest(SpeakerTestID(id).subject(), test, speakers)
		})
	})
}

// SpeakerTestResults returns the state of a speaker test on each speaker.
func (s *Service) SpeakerTestResults(by auth.Actor, id SpeakerTestID) ([]SpeakerResult, error) {
	entries, err := journal.Read(s.DB, id.subject(), 0, 1)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, usererr.NotFound.Errorf("there is no speaker test %d: use the id that starting one gave", id)
	}
	if by.Limited() && entries[0].Actor != by.Name {
		return nil, usererr.Forbidden.Errorf("speaker test %d is somebody else's: use the id that starting one gave", id)
	}
	const maxSpeakers = 10_000
	deliveries, err := outbox.Deliveries(s.DB, outbox.MessageID(id), 0, maxSpeakers)
	results := make([]SpeakerResult, len(deliveries))
	for i, d := range deliveries {
		results[i] = SpeakerResult{Speaker: d.Address, State: d.State, Trouble: describeFailure(d.Cause, d.Detail)}
	}
	return results, err
}

// TestSpeakersDirectly plays the test page once on the given channel, bypassing the queue. It
// stops if a daemon on the same database sends an alert.
func (s *Service) TestSpeakersDirectly(
	ctx context.Context, by auth.Actor, test SpeakerTest, pa notify.Channel,
) ([]SpeakerResult, error) {
	if err := by.May(auth.TestSpeakers); err != nil {
		return nil, err
	}
	latest, err := latestMessage(s.DB)
	if err != nil {
		return nil, err
	}
	speakers, err := db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) ([]outbox.Recipient, error) {
		d := s.begin(tx, by)
		speakers, err := d.speakersToTest(test)
		if err != nil {
			return nil, err
		}
		return speakers, d.journalSpeakerTest("sound-check/direct", test, speakers)
	})
	if err != nil {
		return nil, err
	}

	ctx, stop := context.WithCancelCause(ctx)
	var pages, watch sync.WaitGroup
	watch.Go(func() { stop(s.awaitMessageAfter(ctx, latest)) })
	results := make([]SpeakerResult, len(speakers))
	for i, speaker := range speakers {
		pages.Go(func() { results[i] = s.playTestPage(ctx, pa, speaker.Address) })
	}
	pages.Wait()
	err = context.Cause(ctx)
	stop(nil)
	watch.Wait()
	return results, err
}

func (s *Service) playTestPage(ctx context.Context, pa notify.Channel, speaker string) SpeakerResult {
	now := s.Clock.Now()
	_, err := pa.Send(ctx, notify.Message{
		ID: fmt.Sprint("test-", now.UnixNano()), To: speaker, Priority: notify.Routine, Expires: now.Add(speakerTestLifetime),
		Content: outbox.ChooseVersion(s.testPage(), notify.PA, "en"),
	})
	if err != nil {
		return SpeakerResult{Speaker: speaker, State: outbox.Failed, Trouble: err.Error()}
	}
	return SpeakerResult{Speaker: speaker, State: outbox.Sent}
}

func latestMessage(r db.Reader) (outbox.MessageID, error) {
	return db.One[outbox.MessageID](r, `SELECT COALESCE(MAX(message_id), 0) FROM alert_messages WHERE kind <> ?`, Repeat)
}

// awaitMessageAfter waits for an alert message newer than known, and returns the reason that it stopped waiting.
func (s *Service) awaitMessageAfter(ctx context.Context, known outbox.MessageID) error {
	for {
		if err := clock.SleepUntil(ctx, s.Clock, s.Clock.Now().Add(alertPollInterval)); err != nil {
			return err
		}
		if latest, err := latestMessage(s.DB); err != nil {
			return err
		} else if latest != known {
			return errors.New("the test was stopped, because an alert is being sent")
		}
	}
}

// EndSpeakerTests returns a Watcher that cancels unfinished speaker tests. Otherwise a test page interrupted
// by an alert would replay after it, and "This is only a test" would seem to refer to the alert.
func EndSpeakerTests(queue *outbox.Outbox, site Site) Watcher {
	return func(tx *db.Tx, _ Alert, _ MessageRecord) error {
		if len(site.Speakers) == 0 {
			return nil
		}
		unfinished, err := outbox.UnfinishedIn(tx, speakerTestSeries)
		for _, message := range unfinished {
			err = errors.Join(err, queue.Stop(tx, message.ID, outbox.Replaced))
		}
		return err
	}
}

// speakersToTest returns the speakers to test, or why they may not be tested now.
func (d *decision) speakersToTest(test SpeakerTest) ([]outbox.Recipient, error) {
	zone, err := d.Site.Zones.Find(test.Zone)
	if err != nil {
		return nil, usererr.Invalid.Wrap(err)
	}
	if err := d.by.Covers(zone.ID); err != nil {
		return nil, err
	}
	zones := d.Site.Zones.Within(zone.ID)
	speakers := d.speakersIn(zones)
	if len(speakers) == 0 {
		return nil, usererr.Invalid.Errorf("%s has no speaker: add a [[pa]] entry with zone = %q", zone.Name, zone.ID)
	}
	situation, err := Situation(d.tx, d.Site.Zones, d.now)
	if err != nil {
		return nil, err
	}
	for _, speaker := range speakers {
		zones = append(zones, d.Site.speakerRecipient(speaker.Address).AlsoHeardIn...)
	}
	if live := situation.LiveAt(zones); len(live) > 0 {
		places, _ := situation.Extent(live[0])
		return nil, usererr.Conflict.Errorf("a live %s is in force at %s, and a test could be taken for its end: release it first",
			live[0].Chain.Final().Title(), strings.Join(d.Site.placeNames(places), ", "))
	}
	if err := d.refusal(situation, situation.DrillConflict(zones)); err != nil {
		return nil, err
	}
	var objections []string
	if d.Site.Quiet.Contains(d.now.In(d.Site.Location)) {
		objections = []string{fmt.Sprintf("This is a test, and it is quiet hours (%s).", d.Site.Quiet)}
	}
	return speakers, FreeText{Override: test.Override}.requireOverride(usererr.Conflict, objections)
}

func (d *decision) journalSpeakerTest(subject journal.Subject, test SpeakerTest, speakers []outbox.Recipient) error {
	type facts struct {
		Zone     string `json:"zone"`
		Speakers int    `json:"speakers"`
		Override string `json:"override,omitempty"`
	}
	act := journal.Act{At: d.now, Actor: d.by.Name, Event: "pa.tested", Subject: subject}
	return journal.Append(d.tx, act, facts{test.Zone, len(speakers), test.Override})
}

func (s *Service) testPage() []outbox.Version {
	in := func(language, text string) outbox.Version {
		return paVersion(notify.Content{Language: language, Drill: true, Phrases: []notify.Phrase{{Text: text, Recording: "test"}}})
	}
	return s.Site.mergePAVersions([]outbox.Version{in("en", testInEnglish), in("es", testInSpanish)})
}

func describeFailure(cause notify.Cause, detail string) string {
	if cause == "" || detail == "" {
		return outbox.Explain(cause)
	}
	return outbox.Explain(cause) + ": " + detail
}
