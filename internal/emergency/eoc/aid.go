package eoc

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/protocols"
)

// An AidRequest is a search for a quantity of one resource. It is an opening.
type AidRequest struct {
	Number   int               `json:"number"`
	Kind     string            `json:"kind"`
	Quantity int               `json:"quantity"`
	Mode     protocols.AidMode `json:"mode"`
	Level    int               `json:"level"`
	Staging  string            `json:"staging"`
	Contact  string            `json:"contact"`
	Mission  string            `json:"mission"`
	// CodeWord lets responders in, so it is kept from the journal, the log and the replies.
	CodeWord    string    `json:"code_word"`
	RequestedBy string    `json:"requested_by"`
	RequestedAt time.Time `json:"requested_at"`
	// Search is nil once the request is canceled.
	Search      *Search       `json:"search,omitempty"`
	Commitments []*Commitment `json:"commitments,omitempty"`
}

// A Commitment is one agency's share of a request.
type Commitment struct {
	Coordinator string    `json:"coordinator"`
	Agency      string    `json:"agency"`
	Quantity    int       `json:"quantity"`
	At          time.Time `json:"at"`
	ETA         time.Time `json:"eta,omitzero"`
	// Deadline is when the request's mode requires it to be en route.
	Deadline  time.Time `json:"deadline"`
	Late      bool      `json:"late,omitempty"`
	EnRouteAt time.Time `json:"en_route_at,omitzero"`
	ArrivedAt time.Time `json:"arrived_at,omitzero"`
}

func (c *Commitment) awaitingDeparture() bool { return c.EnRouteAt.IsZero() && !c.Late }

func (a *AidRequest) search() *Search      { return a.Search }
func (a *AidRequest) key() string          { return "aid/" + strconv.Itoa(a.Number) }
func (a *AidRequest) overdueTopic() string { return a.key() + "/late" }
func (a *AidRequest) title() string        { return fmt.Sprintf("mission %s (%s)", a.Mission, a.Kind) }

func (a *AidRequest) callUpText(r *runner) string {
	enRoute, stay := a.Mode.Terms()
	return joinSentences(
		"Mutual aid request, mission "+a.Mission,
		r.Reason,
		fmt.Sprintf("Needed: %d %s", a.Search.Short(), a.Kind),
		fmt.Sprintf("Mode %s: en route within %s, for up to %s", a.Mode, formatDuration(enRoute), formatDuration(stay)),
		a.stagingText())
}

func (a *AidRequest) stagingText() string {
	return fmt.Sprintf("Stage at %s, contact %s", a.Staging, a.Contact)
}

func formatDuration(d time.Duration) string {
	switch {
	case d < time.Hour:
		return fmt.Sprintf("%g minutes", d.Minutes())
	case d <= 72*time.Hour:
		return fmt.Sprintf("%g hours", d.Hours())
	default:
		return fmt.Sprintf("%g days", d.Hours()/24)
	}
}

func (a *AidRequest) notNeededText(*runner) string {
	return fmt.Sprintf("Mission %s is filled. No more %s are needed.", a.Mission, a.Kind)
}

func (a *AidRequest) accept(r *runner, who string, terms acceptance) {
	partner, _ := r.partner(who)
	agency := cmp.Or(terms.agency, partner.Agency, r.name(who))
	commitment := find(a.Commitments, func(c *Commitment) bool { return c.Coordinator == who && c.Agency == agency })
	candidate := a.Search.Find(who)

	var before int
	if commitment != nil {
		before = commitment.Quantity
	}
	// A yes to a fresh call-up is that many more. Any other repeats or corrects the first.
	quantity := cmp.Or(terms.quantity, before, a.Search.Short())
	if candidate.Status == protocols.Called {
		quantity = before + cmp.Or(terms.quantity, a.Search.Short())
	}
	quantity = min(quantity, before+a.Search.Short())
	if quantity == 0 {
		r.replyOrNotify(who, "Not needed: "+a.title(), a.notNeededText(r))
		return
	}
	if commitment == nil {
		enRoute, _ := a.Mode.Terms()
		commitment = &Commitment{Coordinator: who, Agency: agency, At: r.now, Deadline: r.now.Add(enRoute)}
		a.Commitments = append(a.Commitments, commitment)
	}
	commitment.Quantity = quantity
	if terms.eta > 0 {
		commitment.ETA = r.now.Add(terms.eta)
	}
	a.confirm(r, commitment, quantity != before)
	r.applyMoves(a, a.Search.Accept(r.now, who, candidate.Units-before+quantity))
}

