package eventdata

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
)

// A Period is an operational period. They are numbered through the whole incident, and there is always one.
type Period struct {
	eoc.Period
	// Callout is nil if the EOC was never called out.
	Callout *eoc.Callout
	// Between them the periods cover all time, so that what came before the EOC
	// was activated, or after it closed, is on some page. Zero is no bound.
	since, until time.Time
}

// Periods returns the operational periods in order. A callout that never began one counts as one.
func (d *Event) Periods() (periods []Period) {
	for _, callout := range d.Callouts {
		own := callout.Periods
		if len(own) == 0 {
			own = []*eoc.Period{{Start: callout.StartedAt, End: callout.ClosedAt}}
		}
		for i, period := range own {
			p := Period{Period: *period, Callout: callout, since: period.Start}
			if i == 0 {
				p.since = callout.StartedAt
			}
			if !callout.Open() && callout.ClosedAt.Before(p.End) {
				p.End = callout.ClosedAt
			}
			periods = append(periods, p)
		}
	}
	if len(periods) == 0 {
		periods = []Period{{Period: eoc.Period{Start: d.Began, End: d.Ended}}}
	}
	for i := range periods {
		if periods[i].Number = i + 1; i > 0 {
			periods[i-1].until = periods[i].since
		}
	}
	periods[0].since = time.Time{}
	return periods
}

// Covers reports whether a moment belongs on the period's pages.
func (p Period) Covers(moment time.Time) bool {
	return !moment.Before(p.since) && (p.until.IsZero() || moment.Before(p.until))
}

// overlaps takes a zero until for something that has not ended.
func (p Period) overlaps(from, until time.Time) bool {
	return p.Covers(from) || from.Before(p.since) && (until.IsZero() || until.After(p.since))
}

// Holders returns the ids of those who held a post in the period, in order.
func (p Period) Holders(post *eoc.Post) (ids []string) {
	for _, tenure := range post.Tenures {
		if p.overlaps(tenure.From, tenure.Until) && !slices.Contains(ids, tenure.Who) {
			ids = append(ids, tenure.Who)
		}
	}
	return ids
}

// Present returns the ids of those who were checked in during the period.
func (p Period) Present() (ids []string) {
	if p.Callout == nil {
		return nil
	}
	for _, visit := range p.Callout.Visits {
		if p.overlaps(visit.In, visit.Out) && !slices.Contains(ids, visit.Who) {
			ids = append(ids, visit.Who)
		}
	}
	return ids
}
