package afteraction

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/notify"
)

var (
	channelNames = map[notify.Kind]string{notify.SMS: "Text", notify.Email: "Email", notify.Voice: "Voice", notify.PA: "PA"}
	// The link that acknowledges is in the email.
	answeredBy = map[notify.Kind]replies.Source{notify.SMS: replies.Text, notify.Email: replies.Link, notify.Voice: replies.Call}
)

func nameOf(channel notify.Kind) string { return cmp.Or(channelNames[channel], string(channel)) }

func channelsIn(progress outbox.Progress) []notify.Kind {
	usual := []notify.Kind{notify.SMS, notify.Email, notify.Voice, notify.PA}
	return slices.SortedFunc(maps.Keys(progress.Tallies), func(a, b notify.Kind) int {
		return cmp.Or(slices.Index(usual, a)-slices.Index(usual, b), cmp.Compare(a, b))
	})
}

func (r *report) alert(alert eventdata.Alert, f Figures) error {
	r.page.Heading(fmt.Sprintf("Alert %d: %s", alert.ID, alert.Title()))
	r.authority(alert)
	if err := r.words(alert, f); err != nil {
		return err
	}
	r.speed(alert, f)
	if personal(alert) {
		r.zones(alert, f)
	}
	var failures [][]string
	for i, said := range alert.Said {
		failures = append(failures, failuresOf(capitalized(string(said.Kind)), f.Messages[i].Progress.Troubles)...)
	}
	r.page.Heading(fmt.Sprintf("Alert %d: failures by cause", alert.ID))
	r.failures(failures)
	return nil
}

// personal reports whether an alert went to people's own addresses. Nobody can count who heard the speakers.
func personal(alert eventdata.Alert) bool {
	return slices.ContainsFunc(alert.Channels, func(channel notify.Kind) bool { return channel != notify.PA })
}

func (r *report) authority(alert eventdata.Alert) {
	signed := func(by, at string) string { return by + "\n" + at }
	issued := signed(alert.IssuedBy, r.exact(alert.IssuedAt))
	confirmed, approved := issued, "No second person was needed"
	if draft := alert.Draft; draft != nil {
		confirmed, approved = signed(draft.Drafted.By, r.exact(draft.Drafted.At)), "A template, approved beforehand"
		if draft.Approved.By != "" {
			approved = signed(draft.Approved.By, r.exact(draft.Approved.At))
		}
	}
	if alert.Automatic() {
		confirmed = "No person: a machine's message set it off"
	}
	ended := pdf.Box{Label: "Ended by"}
	if alert.State != alerts.Active {
		ended = pdf.Box{Label: capitalized(string(alert.State)) + " by", Text: signed(alert.EndedBy, r.exact(alert.EndedAt))}
	}
	r.page.Row(pdf.Box{Label: "Confirmed by", Text: confirmed}, pdf.Box{Label: "Approved by", Text: approved},
		pdf.Box{Label: "Sent by", Text: issued}, ended)
	if len(alert.Overrides) > 0 {
		r.page.Row(pdf.Box{Label: "Reasons given for going past a limit", Text: strings.Join(alert.Overrides, "\n")})
	}
}

// words gives the exact text of each message, in each language. The archive has every channel's own form of it.
func (r *report) words(alert eventdata.Alert, f Figures) error {
	var rows [][]string
	for i, said := range alert.Said {
		if said.Kind == alerts.Repeat {
			continue
		}
		wordings, err := alerts.WordingsOf(r.reader, said.ID)
		if err != nil {
			return err
		}
		text := said.Text
		for _, wording := range wordings {
			if wording.Text != said.Text {
				text += fmt.Sprintf("\n(%s) %s", wording.Language, wording.Text)
			}
		}
		var out int
		for _, tally := range f.Messages[i].Progress.Tallies {
			out += tally.Sent + tally.Delivered
		}
		rows = append(rows, []string{
			capitalized(string(said.Kind)) + "\n" + r.exact(said.SentAt), text, said.SentBy,
			number(out), timeTo(f.Messages[i].Overall, 100),
		})
	}
	r.table(rows, wide("Message", 1.45), wide("Exact text", 3.6), wide("Sent by", 1.3),
		figure("Sent", .7), figure("All sent in", .95))
	return nil
}

func timeTo(pace outbox.LatencyPercentiles, percent int) string {
	if took, reached := pace.To(percent); reached {
		return pdf.Span(took)
	}
	return "–"
}

