// Package triggers lets a panic button, fire panel or dispatch system request
// the one alert that its trigger is configured for.
package triggers

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"regexp"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	minSecret = 16
	// MaxText is the most bytes of a message that patterns are run on.
	MaxText = 256 << 10
	// wrongSecretInterval limits how often an unauthenticated client can raise an alarm.
	wrongSecretInterval = time.Hour
)

// Service holds the site's triggers.
type Service struct {
	intake *intake.Service
	byName map[string]*Trigger
}

// A Trigger fires one configured trigger. The only way to get one is Authenticate.
type Trigger struct {
	settings     config.Trigger
	intake       *intake.Service
	secret       string
	secretErr    error
	places       placeIndex
	testPlaces   *regexp.Regexp
	ignore       ignoreRule
	wrongSecrets *rate.Limiter
}

// New looks up each trigger's secret. A trigger whose secret is unusable is turned off, and SecretError says why.
func New(settings *config.Config, in *intake.Service) *Service {
	s := &Service{intake: in, byName: make(map[string]*Trigger)}
	owners := make(map[string]string)
	for _, t := range settings.Triggers {
		secret, err := settings.Reveal("the secret of trigger "+t.Name, t.Secret)
		switch {
		case err != nil:
		case len(secret) < minSecret:
			err = fmt.Errorf("the secret of trigger %s is under %d characters: make one with `openssl rand -hex 16`",
				t.Name, minSecret)
		case owners[secret] != "":
			err = fmt.Errorf("triggers %s and %s share a secret, so one could fire the other: give each its own",
				owners[secret], t.Name)
		default:
			owners[secret] = t.Name
		}
		places := newPlaceIndex(t, settings.Tree)
		s.byName[t.Name] = &Trigger{
			settings:     t,
			intake:       in,
			secret:       secret,
			secretErr:    err,
			places:       places,
			testPlaces:   testPlacesIn(places),
			ignore:       newIgnoreRule(t.Ignore, places),
			wrongSecrets: rate.NewLimiter(rate.Every(wrongSecretInterval), 1),
		}
	}
	return s
}

// SecretError returns why one of the site's triggers is turned off, or nil if it is on.
func (s *Service) SecretError(name string) error {
	return s.byName[name].secretErr
}

// Authenticate returns the trigger with this name and secret. Wrong secrets never lock out the right one.
func (s *Service) Authenticate(ctx context.Context, name, secret string) (*Trigger, error) {
	trigger, exists := s.byName[strings.ToLower(name)]
	if exists {
		given, wanted := sha256.Sum256([]byte(secret)), sha256.Sum256([]byte(trigger.secret))
		if subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 && trigger.secretErr == nil {
			return trigger, nil
		}
		if secret != "" { // many clients try without one first
			trigger.reportWrongSecret(ctx)
		}
	}
	return nil, usererr.Unauthenticated.Errorf("no trigger has that name and secret: check both against the settings")
}

// reportWrongSecret tells dispatch, since it may be a real button that still has last year's secret.
func (t *Trigger) reportWrongSecret(ctx context.Context) {
	if !t.wrongSecrets.AllowN(t.intake.Clock.Now(), 1) {
		return
	}
	text := fmt.Sprintf("Something tried %s with the wrong secret, and nothing was sent. Check on the device and its place.",
		t.source())
	if t.secretErr != nil {
		text = fmt.Sprintf("Something tried %s, which is turned OFF, and nothing was sent. "+
			"It may be a real emergency: check its place.", t.source())
	}
	err := t.intake.DB.Write(context.WithoutCancel(ctx), db.Durable, func(tx *db.Tx) error {
		return t.intake.Alarms.Raise(tx, t.topic("secret"), text, false)
	})
	if err != nil {
		t.intake.Log.Error("cannot report a wrong secret", "trigger", t.Name(), "error", err)
	}
}

// Name returns the trigger's name.
func (t *Trigger) Name() string { return t.settings.Name }

func (t *Trigger) source() string { return "trigger " + t.Name() }

func (t *Trigger) topic(kind string) alarms.Topic {
	return alarms.Topic("trigger/" + t.Name() + "/" + kind)
}

// A Message is what a device sent.
type Message struct {
	Text string
	// ReadProblem, if set, is a sentence that says why Text is incomplete.
	ReadProblem string
	Test        TestFlag
}

