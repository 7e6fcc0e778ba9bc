package alerts

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	// latecomerBatch keeps each transaction to a few milliseconds.
	latecomerBatch = 40
	// latecomerPoll is how often, during a live action, to look for an import made by another process.
	latecomerPoll = 2 * time.Second
)

// RunCatchUp sends what is in force to everybody who enters an audience late, until ctx ends.
func (s *Service) RunCatchUp(ctx context.Context) {
	wakeup := s.DB.Wakeup(directory.Changed)
	for ctx.Err() == nil {
		worked, poll, err := s.catchUpStep(ctx)
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot send what is in force to those who have joined", "error", err)
		}
		switch {
		case worked && err == nil:
		case poll || err != nil:
			wakeup.Wait(ctx, s.Clock, s.Clock.Now().Add(latecomerPoll))
		default:
			wakeup.Wait(ctx, s.Clock, time.Time{})
		}
	}
}

// CatchUpOnce does one batch of RunCatchUp's work, for a caller that steps it itself. It reports whether there was any.
func (s *Service) CatchUpOnce(ctx context.Context) (bool, error) {
	worked, _, err := s.catchUpStep(ctx)
	return worked, err
}

func (s *Service) catchUpStep(ctx context.Context) (worked, poll bool, err error) {
	if paused, err := outbox.Paused(s.DB); err != nil || len(paused) > 0 {
		return false, true, err
	}
	change, found, err := directory.NextChange(s.DB, latecomerBatch)
	if err != nil {
		return false, true, err
	}
	if !found {
		poll, err = db.One[bool](s.DB, `SELECT EXISTS (SELECT 1 FROM alerts WHERE state = 'active' AND advisory = 0 AND drill = 0)`)
		return false, poll, err
	}
	return true, true, s.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error { return s.beginAsTocsin(tx).catchUp(change) })
}

func (d *decision) catchUp(change directory.AudienceChange) error {
	situation, err := Situation(d.tx, d.Site.Zones, d.now)
	if err != nil {
		return err
	}
	concerned := false
	for _, action := range situation.LiveAt(nil) {
		alert, err := Load(d.tx, ID(action.ID))
		if err != nil {
			return err
		}
		if change.Generation != 0 && change.Generation <= alert.Audience.Roster { // the alert began with them
			continue
		}
		concerned = true
		if err := d.catchUpOn(alert, situation, change); err != nil {
			return err
		}
	}
	if !concerned {
		return directory.SkipChange(d.tx, change)
	}
	return directory.FinishChange(d.tx, change)
}

// catchUpOn sends an action and its latest update to those who have entered its audience. It goes even if their
// current instruction is another, which may be retracted before it is sent. The gate puts their own instruction first.
func (d *decision) catchUpOn(alert Alert, situation *inforce.Situation, change directory.AudienceChange) error {
	messages, err := copySources(d.tx, alert.ID)
	if err != nil {
		return err
	}
	var recipients []outbox.Recipient
	newcomers := 0
	for _, person := range change.People {
		concerns, own := situation.Concerns(inforce.ID(alert.ID), person.Zones)
		if !concerns {
			continue
		}
		current, _, _ := situation.Instruction(person.Zones)
		former, formerOwn, _ := situation.Instruction(person.FormerZones)
		late := latecomer{person: person, own: own, optedIn: change.OptedIn}
		newInstruction := ID(current.ID) == alert.ID && (former.ID != current.ID || formerOwn != own)
		late.again = change.OptedIn != "" || person.Moved && newInstruction
		owed, isNew, err := late.owed(d.tx, alert, messages)
		if err != nil {
			return err
		}
		if recipients = append(recipients, owed...); isNew {
			newcomers++
		}
	}
	if len(recipients) == 0 {
		return nil
	}
	if err := d.tx.Exec(`UPDATE alerts SET recipients = recipients + ? WHERE id = ?`, newcomers, alert.ID); err != nil {
		return err
	}
	if err := d.sendCopy(alert, messages[0], messages, recipients); err != nil {
		return err
	}
	for _, message := range slices.Backward(messages) {
		if message.Kind == Update {
			return d.sendCopy(alert, message, messages, recipients)
		}
	}
	return nil
}

