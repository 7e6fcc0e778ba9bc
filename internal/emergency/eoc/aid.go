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
	// Search is nil once the request is cancelled.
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
	// Deadline is when its mode says that it must be on its way.
	Deadline  time.Time `json:"deadline"`
	Late      bool      `json:"late,omitempty"`
	EnRouteAt time.Time `json:"en_route_at,omitzero"`
	ArrivedAt time.Time `json:"arrived_at,omitzero"`
}

func (c *Commitment) awaited() bool { return c.EnRouteAt.IsZero() && !c.Late }

func (a *AidRequest) search() *Search   { return a.Search }
func (a *AidRequest) key() string       { return "aid/" + strconv.Itoa(a.Number) }
func (a *AidRequest) lateTopic() string { return a.key() + "/late" }
func (a *AidRequest) title() string     { return fmt.Sprintf("mission %s (%s)", a.Mission, a.Kind) }

func (a *AidRequest) request(r *run) string {
	enRoute, stay := a.Mode.Terms()
	return sentences(
		"Mutual aid request, mission "+a.Mission,
		r.Reason,
		fmt.Sprintf("Needed: %d %s", a.Search.Short(), a.Kind),
		fmt.Sprintf("Mode %s: en route within %s, for up to %s", a.Mode, span(enRoute), span(stay)),
		a.staging())
}

func (a *AidRequest) staging() string {
	return fmt.Sprintf("Stage at %s, contact %s", a.Staging, a.Contact)
}

func span(d time.Duration) string {
	switch {
	case d < time.Hour:
		return fmt.Sprintf("%g minutes", d.Minutes())
	case d <= 72*time.Hour:
		return fmt.Sprintf("%g hours", d.Hours())
	default:
		return fmt.Sprintf("%g days", d.Hours()/24)
	}
}

func (a *AidRequest) filled(*run) string {
	return fmt.Sprintf("Mission %s is filled. No more %s are needed.", a.Mission, a.Kind)
}

func (a *AidRequest) accept(r *run, who string, offer offer) {
	partner, _ := r.partner(who)
	agency := cmp.Or(offer.agency, partner.Agency, r.name(who))
	mine := find(a.Commitments, func(c *Commitment) bool { return c.Coordinator == who && c.Agency == agency })
	standing := a.Search.Find(who)

	var before int
	if mine != nil {
		before = mine.Quantity
	}
	// A yes to a fresh call-up is that many more. Any other repeats or corrects the first.
	quantity := cmp.Or(offer.quantity, before, a.Search.Short())
	if standing.Status == protocols.Called {
		quantity = before + cmp.Or(offer.quantity, a.Search.Short())
	}
	quantity = min(quantity, before+a.Search.Short())
	if quantity == 0 {
		r.answerTo(who, "Not needed: "+a.title(), a.filled(r))
		return
	}
	if mine == nil {
		enRoute, _ := a.Mode.Terms()
		mine = &Commitment{Coordinator: who, Agency: agency, At: r.now, Deadline: r.now.Add(enRoute)}
		a.Commitments = append(a.Commitments, mine)
	}
	mine.Quantity = quantity
	if offer.eta > 0 {
		mine.ETA = r.now.Add(offer.eta)
	}
	a.confirm(r, mine, quantity != before)
	r.play(a, a.Search.Accept(r.now, who, standing.Units-before+quantity))
}

// confirm gives the code word in a notice of its own, since an answer is stored where every role can read it.
func (a *AidRequest) confirm(r *run, c *Commitment, changed bool) {
	news := fmt.Sprintf("%s commits %d %s to mission %s", c.Agency, c.Quantity, a.Kind, a.Mission)
	if !c.ETA.IsZero() {
		news += ", ETA " + r.clockTime(c.ETA)
	}
	r.note("callout.aid_committed", Facts{Text: news, For: a.key(), Who: c.Coordinator})
	if c.Coordinator == r.asker {
		r.answer = append(r.answer, sentences(news, "The code word comes in its own message"))
	}
	if changed {
		r.tell([]string{c.Coordinator}, "Confirmed: "+a.title(), sentences(
			news, "Code word: "+a.CodeWord, a.staging(), "Be en route by "+r.clockTime(c.Deadline), r.howToReport()))
	}
}

func (r *run) howToReport() string {
	if r.Config.PublicURL == "" {
		return ""
	}
	return "Text EN ROUTE when they leave, and HERE when they arrive"
}

func (a *AidRequest) withdraw(r *run, who string) {
	a.Commitments = slices.DeleteFunc(a.Commitments, func(c *Commitment) bool { return c.Coordinator == who })
	r.answerTo(who, "Withdrawn: "+a.title(), "Your commitment to "+a.title()+" is withdrawn.")
	r.play(a, a.Search.Withdraw(r.now, who))
	a.clearIfPunctual(r)
}

// progress records that a commitment has set out, or arrived.
func (a *AidRequest) progress(r *run, c *Commitment, arrived bool) {
	facts := Facts{For: a.key(), Who: c.Coordinator}
	if c.EnRouteAt.IsZero() {
		c.EnRouteAt = r.now
		facts.Text = fmt.Sprintf("%s is en route for %s", c.Agency, a.title())
		r.note("callout.aid_en_route", facts)
	}
	if arrived && c.ArrivedAt.IsZero() {
		c.ArrivedAt = r.now
		facts.Text = fmt.Sprintf("%s has arrived for %s", c.Agency, a.title())
		r.note("callout.aid_arrived", facts)
	}
	a.clearIfPunctual(r)
}

func (a *AidRequest) clearIfPunctual(r *run) {
	if !slices.ContainsFunc(a.Commitments, func(c *Commitment) bool { return c.Late && c.EnRouteAt.IsZero() }) {
		r.clearAlarm(a.lateTopic())
	}
}

func (a *AidRequest) chaseLate(r *run) {
	for _, c := range a.Commitments {
		if a.Search == nil || !c.awaited() || r.now.Before(c.Deadline) {
			continue
		}
		c.Late = true
		news := fmt.Sprintf("%s was due to be en route by %s for %s, and has not said so", c.Agency, r.clockTime(c.Deadline), a.title())
		r.note("callout.aid_late", Facts{Text: news, For: a.key(), Who: c.Coordinator})
		r.alarm(a.lateTopic(), news+". Phone its coordinator.")
		r.tell([]string{c.Coordinator}, "Overdue: "+a.title(), sentences(news, r.howToReport()))
	}
}

func (s *Service) partner(id string) (config.Partner, bool) {
	i := slices.IndexFunc(s.Config.EOC.Partners, func(p config.Partner) bool { return p.ID == id })
	if i < 0 {
		return config.Partner{}, false
	}
	return s.Config.EOC.Partners[i], true
}