// Fire acts on a message. If it returns no error, the outcome is on disk.
func (t *Trigger) Fire(ctx context.Context, m Message) (intake.Arrival, error) {
	m.Text = strings.ReplaceAll(lineEnds.Replace(m.Text), t.secret, "(secret)")
	if m.Test == FlagOff && t.saysItIsATest(m.Text) {
		m.Test = FlagDoubtful
	}
	found := t.applyPatterns(m)
	return t.decide(ctx, func(tx *db.Tx) (intake.Arrival, error) {
		arrival := intake.Arrival{Source: t.source(), Words: m.Text, Outcome: found.outcome, Explanation: found.why}
		proposal := t.proposal(m, found)
		switch {
		case m.Test == FlagSet || t.settings.Test:
			return t.dryRun(tx, arrival, proposal)
		case found.outcome == intake.Ignored:
			return t.intake.Record(tx, arrival)
		case found.outcome == intake.Unclear:
			return t.alarmUnclear(tx, arrival)
		}
		first, repeat, err := t.intake.FindOngoing(tx, proposal, t.intake.Clock.Now().Add(-t.settings.Window.Duration))
		if err != nil {
			return arrival, err
		}
		// An offer that was made out of doubt must not hold up a message that leaves none.
		if !repeat || proposal.ReviewReason == "" && offeredInDoubt(first) {
			return t.intake.SendOrOffer(tx, proposal)
		}
		return t.intake.Join(tx, proposal, first)
	})
}

// ReportMissed raises an alarm about a message that the device started to send but never delivered.
func (t *Trigger) ReportMissed(ctx context.Context, why string) error {
	_, err := t.decide(ctx, func(tx *db.Tx) (intake.Arrival, error) {
		arrival := intake.Arrival{Source: t.source(), Outcome: intake.Unclear, Explanation: why}
		if t.settings.Test {
			return t.dryRun(tx, arrival, intake.Proposal{})
		}
		return t.alarmUnclear(tx, arrival)
	})
	return err
}

// decide runs work in a transaction that finishes even if the device disconnects.
func (t *Trigger) decide(ctx context.Context, work func(*db.Tx) (intake.Arrival, error)) (intake.Arrival, error) {
	arrival, err := db.Result(context.WithoutCancel(ctx), t.intake.DB, db.Decision, work)
	if err != nil {
		t.intake.Log.Error("a trigger's message failed",
			"trigger", t.Name(), "outcome", Explain(ctx, err).Message, "error", err)
	}
	return arrival, err
}

// Explain words an error from Fire for the device that fired.
func Explain(ctx context.Context, err error) *usererr.Error {
	return db.Explain(ctx, err, "Send the message again now, since a repeat joins the first, or have dispatch look at the console.")
}

func (t *Trigger) alarmUnclear(tx *db.Tx, arrival intake.Arrival) (intake.Arrival, error) {
	arrival.Explanation += fmt.Sprintf(" No %s was sent.", cmp.Or(t.settings.Chain().Final().Title(), "advisory"))
	return t.intake.RecordAndAlarm(tx, t.topic("unclear"), arrival)
}

func (t *Trigger) proposal(m Message, found matchResult) intake.Proposal {
	chain := t.settings.Chain()
	proposal := intake.Proposal{
		Source:  t.source(),
		RawText: m.Text,
		Request: alerts.Request{Chain: chain, Advisory: chain == nil, Zones: found.zones,
			FreeText: alerts.FreeText{Detail: found.detail}},
	}
	switch {
	case m.Test == FlagDoubtful:
		proposal.ReviewReason = doubtfulFlagReason
	case found.mayBeIgnorable:
		proposal.ReviewReason = doubtfulIgnoreReason
	case !t.settings.Auto:
		proposal.ReviewReason = "The trigger is set to ask dispatch."
	}
	return proposal
}

const (
	doubtfulFlagReason   = "It may be a test: the message seems to say so, or has a test or drill flag that cannot be read."
	doubtfulIgnoreReason = "It may be a test or a restoral, but its words could also describe a real alarm."
)

func offeredInDoubt(a intake.Arrival) bool {
	return strings.Contains(a.Explanation, doubtfulFlagReason) || strings.Contains(a.Explanation, doubtfulIgnoreReason)
}

func (t *Trigger) dryRun(tx *db.Tx, arrival intake.Arrival, proposal intake.Proposal) (_ intake.Arrival, err error) {
	switch arrival.Outcome {
	case intake.Unclear:
		arrival.Explanation += " It would have alarmed dispatch."
	case intake.Ignored:
	default:
		if arrival.Explanation, err = t.intake.DryRun(tx, proposal); err != nil {
			return arrival, err
		}
	}
	arrival.Outcome, arrival.Zones = intake.Tested, proposal.Request.Zones
	arrival.Explanation = "TEST: nothing was sent. " + arrival.Explanation
	return t.intake.Record(tx, arrival)
}