func (r *report) speed(alert eventdata.Alert, f Figures) {
	original := f.Messages[0]
	times := func(pace outbox.LatencyPercentiles) []string {
		return []string{timeTo(pace, 0), timeTo(pace, 50), timeTo(pace, 90), timeTo(pace, 100)}
	}
	var counts, speeds [][]string
	var curves []pdf.Curve
	var bars []pdf.Bar
	for _, channel := range channelsIn(original.Progress) {
		t, name := original.Progress.Tallies[channel], nameOf(channel)
		all, acknowledged := t.Queued+t.Sent+t.Delivered+t.Failed+t.Cancelled, f.Acknowledged[answeredBy[channel]]
		counts = append(counts, []string{
			name, number(all), share(t.Sent+t.Delivered, all), number(t.Delivered), number(t.Failed), number(t.Cancelled),
			number(t.Queued), number(acknowledged),
		})
		speeds = append(speeds, append([]string{name}, times(original.Paces[channel])...))
		curves = append(curves, pdf.Curve{Name: name, Times: original.Paces[channel]})
		bars = append(bars, pdf.Bar{Label: name, Whole: all, Part: t.Sent + t.Delivered, Inner: acknowledged})
	}
	r.page.Heading(fmt.Sprintf("Alert %d: speed", alert.ID))
	if len(curves) == 0 {
		r.page.Paragraph("It had no address to go to.")
		return
	}
	if personal(alert) {
		r.page.Curves(curves)
	}
	speeds = append(speeds, append([]string{"All channels"}, times(original.Overall)...))
	speeds = append(speeds, append([]string{"People acknowledging"}, times(f.Answering)...))
	r.table(speeds, wide("Time from the decision to", 2), figure("First", 1), figure("50%", 1), figure("90%", 1), figure("All", 1))
	r.page.Note("A message is timed when its provider takes it, or its page ends. Those that failed before leaving are left out; " +
		"those cancelled are not. A dash is a share that was not reached.")

	r.page.Heading(fmt.Sprintf("Alert %d: reach and acknowledgement by channel", alert.ID))
	r.page.Bars(bars, [3]string{"Acknowledged this way", "Sent", "Not sent, or failed"})
	r.table(counts, wide("Channel", 1), figure("Addresses", 1), figure("Sent", 1.3), figure("Confirmed delivered", 1),
		figure("Failed", .8), figure("Cancelled", 1), figure("Queued", .8), figure("Acknowledged", 1.2))
	r.page.Note("Only the phone carrier confirms delivery. A person's acknowledgement counts once, on the channel that came first.")
}

func (r *report) zones(alert eventdata.Alert, f Figures) {
	var rows [][]string
	var bars []pdf.Bar
	add := func(name string, h Headcount) {
		rows = append(rows, []string{name, number(h.People), share(h.Reached, h.People), share(h.Acknowledged, h.People)})
		bars = append(bars, pdf.Bar{Label: name, Whole: h.People, Part: h.Reached, Inner: h.Acknowledged})
	}
	for _, count := range f.Zones {
		zone, _ := r.Config.Tree.Get(count.Zone)
		add(cmp.Or(zone.Name, count.Zone, "No zone"), count)
	}
	add("Everyone", f.Everyone)
	r.page.Heading(fmt.Sprintf("Alert %d: reach and acknowledgement by zone", alert.ID))
	r.page.Bars(bars, [3]string{"Acknowledged", "Reached", "Not reached"})
	r.table(rows, wide("Zone on the roster", 2), figure("People", 1), figure("Reached", 1), figure("Acknowledged", 1))
	note := "Somebody is reached if the alert went to one of their addresses and no failure came back, or if they acknowledged it."
	if alert.Chain.Silent() {
		note += " People in a Lockdown are hiding, and are not chased for a reply."
	}
	r.page.Note(note)
}

func failuresOf(message string, troubles []outbox.Trouble) (rows [][]string) {
	for _, trouble := range troubles {
		cause := capitalized(cmp.Or(outbox.Explain(trouble.Cause), string(trouble.Cause)))
		if trouble.Retrying {
			cause += " (still being tried)"
		}
		rows = append(rows, []string{message, nameOf(trouble.Channel), cause, number(trouble.Count)})
	}
	return rows
}

func (r *report) failures(rows [][]string) {
	if len(rows) == 0 {
		r.page.Paragraph("No message failed.")
		return
	}
	r.page.Table(pdf.Table{
		Columns: []pdf.Column{wide("Message", 1.2), wide("Channel", 1), wide("Cause", 5), figure("Count", .8)},
		Rows:    rows,
	})
}

// help gives neither names nor words, which may be a student's and about their health.
func (r *report) help() {
	requests := r.RequestsForHelp()
	var rows [][]string
	for _, meaning := range slices.Sorted(maps.Keys(eventdata.Requests)) {
		var count int
		var took []time.Duration
		for _, request := range requests {
			if request.Meaning != meaning {
				continue
			}
			if count++; !request.Waiting() {
				took = append(took, request.HandledAt.Sub(request.At))
			}
		}
		if pace := outbox.PaceOf(took, count); count > 0 {
			rows = append(rows, []string{eventdata.Requests[meaning], number(count), number(len(took)), timeTo(pace, 50), timeTo(pace, 100)})
		}
	}
	if len(rows) > 0 {
		r.page.Heading("Requests for help")
		r.page.Table(pdf.Table{Rows: rows, Columns: []pdf.Column{
			wide("Kind", 1.5), figure("Received", 1), figure("Marked handled", 1),
			figure("Half handled in", 1), figure("All handled in", 1),
		}})
	}
}
