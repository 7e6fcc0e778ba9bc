package caprules

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A review compares what the watched warnings cover with what they covered last time, and tells dispatch where the
// last one is over. It never releases an alert, which is the director's decision.
type review struct {
	*Service
	tx  *db.Tx
	now time.Time
	// rawText is the message that led to the review, if one did.
	rawText   string
	watched   []*warning
	situation *inforce.Situation
	// warned is the targets where some warning for an action is in effect, and warnedBefore is those of the last review.
	warned, warnedBefore []target
	// begun is the targets that a warning has started to cover.
	begun      []target
	endings    []*transition
	returns    []*transition
	shortfalls []*shortfall
	arrivals   []intake.Arrival
}

// A transition is some targets that have stopped, or started again, being called for.
type transition struct {
	// last is the coverage that ended last, or the one that has come back.
	last     coverage
	targets  []target
	warnings []*warning
	advisory bool
	// stillWarned is set if a warning for a different action goes on at its sites.
	stillWarned bool
}

func (s *Service) review(tx *db.Tx, now time.Time, rawText string) (arrivals []intake.Arrival, err error) {
	r := &review{Service: s, tx: tx, now: now, rawText: rawText}
	if r.watched, err = watchedWarnings(tx); err != nil {
		return nil, err
	}
	if r.situation, err = alerts.Situation(tx, s.geography.tree, now); err != nil {
		return nil, err
	}
	covered, horizon := make([][]target, len(r.watched)), s.feeds.horizon(now)
	for i, w := range r.watched {
		covered[i] = r.covered(w, horizon)
	}
	for i, w := range r.watched {
		if err := r.compare(w, covered[i]); err != nil {
			return nil, err
		}
	}
	if err := r.tellDispatch(); err != nil {
		return nil, err
	}
	for _, w := range r.watched {
		if err := w.save(tx, s.geography, now); err != nil {
			return nil, err
		}
	}
	return r.arrivals, nil
}

func (r *review) tellDispatch() error {
	if err := r.clearOutdatedPrompts(); err != nil {
		return err
	}
	for _, t := range r.returns {
		if err := r.promptReturn(t); err != nil {
			return err
		}
	}
	for _, f := range r.shortfalls {
		offered, err := r.offerAgain(r.tx, f, r.watched)
		if r.arrivals = append(r.arrivals, offered...); err != nil {
			return err
		}
	}
	for _, t := range r.endings {
		if err := r.promptEnd(t); err != nil {
			return err
		}
	}
	return nil
}

// covered returns a warning's targets. One that expired after the horizon still counts, since a feed may have extended it.
func (r *review) covered(w *warning, horizon time.Time) (targets []target) {
	for _, c := range w.coverage(r.geography) {
		at := r.geography.target(c.cover)
		was, inEffect := slices.Contains(w.Covered, at), c.Chain != nil && c.hasBegun(r.now)
		if was && inEffect {
			r.warnedBefore = appendOnce(r.warnedBefore, at)
		}
		if !c.inForce(r.now) && (!c.inForce(horizon) || !was) {
			continue
		}
		if targets = appendOnce(targets, at); inEffect {
			r.warned = appendOnce(r.warned, at)
		}
	}
	return targets
}

// isWarned reports whether a warning for any action is in effect at a site, so that nothing there should be ended.
func (r *review) isWarned(site string) bool { return slices.Contains(sitesOf(r.warned), site) }

func (r *review) compare(w *warning, covered []target) error {
	for _, c := range w.coverage(r.geography) {
		at := r.geography.target(c.cover)
		was, is := slices.Contains(w.Covered, at), slices.Contains(covered, at)
		switch {
		case was && !is && !slices.Contains(r.warned, at):
			r.endings = addTransition(r.endings, w, c, at, c.Chain != nil && r.isWarned(at.Site))
		case is && !was && c.inForce(r.now):
			r.begun = appendOnce(r.begun, at)
			if err := r.noteReturn(w, c, at); err != nil {
				return err
			}
		}
	}
	w.Covered, w.Prompted = covered, slices.DeleteFunc(w.Prompted, r.isWarned)
	return nil
}

// noteReturn finds what was undone while a warning seemed to be over. One that is new has nothing of the kind.
func (r *review) noteReturn(w *warning, c coverage, at target) error {
	if !c.callsForAction(r.now) {
		return nil
	}
	if slices.Contains(w.Prompted, at.Site) && !slices.Contains(sitesOf(r.warnedBefore), at.Site) {
		r.returns = addTransition(r.returns, w, c, at, false)
	}
	results, err := r.results(r.tx, w.Responses, c.Purpose)
	p := requirement{r.geography, r.situation, c.Chain}.progress(results, []string{c.Zone})
	r.shortfalls = addShortfall(r.shortfalls, w, c, slices.Concat(p.unanswered, p.lost))
	return err
}

// addTransition gathers the sites and warnings for every action into one transition, so that dispatch gets one alarm.
func addTransition(all []*transition, w *warning, c coverage, at target, stillWarned bool) []*transition {
	i := slices.IndexFunc(all, func(t *transition) bool {
		if c.Chain == nil {
			return t.last.Purpose == c.Purpose && t.warnings[0] == w
		}
		return !t.advisory && t.stillWarned == stillWarned
	})
	if i < 0 {
		i, all = len(all), append(all, &transition{last: c, advisory: c.Chain == nil, stillWarned: stillWarned})
	}
	t := all[i]
	t.targets, t.warnings = appendOnce(t.targets, at), appendOnce(t.warnings, w)
	if c.Until.After(t.last.Until) {
		t.last = c
	}
	return all
}

func sitesOf(targets []target) (sites []string) {
	for _, at := range targets {
		sites = appendOnce(sites, at.Site)
	}
	return sites
}

func appendOnce[T comparable](all []T, one T) []T {
	if slices.Contains(all, one) {
		return all
	}
	return append(all, one)
}