// confirm gives the code word in a notice of its own, since an answer is stored where every role can read it.
func (a *AidRequest) confirm(r *runner, c *Commitment, changed bool) {
	headline := fmt.Sprintf("%s commits %d %s to mission %s", c.Agency, c.Quantity, a.Kind, a.Mission)
	if !c.ETA.IsZero() {
		headline += ", ETA " + r.formatTime(c.ETA)
	}
	r.record("callout.aid_committed", Facts{Text: headline, For: a.key(), Who: c.Coordinator})
	if c.Coordinator == r.respondent {
		r.replyParts = append(r.replyParts, joinSentences(headline, "The code word comes in its own message"))
	}
	if changed {
		r.sendNotice([]string{c.Coordinator}, "Confirmed: "+a.title(), joinSentences(
			headline, "Code word: "+a.CodeWord, a.stagingText(), "Be en route by "+r.formatTime(c.Deadline), r.statusInstructions()))
	}
}

func (r *runner) statusInstructions() string {
	if r.Config.PublicURL == "" {
		return ""
	}
	return "Text EN ROUTE when they leave, and HERE when they arrive"
}

func (a *AidRequest) withdraw(r *runner, who string) {
	a.Commitments = slices.DeleteFunc(a.Commitments, func(c *Commitment) bool { return c.Coordinator == who })
	r.replyOrNotify(who, "Withdrawn: "+a.title(), "Your commitment to "+a.title()+" is withdrawn.")
	r.applyMoves(a, a.Search.Withdraw(r.now, who))
	a.clearOverdueAlarm(r)
}

// recordProgress records that a commitment has set out, or arrived.
func (a *AidRequest) recordProgress(r *runner, c *Commitment, arrived bool) {
	facts := Facts{For: a.key(), Who: c.Coordinator}
	if c.EnRouteAt.IsZero() {
		c.EnRouteAt = r.now
		facts.Text = fmt.Sprintf("%s is en route for %s", c.Agency, a.title())
		r.record("callout.aid_en_route", facts)
	}
	if arrived && c.ArrivedAt.IsZero() {
		c.ArrivedAt = r.now
		facts.Text = fmt.Sprintf("%s has arrived for %s", c.Agency, a.title())
		r.record("callout.aid_arrived", facts)
	}
	a.clearOverdueAlarm(r)
}

func (a *AidRequest) clearOverdueAlarm(r *runner) {
	if !slices.ContainsFunc(a.Commitments, func(c *Commitment) bool { return c.Late && c.EnRouteAt.IsZero() }) {
		r.clearAlarm(a.overdueTopic())
	}
}

func (a *AidRequest) flagOverdue(r *runner) {
	for _, c := range a.Commitments {
		if a.Search == nil || !c.awaitingDeparture() || r.now.Before(c.Deadline) {
			continue
		}
		c.Late = true
		headline := fmt.Sprintf("%s was due to be en route by %s for %s, and has not said so",
			c.Agency, r.formatTime(c.Deadline), a.title())
		r.record("callout.aid_late", Facts{Text: headline, For: a.key(), Who: c.Coordinator})
		r.raiseAlarm(a.overdueTopic(), headline+". Phone its coordinator.")
		r.sendNotice([]string{c.Coordinator}, "Overdue: "+a.title(), joinSentences(headline, r.statusInstructions()))
	}
}

func (s *Service) partner(id string) (config.Partner, bool) {
	i := slices.IndexFunc(s.Config.EOC.Partners, func(p config.Partner) bool { return p.ID == id })
	if i < 0 {
		return config.Partner{}, false
	}
	return s.Config.EOC.Partners[i], true
}
