package eoc

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/protocols"
)

// A postOpening is the search for a post's holder.
type postOpening struct{ *Post }

func (p postOpening) search() *Search { return p.Search }
func (p postOpening) key() string     { return p.ID }
func (p postOpening) title() string   { return p.Title }

func (p postOpening) callUpText(r *runner) string {
	return joinSentences(fmt.Sprintf("EOC callout (%s)", r.Level), r.Reason, "You are called as "+p.Title, r.instructions())
}

func (p postOpening) notNeededText(r *runner) string {
	return fmt.Sprintf("%s holds the post of %s. You are not needed for it.", r.name(p.Holder()), p.Title)
}

func (p postOpening) accept(r *runner, who string, terms acceptance) {
	moves := p.Search.Accept(r.now, who, 1)
	if p.Holder() != who {
		p.handleLateAccept(r, who, slices.Contains(moves, protocols.Move{Kind: protocols.OfferTransfer, Who: who}))
		return
	}
	p.confirmHolder(r, who, terms, moves)
}

// confirmHolder tells somebody that they hold the post, and carries out the moves that gave it to them.
func (p postOpening) confirmHolder(r *runner, who string, terms acceptance, moves []protocols.Move) {
	if len(moves) > 0 {
		r.setHolder(p.Post, who)
		r.record("callout.accepted", Facts{Text: "Accepted as " + p.Title, For: p.ID, Who: who})
	}
	var eta string
	if terms.eta > 0 {
		p.ETA = r.now.Add(terms.eta)
		eta = "ETA " + r.formatTime(p.ETA)
		r.record("callout.eta", Facts{Text: p.Title + " gave " + eta, For: p.ID, Who: who})
	}
	r.replyOrNotify(who, "You hold the post of "+p.Title, joinSentences("You hold the post of "+p.Title, eta, r.nextStep(who)))
	r.applyMoves(p, moves)
}

// handleLateAccept answers a late acceptance. Command never changes hands without a briefing, even to a senior.
func (p postOpening) handleLateAccept(r *runner, who string, senior bool) {
	r.cancelCallUps(p, who)
	if !senior {
		r.record("callout.too_late", Facts{Text: "Accepted too late for " + p.Title, For: p.ID, Who: who})
		r.replyOrNotify(who, "No longer needed: "+p.Title, p.notNeededText(r))
		return
	}
	holder := p.Holder()
	r.replyOrNotify(who, "Transfer offered: "+p.Title, joinSentences(
		fmt.Sprintf("%s holds the post of %s", r.name(holder), p.Title),
		"You are senior, so you are offered a transfer: they keep the post until they have briefed you and it is logged",
		r.instructions()))
	rank := func(id string) int {
		return slices.IndexFunc(p.Search.Line, func(c protocols.Candidate) bool { return c.ID == id })
	}
	if p.Offer != "" && rank(p.Offer) <= rank(who) {
		return
	}
	p.Offer = who
	r.record("callout.transfer_offered", Facts{Text: "Offered a transfer of " + p.Title, For: p.ID, Who: who, From: holder})
	r.sendNotice([]string{holder}, "A senior is available: "+p.Title, fmt.Sprintf(
		"%s, who is senior in the line for %s, is now available. You keep the post until you brief them and transfer it.",
		r.name(who), p.Title))
}

func (p postOpening) withdraw(r *runner, who string) {
	if r.visit(who) != nil {
		r.replyOrNotify(who, "You still hold the post of "+p.Title,
			fmt.Sprintf("You are checked in, so you still hold the post of %s. Hand it over by a transfer, with a briefing.", p.Title))
		return
	}
	waitingSenior := p.Offer
	r.endRelief(p.Post, "its holder has withdrawn, and the line is being called for now")
	r.setHolder(p.Post, "")
	if waitingSenior != "" { // the post goes straight to them, so nobody else is called or stood down
		moves := p.Search.Transfer(r.now, waitingSenior)
		r.replyOrNotify(who, "Released: "+p.Title, "You no longer hold the post of "+p.Title+". "+r.name(waitingSenior)+" has it.")
		r.applyMoves(p, p.Search.Pass(r.now, who, protocols.Declined))
		r.dropOutsider(p.Post, who)
		p.confirmHolder(r, waitingSenior, acceptance{}, moves)
		return
	}
	r.replyOrNotify(who, "Released: "+p.Title, "You no longer hold the post of "+p.Title+". The line is being called again.")
	moves := p.Search.Withdraw(r.now, who)
	r.dropOutsider(p.Post, who)
	r.applyMoves(p, moves)
}

// setHolder records a post's new holder, or that it has none if who is "".
func (r *runner) setHolder(post *Post, who string) {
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
func (r *runner) staffPosition(position config.Position) {
	post := r.post(position.ID)
	if post == nil {
		post = &Post{ID: position.ID, Title: position.Title}
		r.Posts = append(r.Posts, post)
	}
	if post.Search != nil {
		return
	}
	code := r.nextReplyCode()
	line, moves := protocols.NewSuccession(r.now, position.Line, 1, r.Config.EOC.StepTimeout.Duration)
	post.Search = &Search{Succession: line, Code: code}
	r.applyMoves(postOpening{post}, moves)
}

// releasePost ends a post's searches and tenure, and returns the people to notify.
func (r *runner) releasePost(post *Post) contactSet {
	released := r.endSearch(postOpening{post}).with(r.endSearch(reliefOpening{post})...).with(post.Offer)
	r.setHolder(post, "")
	post.Search, post.Relief = nil, nil
	return released
}

func (r *runner) instructions() string {
	if r.Level == protocols.Standby {
		return joinSentences("Do not report yet: be ready to go to "+r.Location+" with "+r.Config.EOC.Bring, r.lockdownWarning())
	}
	return joinSentences("Report to "+r.Location+" now", "Bring "+r.Config.EOC.Bring, r.lockdownWarning())
}

// lockdownWarning returns a safety warning for call-ups during a live Lockdown, or "".
func (r *runner) lockdownWarning() string {
	if len(r.situation().Lockdowns(nil)) > 0 {
		return "A Lockdown is in force: move only if it is safe"
	}
	return ""
}

func (r *runner) nextStep(who string) string {
	switch {
	case r.visit(who) != nil:
		return ""
	case r.Level == protocols.Standby || r.Config.PublicURL == "":
		return r.instructions()
	default:
		return joinSentences("Report to "+r.Location+", and text HERE when you arrive", r.lockdownWarning())
	}
}
