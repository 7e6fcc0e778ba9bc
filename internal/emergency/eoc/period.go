package eoc

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

const (
	meetingReminderLead = 10 * time.Minute
	// Relief is called reliefLead before a period ends, and reports an hour
	// before, for the operations briefing. That leaves time to wait longer for each answer.
	reliefLead    = 2 * time.Hour
	reliefTimeout = 10 * time.Minute
)

// A Period is one operational period. The next begins when it ends.
type Period struct {
	Number     int                 `json:"number"`
	Start      time.Time           `json:"start"`
	End        time.Time           `json:"end"`
	Objectives string              `json:"objectives,omitempty"`
	Meetings   []protocols.Meeting `json:"meetings"`
	// Reminded counts the meetings whose reminder was sent or skipped.
	Reminded     int  `json:"reminded"`
	ReliefCalled bool `json:"relief_called"`
}

// period returns the current operational period, or nil.
func (c *Callout) period() *Period {
	if len(c.Periods) == 0 {
		return nil
	}
	return c.Periods[len(c.Periods)-1]
}

func (p *Period) timers() []time.Time {
	timers := []time.Time{p.End}
	if p.Reminded < len(p.Meetings) {
		timers = append(timers, p.Meetings[p.Reminded].At.Add(-meetingReminderLead))
	}
	if !p.ReliefCalled {
		timers = append(timers, p.End.Add(-reliefLead))
	}
	return timers
}

// NewPeriod starts an operational period now, and ends the current one.
type NewPeriod struct {
	commandOrder
	Hours      int    `json:"hours,omitempty" doc:"4, 8, 12 or 24. The default is in the settings"`
	Objectives string `json:"objectives,omitempty"`
}

func (n NewPeriod) apply(r *runner) error {
	length := cmp.Or(time.Duration(n.Hours)*time.Hour, r.Config.EOC.Period.Duration)
	if _, err := protocols.Meetings(r.now, length); err != nil {
		return usererr.Invalid.Wrap(err)
	}
	objectives, err := optionalText("objectives", n.Objectives, maxMessageLength)
	if err != nil {
		return err
	}
	if last := r.period(); last != nil {
		if r.now.Sub(last.Start) < idempotency.DoubleClick && last.End.Sub(last.Start) == length && last.Objectives == objectives {
			return nil
		}
		last.End = r.now
	}
	for _, post := range r.Posts {
		r.endRelief(post, "the operational period has changed")
	}
	r.beginPeriod(r.now, length, objectives)
	return nil
}

func (r *runner) beginPeriod(start time.Time, length time.Duration, objectives string) {
	meetings, err := protocols.Meetings(start, length)
	r.keepError(err)
	period := &Period{Number: len(r.Periods) + 1, Start: start, End: start.Add(length), Objectives: objectives, Meetings: meetings}
	r.Periods = append(r.Periods, period)

	headline := fmt.Sprintf("Operational period %d runs from %s to %s",
		period.Number, r.formatTime(start), r.formatTime(period.End))
	r.record("callout.period_began", Facts{Text: joinSentences(headline, objectives)})
	schedule := []string{headline, objectives}
	for _, meeting := range meetings {
		schedule = append(schedule, meeting.Name+" "+r.formatTime(meeting.At))
	}
	r.sendNotice(r.staff(), fmt.Sprintf("Operational period %d", period.Number), joinSentences(schedule...))
}

func (r *runner) advancePeriod() {
	period := r.period()
	if period == nil {
		return
	}
	if !r.now.Before(period.End) {
		r.changeShift(period)
		period = r.period()
	}
	for _, meeting := range period.Meetings[period.Reminded:] {
		if r.now.Before(meeting.At.Add(-meetingReminderLead)) {
			break
		}
		period.Reminded++
		if r.now.Before(meeting.At.Add(meetingReminderLead)) { // skip reminders missed during downtime
			headline := fmt.Sprintf("%s at %s", meeting.Name, r.formatTime(meeting.At))
			r.record("callout.reminded", Facts{Text: "Reminded of the " + headline})
			r.sendNotice(r.staff(), headline, joinSentences(headline+", "+r.Location, meeting.Purpose))
		}
	}
	if !period.ReliefCalled && !r.now.Before(period.End.Add(-reliefLead)) {
		period.ReliefCalled = true
		for _, position := range r.Config.EOC.Positions {
			r.callRelief(position)
		}
	}
}

