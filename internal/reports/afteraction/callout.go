package afteraction

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

func (r *report) callout(c *eoc.Callout) error {
	entries, err := journal.All(r.reader, c.ID.Subject())
	if err != nil {
		return err
	}
	var rows [][]string
	for _, post := range c.Posts {
		rows = append(rows, r.post(c, post, entries))
	}
	r.page.Heading(fmt.Sprintf("EOC callout %d: time to fill each post", c.ID))
	r.page.Table(pdf.Table{Rows: rows, Columns: []pdf.Column{
		textColumn("Position", 2), textColumn("Held by", 2.2), textColumn("First called", 1.5), numberColumn("People called", .7),
		numberColumn("Filled in", 1), numberColumn("Checked in after", 1),
	}})
	r.page.Note("Times run from the first call for the post, to its first holder's acceptance and check-in.")

	rows = nil
	for _, request := range c.Aid {
		what := fmt.Sprintf("%d %s, mission %s", request.Quantity, request.Kind, request.Mission)
		if len(request.Commitments) == 0 {
			rows = append(rows, []string{what, "Nobody committed"})
		}
		for _, sent := range request.Commitments {
			rows = append(rows, []string{
				what, sent.Agency, formatCount(sent.Quantity),
				elapsed(request.RequestedAt, sent.At), elapsed(request.RequestedAt, sent.EnRouteAt),
				elapsed(request.RequestedAt, sent.ArrivedAt),
			})
		}
	}
	r.table(rows, textColumn("Mutual aid", 2.4), textColumn("Agency", 1.8), numberColumn("Sent", .5),
		numberColumn("Committed in", 1), numberColumn("En route in", 1), numberColumn("Arrived in", 1))
	return r.calloutFailures(c)
}

// post times a post from its own first call, since raising the level calls some late.
func (r *report) post(c *eoc.Callout, post *eoc.Post, entries []journal.Entry) []string {
	var first eoc.Tenure
	var holders, called []string
	for i, tenure := range post.Tenures {
		if holders = append(holders, r.Person(tenure.Who).Name); i == 0 {
			first = *tenure
		}
	}
	var firstCalled time.Time
	for _, entry := range entries {
		facts := eoc.FactsOf(entry)
		if facts.For != post.ID {
			continue
		}
		firstCalled = cmp.Or(firstCalled, entry.At)
		beforeFilled := first.Who == "" || !entry.At.After(first.From)
		if entry.Event == "callout.called" && beforeFilled && !slices.Contains(called, facts.Who) {
			called = append(called, facts.Who)
		}
	}
	firstCalled = cmp.Or(firstCalled, c.StartedAt)
	var arrived time.Time
	if i := slices.IndexFunc(c.Visits, func(v *eoc.Visit) bool { return v.Who == first.Who }); i >= 0 {
		arrived = c.Visits[i].In
	}
	return []string{
		post.Title, strings.Join(holders, " / "), r.formatSeconds(firstCalled), formatCount(len(called)),
		cmp.Or(elapsed(firstCalled, first.From), "Not filled"), cmp.Or(elapsed(firstCalled, arrived), "–"),
	}
}

func (r *report) calloutFailures(c *eoc.Callout) error {
	messages, err := eoc.MessagesOf(r.reader, c.ID)
	if err != nil {
		return err
	}
	var all []outbox.FailureGroup
	for _, message := range messages {
		progress, err := outbox.ProgressOf(r.reader, message)
		if err != nil {
			return err
		}
		for _, failure := range progress.Troubles {
			same := func(t outbox.FailureGroup) bool {
				return t.Channel == failure.Channel && t.Cause == failure.Cause && t.Retrying == failure.Retrying
			}
			if i := slices.IndexFunc(all, same); i >= 0 {
				all[i].Count += failure.Count
			} else {
				all = append(all, failure)
			}
		}
	}
	r.page.Heading(fmt.Sprintf("EOC callout %d: failures by cause", c.ID))
	r.failures(failuresOf("To EOC staff", all))
	return nil
}
