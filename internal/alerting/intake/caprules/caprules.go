// Package caprules applies the site's rules to CAP messages, and follows each
// warning and the area that it still covers until it is over.
package caprules

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Service applies the rules to incoming CAP messages.
type Service struct {
	intake    *intake.Service
	rules     []config.CAPRule
	geography zoneGeography
	location  *time.Location
	// ownSenders holds the sender values that this site's own published messages may have.
	ownSenders []string
	feeds      feedProgress
}

// New returns the service for a site.
func New(settings *config.Config, in *intake.Service) *Service {
	s := &Service{intake: in, rules: settings.CAP.Rules, geography: newZoneGeography(settings), location: settings.Location}
	s.feeds.polls = make(map[string]pollResult)
	for _, feed := range settings.CAP.Feeds {
		s.feeds.names = append(s.feeds.names, feed.Name)
	}
	s.ownSenders = []string{cap.SenderOf(settings.Name)}
	if public, err := url.Parse(settings.PublicURL); err == nil && public.Host != "" {
		s.ownSenders = append(s.ownSenders, public.Host, public.Hostname())
	}
	return s
}

// Submit acts on a message posted through the API. It checks permission before it reads the message.
func (s *Service) Submit(ctx context.Context, by auth.Actor, read func() (cap.Alert, error)) ([]intake.Arrival, error) {
	if err := by.May(auth.SubmitCAP); err != nil {
		return nil, err
	}
	alert, err := read()
	if err != nil {
		return nil, err
	}
	return s.receive(ctx, by.Name, alert, true)
}

// receive acts on a message from a feed or token, and returns at least one arrival. An
// arrival that does not concern the site is not recorded and has no id.
func (s *Service) receive(ctx context.Context, via string, alert cap.Alert, reviewNow bool) ([]intake.Arrival, error) {
	in := &incoming{Service: s, alert: alert, now: s.intake.Clock.Now(), rawText: describe(alert, via), reviewNow: reviewNow}
	if slices.ContainsFunc(s.ownSenders, func(us string) bool { return strings.EqualFold(us, alert.Sender) }) {
		return in.skip("This site published the message itself."), nil
	}
	if alert.Type == cap.Ack || alert.Type == cap.Error {
		return in.skip(fmt.Sprintf("A message of type %s warns of nothing.", alert.Type)), nil
	}
	// Most feed entries have been seen before, and this check needs no write.
	if repeat, err := seen(s.intake.DB, alert.Name); repeat || err != nil {
		return in.skip(alreadySeen), err
	}
	in.matches = s.match(alert, in.now)
	return db.Result(context.WithoutCancel(ctx), s.intake.DB, db.Decision, in.decide)
}

// describe renders a message as text for dispatch to read.
func describe(alert cap.Alert, via string) string {
	lines := []string{
		fmt.Sprintf("%s %s from %s, sent %s, by way of %s",
			alert.Status, alert.Type, alert.Sender, alert.Sent.Format(time.RFC3339), via),
		"Identifier: " + alert.Identifier,
		alert.Note,
	}
	for _, info := range alert.Infos {
		lines = append(lines, info.Event, info.Headline)
		for _, area := range info.Areas {
			lines = append(lines, "Area: "+area.Description)
		}
		lines = append(lines, info.Description, info.Instruction)
	}
	return strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), "\n")
}