// A copySource is one of an alert's messages, as much as is needed to send it again.
type copySource struct {
	ID       outbox.MessageID
	Kind     Kind
	Text     string
	Wordings []templates.Wording
	Plan     recipientPlan
}

type latecomer struct {
	person directory.ChangedPerson
	// own is set if they are a member of the action's zones.
	own bool
	// again is set if having had the instruction before is not enough, because they have moved or been opted out since.
	again   bool
	optedIn string
}

// owed returns the person's addresses that have not been sent the instruction. isNew is set if the alert was never
// queued for any of their addresses, so that they count as one more recipient.
func (l latecomer) owed(r db.Reader, alert Alert, messages []copySource) (owed []outbox.Recipient, isNew bool, err error) {
	isNew = true
	for _, channel := range alert.Channels {
		for _, address := range directory.Addresses(l.person.Person, channel) {
			latest, known, err := latestInstruction(r, messages, channel, address)
			if err != nil {
				return nil, false, err
			}
			isNew = isNew && !known
			arrived := latest.State == outbox.Sent || latest.State == outbox.Delivered
			concerned := l.optedIn == "" || channel == notify.SMS && address == l.optedIn
			if !concerned || latest.Pending() || arrived && !l.again {
				continue
			}
			to := outbox.Recipient{Channel: channel, Address: address, ContactID: l.person.ID, Language: l.person.Language}
			if !l.own {
				to.Wave = outbox.SecondWave
			}
			owed = append(owed, to)
		}
	}
	return owed, isNew && len(owed) > 0, nil
}

func latestInstruction(r db.Reader, messages []copySource, channel notify.Kind, address string) (outbox.Delivery, bool, error) {
	for _, message := range slices.Backward(messages) {
		if !message.isInstruction() {
			continue
		}
		if delivery, found, err := outbox.DeliveryTo(r, message.ID, channel, address); err != nil || found {
			return delivery, found, err
		}
	}
	return outbox.Delivery{}, false, nil
}

// sendCopy adds recipients to the last copy of a message, unless something has been said or has changed since it was made.
func (d *decision) sendCopy(alert Alert, source copySource, messages []copySource, recipients []outbox.Recipient) error {
	copied := templates.Message{Text: source.Text, Wordings: source.Wordings}
	versions, err := outbox.VersionsOf(d.tx, source.ID)
	// Only the latest update follows the instruction, and an earlier one may have changed the destination.
	if err == nil && source.Kind == Original && alert.hasStaleDestination() && countUpdates(messages) > 1 {
		copied, versions, err = d.withoutDestination(alert)
	}
	if err != nil {
		return err
	}
	versions = slices.DeleteFunc(versions, func(v outbox.Version) bool { return channels.ReachesPlaces(v.Channel) })
	var reusable outbox.MessageID
	for _, message := range messages {
		if message.Kind != CatchUp {
			reusable = 0
		} else if message.Plan.CopyOfKind == source.Kind && slices.Equal(message.Plan.Zones, alert.ActiveZones) {
			reusable = message.ID
		}
	}
	var rest []outbox.Recipient
	for _, to := range recipients {
		done := !slices.ContainsFunc(versions, func(v outbox.Version) bool { return v.Channel == to.Channel })
		if !done && reusable != 0 {
			if done, err = d.Outbox.Append(d.tx, reusable, to); err != nil {
				return err
			}
		}
		if !done {
			rest = append(rest, to)
		}
	}
	if len(rest) == 0 {
		return nil
	}
	_, err = d.enqueue(outgoingMessage{
		alert:      alert,
		kind:       CatchUp,
		message:    copied,
		versions:   versions,
		recipients: recipientPlan{Zones: alert.ActiveZones, CopyOfKind: source.Kind},
		people:     rest,
	})
	return err
}

func countUpdates(messages []copySource) (count int) {
	for _, message := range messages {
		if message.Kind == Update {
			count++
		}
	}
	return count
}

// withLatecomers returns an audience by today's roster and, if that has changed, also by the one that it began with.
func withLatecomers(r db.Reader, audience directory.Audience) ([]directory.Audience, error) {
	today := audience
	var err error
	if today.Roster, err = directory.Current(r); err != nil || today.Roster == audience.Roster {
		return []directory.Audience{audience}, err
	}
	return []directory.Audience{today, audience}, nil
}
