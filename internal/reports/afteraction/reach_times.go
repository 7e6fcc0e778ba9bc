package afteraction

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// ReachDefinition is shown with every measured time to reach people.
const ReachDefinition = "Somebody is reached when a provider takes their text, email or call and reports no failure, " +
	"when their device confirms the push, or when they acknowledge. That does not mean that they have read it. " +
	"A shared address counts for one person, and speakers and screens count for nobody."

// ReachTimes is the time from an alert's decision until each percentage of its audience was reached.
type ReachTimes struct {
	AnyChannel outbox.LatencyPercentiles `json:"any_channel"`
	// WithoutEmail leaves out email that was not acknowledged, since a relay takes it long before anybody looks at it.
	WithoutEmail outbox.LatencyPercentiles `json:"without_email"`
}

// firstReached holds when each person, by contact id, was first reached.
type firstReached map[string]time.Time

func (f firstReached) note(contactID string, at time.Time) {
	if first, known := f[contactID]; !known || at.Before(first) {
		f[contactID] = at
	}
}

func (f firstReached) percentiles(alert alerts.Alert) outbox.LatencyPercentiles {
	took := make([]time.Duration, 0, len(f))
	for _, at := range f {
		took = append(took, max(at.Sub(alert.IssuedAt), 0))
	}
	return outbox.PercentilesOf(took, alert.Recipients)
}

// A reachLog holds who has had an alert.
type reachLog struct {
	anyChannel, withoutEmail firstReached
}

// readReach leaves out the copies for latecomers, who were not in the audience that the percentages are of.
func readReach(r db.Reader, alert alerts.Alert, messages []alerts.MessageRecord) (reachLog, error) {
	log := reachLog{make(firstReached), make(firstReached)}
	for _, message := range messages {
		if message.Kind != alerts.Original && message.Kind != alerts.Resend {
			continue
		}
		err := outbox.EachReach(r, message.ID, func(reach outbox.Reach) {
			if log.anyChannel.note(reach.ContactID, reach.At); !channels.ReachesInbox(reach.Channel) {
				log.withoutEmail.note(reach.ContactID, reach.At)
			}
		})
		if err != nil {
			return log, err
		}
	}
	return log, replies.EachAcknowledgment(r, int64(alert.ID), func(a replies.Acknowledgment) {
		log.anyChannel.note(a.Person, a.At)
		log.withoutEmail.note(a.Person, a.At)
	})
}

func (l reachLog) times(alert alerts.Alert) ReachTimes {
	return ReachTimes{l.anyChannel.percentiles(alert), l.withoutEmail.percentiles(alert)}
}

// Progress is how far an alert has got with its audience.
type Progress struct {
	ReachTimes
	Reached int
	// FirstReached has a time for each person reached, in no order. It is empty once the deliveries have been pruned.
	FirstReached []time.Time
}

// ProgressOf reads all the deliveries of an alert's instruction, and is the part of Measure that the board needs.
func ProgressOf(r db.Reader, alert alerts.Alert) (Progress, error) {
	messages, err := alerts.AllMessages(r, alert.ID)
	if err != nil {
		return Progress{}, err
	}
	log, err := readReach(r, alert, messages)
	if err != nil {
		return Progress{}, err
	}
	// Check this last, in case pruning began during the count.
	if stored, pruned, err := storedReach(r, alert.ID); pruned || err != nil {
		return Progress{ReachTimes: stored.Times, Reached: stored.Everyone.Reached}, err
	}
	return Progress{log.times(alert), min(len(log.anyChannel), alert.Recipients), slices.Collect(maps.Values(log.anyChannel))}, nil
}

func storedReach(r db.Reader, id alerts.ID) (Reach, bool, error) {
	return db.Find[Reach](r, `SELECT zones FROM alert_reach WHERE alert_id = ?`, id)
}

func (r *report) timeToReach(id alerts.ID, f Metrics) {
	if len(f.Times.AnyChannel) == 0 && f.Everyone.Reached > 0 { // it was pruned by a version that did not keep these
		return
	}
	row := func(name string, latency outbox.LatencyPercentiles) []string {
		return []string{name, timeTo(latency, 50), timeTo(latency, 90), timeTo(latency, 99)}
	}
	r.page.Heading(fmt.Sprintf("Alert %d: time to reach people", id))
	r.table([][]string{row("By any channel", f.Times.AnyChannel), row("Not counting email", f.Times.WithoutEmail)},
		textColumn("Time from the decision to", 2), numberColumn("50% of people", 1), numberColumn("90%", 1), numberColumn("99%", 1))
	r.page.Note(ReachDefinition + " A dash is a share that was not reached.")
}