// changeShift starts the next period. Posts still change hands only by a transfer.
func (r *runner) changeShift(ended *Period) {
	for _, post := range r.Posts {
		switch {
		case post.Relief == nil:
		case post.Relief.Holder() == "":
			r.endRelief(post, "the shift has changed")
			r.sendNotice([]string{post.Holder()}, "No relief: "+post.Title,
				"No relief was found for "+post.Title+". You still hold the post.")
		default:
			relief := post.Relief.Holder()
			r.sendNotice([]string{post.Holder(), relief}, "Shift change: "+post.Title, fmt.Sprintf(
				"Shift change. %s keeps the post of %s until %s is briefed and the transfer is logged.",
				r.name(post.Holder()), post.Title, r.name(relief)))
		}
	}
	// Whole periods that passed while we were down are skipped, keeping the shift times.
	length := ended.End.Sub(ended.Start)
	r.beginPeriod(ended.End.Add(r.now.Sub(ended.End).Truncate(length)), length, "")
}

func (r *runner) callRelief(position config.Position) {
	post := r.post(position.ID)
	if post.Holder() == "" {
		return
	}
	r.endRelief(post, "that shift has passed")
	others := slices.DeleteFunc(slices.Clone(position.Line), func(id string) bool { return id == post.Holder() })
	line, moves := protocols.NewSuccession(r.now, others, 1, max(reliefTimeout, r.Config.EOC.StepTimeout.Duration))
	post.Relief = &Search{Succession: line, Code: post.Search.Code}
	r.applyMoves(reliefOpening{post}, moves)
}

func (r *runner) endRelief(post *Post, why string) {
	r.sendNotice(r.endSearch(reliefOpening{post}), "No longer needed: relief",
		"You are not needed as relief for "+post.Title+": "+why+".")
	post.Relief = nil
}

// A reliefOpening is the search for whoever takes a post for the next period.
type reliefOpening struct{ *Post }

func (p reliefOpening) search() *Search { return p.Relief }
func (p reliefOpening) key() string     { return "relief/" + p.ID }
func (p reliefOpening) title() string   { return "the relief for " + p.Title }

func (p reliefOpening) callUpText(r *runner) string {
	return joinSentences("EOC relief callout", r.Reason, "You are called as "+p.Title+" for the next shift", p.instructions(r))
}

func (p reliefOpening) instructions(r *runner) string {
	briefing := r.period().End.Add(-time.Hour)
	return joinSentences(fmt.Sprintf("Report to %s by %s", r.Location, r.formatTime(briefing)),
		"Bring "+r.Config.EOC.Bring, r.lockdownWarning())
}

func (p reliefOpening) notNeededText(r *runner) string {
	return fmt.Sprintf("%s is %s. You are not needed for it.", r.name(p.Relief.Holder()), p.title())
}

func (p reliefOpening) accept(r *runner, who string, _ acceptance) {
	moves := p.Relief.Accept(r.now, who, 1)
	if p.Relief.Holder() != who {
		r.replyOrNotify(who, "No longer needed: relief", p.notNeededText(r))
		return
	}
	r.replyOrNotify(who, "You are "+p.title(),
		joinSentences("You are "+p.title(), p.instructions(r), "The post passes to you by a transfer"))
	if len(moves) > 0 {
		r.record("callout.accepted", Facts{Text: "Accepted as " + p.title(), For: p.key(), Who: who})
		r.sendNotice([]string{p.Holder()}, "Your relief", fmt.Sprintf("%s will relieve you as %s.", r.name(who), p.Title))
	}
	r.applyMoves(p, moves)
}

func (p reliefOpening) withdraw(r *runner, who string) {
	r.replyOrNotify(who, "Released: relief", "You are no longer "+p.title()+".")
	r.applyMoves(p, p.Relief.Withdraw(r.now, who))
}
