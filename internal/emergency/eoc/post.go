package eoc

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/protocols"
)

// A postOpening is the search for a post's holder.
type postOpening struct{ *Post }

func (p postOpening) search() *Search { return p.Search }
func (p postOpening) key() string     { return p.ID }
func (p postOpening) title() string   { return p.Title }

func (p postOpening) request(r *run) string {
	return sentences(fmt.Sprintf("EOC callout (%s)", r.Level), r.Reason, "You are called as "+p.Title, r.whereAndWhen())
}

func (p postOpening) filled(r *run) string {
	return fmt.Sprintf("%s holds the post of %s. You are not needed for it.", r.name(p.Holder()), p.Title)
}

func (p postOpening) accept(r *run, who string, offer offer) {
	moves := p.Search.Accept(r.now, who, 1)
	if p.Holder() != who {
		p.turnAway(r, who, slices.Contains(moves, protocols.Move{Kind: protocols.OfferTransfer, Who: who}))
		return
	}
	if len(moves) > 0 {
		r.seat(p.Post, who)
		r.note("callout.accepted", Facts{Text: "Accepted as " + p.Title, For: p.ID, Who: who})
	}
	var eta string
	if offer.eta > 0 {
		p.ETA = r.now.Add(offer.eta)
		eta = "ETA " + r.clockTime(p.ETA)
		r.note("callout.eta", Facts{Text: p.Title + " gave " + eta, For: p.ID, Who: who})
	}
	r.answerTo(who, "You hold the post of "+p.Title, sentences("You hold the post of "+p.Title, eta, r.nextStep(who)))
	r.play(p, moves)
}

// turnAway answers a late acceptance. Command never changes hands without a briefing, even to a senior.
func (p postOpening) turnAway(r *run, who string, senior bool) {
	r.stopAsking(p, who)
	if !senior {
		r.note("callout.too_late", Facts{Text: "Accepted too late for " + p.Title, For: p.ID, Who: who})
		r.answerTo(who, "No longer needed: "+p.Title, p.filled(r))
		return
	}
	holder := p.Holder()
	r.answerTo(who, "Transfer offered: "+p.Title, sentences(
		fmt.Sprintf("%s holds the post of %s", r.name(holder), p.Title),
		"You are senior, so you are offered a transfer: they keep the post until they have briefed you and it is logged",
		r.whereAndWhen()))
	rank := func(id string) int {
		return slices.IndexFunc(p.Search.Line, func(c protocols.Candidate) bool { return c.ID == id })
	}
	if p.Offer != "" && rank(p.Offer) <= rank(who) {
		return
	}
	p.Offer = who
	r.note("callout.transfer_offered", Facts{Text: "Offered a transfer of " + p.Title, For: p.ID, Who: who, From: holder})
	r.tell([]string{holder}, "A senior is available: "+p.Title, fmt.Sprintf(
		"%s, who is senior in the line for %s, is now available. You keep the post until you brief them and transfer it.",
		r.name(who), p.Title))
}

func (p postOpening) withdraw(r *run, who string) {
	if r.visit(who) != nil {
		r.answerTo(who, "You still hold the post of "+p.Title,
			fmt.Sprintf("You are checked in, so you still hold the post of %s. Hand it over by a transfer, with a briefing.", p.Title))
		return
	}
	waitingSenior := p.Offer
	r.endRelief(p.Post, "its holder has withdrawn, and the line is being called for now")
	r.seat(p.Post, "")
	r.answerTo(who, "Released: "+p.Title, "You no longer hold the post of "+p.Title+". The line is being called again.")
	moves := p.Search.Withdraw(r.now, who)
	r.play(p, moves)
	if waitingSenior != "" {
		p.accept(r, waitingSenior, offer{})
	}
}

// seat records that a post has a new holder, or none.
func (r *run) seat(post *Post, who string) {
	if last := len(post.Tenures) - 1; last >= 0 && post.Tenures[last].Until.IsZero() {
		post.Tenures[last].Until = r.now
	}
	if who != "" {
		post.Tenures = append(post.Tenures, &Tenure{Who: who, From: r.now})
	}
	post.ETA, post.Offer = time.Time{}, ""
	if post.ID == DirectorPost && (who == "" || len(post.Tenures) > 1) {
		r.Designee = "" // each Director names their own
	}
}

// staffPosition starts the search for a position, unless it has begun.
func (r *run) staffPosition(position config.Position) {
	post := r.post(position.ID)
	if post == nil {
		post = &Post{ID: position.ID, Title: position.Title}
		r.Posts = append(r.Posts, post)
	}
	if post.Search != nil {
		return
	}
	code := r.freeCode()
	line, moves := protocols.NewSuccession(r.now, position.Line, 1, r.Config.EOC.StepTimeout.Duration)
	post.Search = &Search{Succession: line, Code: code}
	r.play(postOpening{post}, moves)
}

// unstaff ends a post's searches and tenure, and returns those who need telling.
func (r *run) unstaff(post *Post) group {
	released := r.abandon(postOpening{post}).with(r.abandon(reliefOpening{post})...).with(post.Offer)
	r.seat(post, "")
	post.Search, post.Relief = nil, nil
	return released
}

func (r *run) whereAndWhen() string {
	if r.Level == protocols.Standby {
		return sentences("Do not report yet: be ready to go to "+r.Location+" with "+r.Config.EOC.Bring, r.caution())
	}
	return sentences("Report to "+r.Location+" now", "Bring "+r.Config.EOC.Bring, r.caution())
}

// caution keeps a call-up from walking somebody into danger.
func (r *run) caution() string {
	standing, err := alerts.InForce(r.reader)
	r.check(err)
	if slices.ContainsFunc(standing, func(a alerts.Alert) bool { return a.Chain.Silent() && !a.Drill }) {
		return "A Lockdown is in force: move only if it is safe"
	}
	return ""
}

func (r *run) nextStep(who string) string {
	switch {
	case r.visit(who) != nil:
		return ""
	case r.Level == protocols.Standby || r.Config.PublicURL == "":
		return r.whereAndWhen()
	default:
		return sentences("Report to "+r.Location+", and text HERE when you arrive", r.caution())
	}
}
