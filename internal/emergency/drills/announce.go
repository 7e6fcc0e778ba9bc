package drills

import (
	"errors"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A noticeKind is the purpose of a message about a drill.
type noticeKind string

const (
	reminder     noticeKind = "reminder"
	update       noticeKind = "update"
	cancellation noticeKind = "cancellation"
)

func (s *Service) coordinators(drill Drill) []string {
	all := slices.Concat(drill.Coordinators, s.Config.Drills.CoordinatorsAt(drill.Site))
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

func (s *Service) reminderTimes(drill Drill) []time.Time {
	leads := drill.Reminders
	if leads == nil {
		leads = s.Config.Drills.Reminders
	}
	times := make([]time.Time, len(leads))
	for i, lead := range leads {
		times[i] = lead.Before(s.local(drill.PlannedAt))
	}
	return times
}

// audienceOf returns whoever the drill's alert would reach.
func (s *Service) audienceOf(r db.Reader, drill Drill) (directory.Audience, error) {
	reach, err := protocols.ParseReach("", drill.alertRequest("").Chain)
	if err != nil {
		return directory.Audience{}, err
	}
	zones := drill.Zones
	if len(zones) == 0 {
		zones = s.Config.Sites()
	}
	roster, err := directory.Current(r)
	return directory.NewAudience(roster, s.Config.Tree, zones, reach).WithGroups(drill.Groups), err
}

// calloutInvitees returns the people in an announced callout drill's lines of succession, except its coordinators.
func (s *Service) calloutInvitees(drill Drill) (ids []string) {
	if drill.Kind != protocols.CalloutDrill || !drill.Announced {
		return nil
	}
	for _, position := range s.Config.EOC.PositionsAt(protocols.Level(drill.Level)) {
		ids = append(ids, position.Line...)
	}
	coordinators := s.coordinators(drill)
	return slices.DeleteFunc(ids, func(id string) bool { return slices.Contains(coordinators, id) })
}

// sendAnnouncement sends the current announcement to everyone it has not yet reached. Sending stops at until or at
// the start of quiet hours. After quiet hours, the timers resume it.
func (d *drillTx) sendAnnouncement(e *drillRow, until time.Time) error {
	announced := &e.Progress.Announcement
	announced.Latest, announced.CheckAt = nil, earliest(until, d.Config.Quiet.Start(d.now))
	text := d.renderNotice(english, announced.Kind, e.Drill, announced.PreviousTime)
	notice := d.asRoutine(notices.Notice{
		Subject: text.Subject, Text: text.Text, More: text.More, Calendar: text.Calendar,
		Series: e.ID.series(), Resumes: slices.Clone(announced.Messages),
	})
	notice.Lifetime = announced.CheckAt.Sub(d.now)
	track := func(id outbox.MessageID, err error) error {
		if id != 0 {
			announced.Messages, announced.Latest = append(announced.Messages, id), append(announced.Latest, id)
		}
		return err
	}

	toCoordinators, toInvitees := notice, notice
	toCoordinators.To, toCoordinators.Text = d.coordinators(e.Drill), notice.Text+" "+coordinatorNote(e.Drill)
	toInvitees.To = d.calloutInvitees(e.Drill)
	err := errors.Join(track(d.Notices.Send(d.tx, toCoordinators)), track(d.Notices.Send(d.tx, toInvitees)))
	if err != nil || !e.Announced || !involvesOccupants(e.Kind) && len(e.Groups) == 0 {
		return err
	}
	audience, err := d.audienceOf(d.tx, e.Drill)
	if err != nil {
		return err
	}
	return track(d.Notices.Announce(d.tx, notices.Announcement{
		Notice:       notice,
		Translations: []notices.Translation{d.renderNotice(spanish, announced.Kind, e.Drill, announced.PreviousTime)},
		Audience:     audience,
		Except:       toCoordinators.To,
		TextAll:      d.Config.Drills.TextAudience,
	}))
}

// asRoutine gives a notice the lowest priority, limits it to SMS and email, and makes it expire by quiet hours.
func (d *drillTx) asRoutine(n notices.Notice) notices.Notice {
	const minLifetime = 5 * time.Minute
	n.Priority, n.Channels = notify.Routine, channels.ForNotices()
	n.Lifetime = max(earliest(d.now.Add(startWindow), d.Config.Quiet.Start(d.now)).Sub(d.now), minLifetime)
	return n
}

// wasInterrupted reports whether an announcement stopped before it reached everyone.
func (d *drillTx) wasInterrupted(announced announcement) (bool, error) {
	for _, id := range announced.Latest {
		if finished, err := outbox.Finished(d.tx, id); err != nil || !finished {
			return true, err
		}
	}
	return false, nil
}

// series keeps the messages about one drill in order.
func (id ID) series() outbox.Series { return outbox.Series(id.Subject()) }

// stopAnnouncement cancels a drill's unsent messages.
func (d *drillTx) stopAnnouncement(e *drillRow) error {
	if e.Progress.Announcement.CheckAt.IsZero() {
		return nil
	}
	unfinished, err := outbox.UnfinishedIn(d.tx, e.ID.series())
	for i := 0; i < len(unfinished) && err == nil; i++ {
		err = d.Notices.Outbox.Stop(d.tx, unfinished[i].ID, outbox.Answered)
	}
	return err
}

// pauseReminders stops the unsent announcements of drills at some sites. The timers resume them later.
// It also has the timers look again at the drills there that are waiting to be started.
func (d *drillTx) pauseReminders(sites []string) error {
	announcing, err := db.All[drillRow](d.tx, selectDrills+`WHERE telling > ? OR state = ? AND at <= ?`, d.now, Planned, d.now)
	if err != nil {
		return err
	}
	for _, e := range announcing {
		if !slices.ContainsFunc(sites, e.AppliesTo) {
			continue
		}
		if e.Progress.Due = d.now; e.Progress.Announcement.CheckAt.After(d.now) {
			e.Progress.Announcement.CheckAt = d.now
		}
		if err := errors.Join(d.stopAnnouncement(&e), d.save(&e)); err != nil {
			return err
		}
	}
	return nil
}
