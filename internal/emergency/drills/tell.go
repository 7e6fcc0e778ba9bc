package drills

import (
	"errors"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// news is what a message about a drill has to say.
type news string

const (
	reminder     news = "reminder"
	update       news = "update"
	cancellation news = "cancellation"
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
	reach, err := protocols.ParseReach("", drill.request("").Chain)
	if err != nil {
		return directory.Audience{}, err
	}
	zones := drill.Zones
	if len(zones) == 0 {
		zones = s.Config.Sites()
	}
	roster, err := directory.Current(r)
	return directory.NewAudience(roster, s.Config.Tree, zones, reach).Among(drill.Groups), err
}

// guests returns those outside the general audience who hear of an announced callout: everybody in its lines.
func (s *Service) guests(drill Drill) (ids []string) {
	if drill.Kind != protocols.CalloutDrill || !drill.Announced {
		return nil
	}
	for _, position := range s.Config.EOC.PositionsAt(protocols.Level(drill.Level)) {
		ids = append(ids, position.Line...)
	}
	coordinators := s.coordinators(drill)
	return slices.DeleteFunc(ids, func(id string) bool { return slices.Contains(coordinators, id) })
}

// tell sends what Told says to everybody whom it has not yet reached. It stays worth sending
// until a time, and stops short of quiet hours, after which the timers take it up again.
func (d *decision) tell(e *entry, until time.Time) error {
	told := &e.Progress.Told
	told.Latest, told.Check = nil, earliest(until, d.Config.Quiet.Start(d.now))
	words := d.word(english, told.News, e.Drill, told.Was)
	notice := d.routine(notices.Notice{
		Subject: words.Subject, Text: words.Text, More: words.More, Calendar: words.Calendar,
		Series: e.ID.series(), Resumes: slices.Clone(told.Messages),
	})
	notice.Lifetime = told.Check.Sub(d.now)
	keep := func(id outbox.MessageID, err error) error {
		if id != 0 {
			told.Messages, told.Latest = append(told.Messages, id), append(told.Latest, id)
		}
		return err
	}

	inside, invited := notice, notice
	inside.To, inside.Text = d.coordinators(e.Drill), notice.Text+" "+briefing(e.Drill)
	invited.To = d.guests(e.Drill)
	err := errors.Join(keep(d.Notices.Send(d.tx, inside)), keep(d.Notices.Send(d.tx, invited)))
	if err != nil || !e.Announced || !onTheGround(e.Kind) && len(e.Groups) == 0 {
		return err
	}
	audience, err := d.audienceOf(d.tx, e.Drill)
	if err != nil {
		return err
	}
	return keep(d.Notices.Announce(d.tx, notices.Announcement{
		Notice:       notice,
		Translations: []notices.Translation{d.word(spanish, told.News, e.Drill, told.Was)},
		Audience:     audience,
		Except:       inside.To,
		TextAll:      d.Config.Drills.TextAudience,
	}))
}

// routine puts a notice behind everything else, rings no phone for it, and keeps it from lingering into quiet hours.
func (d *decision) routine(n notices.Notice) notices.Notice {
	const least = 5 * time.Minute
	n.Priority, n.Channels = notify.Routine, []notify.Kind{notify.SMS, notify.Email}
	n.Lifetime = max(earliest(d.now.Add(leeway), d.Config.Quiet.Start(d.now)).Sub(d.now), least)
	return n
}

// cutShort reports whether the last news of a drill stopped before everybody had it.
func (d *decision) cutShort(told telling) (bool, error) {
	for _, id := range told.Latest {
		if finished, err := outbox.Finished(d.tx, id); err != nil || !finished {
			return true, err
		}
	}
	return false, nil
}

// series keeps the news of one drill in order.
func (id ID) series() outbox.Series { return outbox.Series(id.Subject()) }

// stopTelling cancels whatever has not yet gone of the news of a drill.
func (d *decision) stopTelling(e *entry) error {
	if e.Progress.Told.Check.IsZero() {
		return nil
	}
	unfinished, err := outbox.UnfinishedIn(d.tx, e.ID.series())
	for i := 0; i < len(unfinished) && err == nil; i++ {
		err = d.Notices.Outbox.Stop(d.tx, unfinished[i].ID, outbox.Answered)
	}
	return err
}

// pauseReminders stops the unsent news of drills at some sites. The timers take it up again afterwards.
func (d *decision) pauseReminders(sites []string) error {
	telling, err := db.All[entry](d.tx, selectEntries+`WHERE telling > ?`, d.now)
	if err != nil {
		return err
	}
	for _, e := range telling {
		if !slices.ContainsFunc(sites, e.AppliesTo) {
			continue
		}
		e.Progress.Told.Check, e.Progress.Due = d.now, d.now
		if err := errors.Join(d.stopTelling(&e), d.save(&e)); err != nil {
			return err
		}
	}
	return nil
}
