package alerts

import (
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A Kind is what one of an alert's messages is for.
type Kind string

// The kinds.
const (
	Original Kind = "original"
	Update   Kind = "update"
	Resend   Kind = "resend"
	Repeat   Kind = "repeat" // on PA
	// CatchUp is a copy of the original or of an update, for people who have entered the audience since.
	CatchUp Kind = "catch_up"
	// PartialRelease releases some zones, and leaves the alert active in the rest.
	PartialRelease Kind = "partial_release"
	Release        Kind = "release"
	Retraction     Kind = "retraction"
	DrillEnded     Kind = "drill_ended"
)

// IsCopy reports whether messages of this kind say nothing new.
func (k Kind) IsCopy() bool { return k == Resend || k == Repeat || k == CatchUp }

// notCopy is the opposite of IsCopy, in SQL.
const notCopy = `kind NOT IN ('resend', 'repeat', 'catch_up')`

func (k Kind) ends() bool { return k == Release || k == PartialRelease || k == Retraction }

var events = map[Kind]journal.Event{
	Original:       "alert.issued",
	Update:         "alert.updated",
	Resend:         "alert.resent",
	Repeat:         "alert.repeated",
	CatchUp:        "alert.sent_to_latecomers",
	PartialRelease: "alert.partly_released",
	Release:        "alert.released",
	Retraction:     "alert.retracted",
	DrillEnded:     "alert.drill_ended",
}

const (
	advisorySeries outbox.Series = "advisories"
	// endingLifetime is long, since somebody who misses a release is left with the action as their last message.
	endingLifetime = 24 * time.Hour
)

var actionRanks = map[protocols.Severity]outbox.Rank{
	protocols.SeverityLockdown:          outbox.RankLockdown,
	protocols.SeverityEvacuateOrShelter: outbox.RankEvacuateOrShelter,
	protocols.SeveritySecure:            outbox.RankSecure,
	protocols.SeverityHold:              outbox.RankHold,
}

// series keeps an alert's own messages in order. Different actions need no order between them, since the gate
// words each as it leaves. Advisories do, so that a closure never arrives after the reopening.
func (a Record) series() outbox.Series {
	if a.Advisory() && !a.Urgent && !a.Drill {
		return advisorySeries
	}
	return outbox.Series(a.ID.Subject())
}

// placeInQueue sets how urgent a message is, what it must follow, and how long it may wait.
func (d *decision) placeInQueue(m outgoingMessage, queued *outbox.Message) {
	alert, liveAction := m.alert, !m.alert.Advisory() && !m.alert.Drill
	instructs := m.kind == Original || m.recipients.CopyOfKind == Original
	queued.Required = instructs && !alert.Advisory()
	if !m.kind.ends() && m.kind != DrillEnded {
		queued.Series = alert.series()
	}

	switch {
	case alert.Drill:
		queued.Priority = notify.Routine
	case m.kind == Retraction, queued.Required:
		queued.Priority = notify.Urgent
	case alert.series() == advisorySeries:
		queued.Priority = notify.Advisory
	default:
		queued.Priority = notify.FollowUp
	}

	switch {
	case m.kind == Release && liveAction, m.kind == PartialRelease && liveAction, m.kind == DrillEnded:
		queued.Rank = outbox.RankRelease
	case liveAction:
		queued.Rank = actionRanks[alert.Chain.Severity()]
	case !alert.Drill && (alert.Urgent || m.kind == Retraction):
		queued.Rank = outbox.RankHoldingMessage
	}

	switch {
	case !liveAction, m.kind == Repeat:
		queued.Expires = d.now.Add(d.Site.Lifetime)
	case m.kind.ends():
		queued.Expires = d.now.Add(max(d.Site.Lifetime, endingLifetime))
	default:
		queued.Expires = outbox.Never
	}
}
