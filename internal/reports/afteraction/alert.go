package afteraction

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

// replySources says under which channel each way of acknowledging is counted. The link is in the email.
var replySources = map[notify.Kind]replies.Source{
	notify.SMS: replies.Text, notify.Email: replies.Link, notify.Voice: replies.Call, push.Kind: replies.App,
}

var kindNames = map[alerts.Kind]string{
	alerts.CatchUp: "Copy for latecomers", alerts.PartialRelease: "Release of some zones", alerts.DrillEnded: "End of the drill",
}

func kindName(kind alerts.Kind) string { return cmp.Or(kindNames[kind], capitalized(string(kind))) }

func channelName(channel notify.Kind) string {
	return cmp.Or(channels.Of(channel).Name, string(channel))
}

func channelsIn(progress outbox.Progress) []notify.Kind {
	usual := channels.PeopleFirst()
	return slices.SortedFunc(maps.Keys(progress.Tallies), func(a, b notify.Kind) int {
		return cmp.Or(slices.Index(usual, a)-slices.Index(usual, b), cmp.Compare(a, b))
	})
}

func (r *report) alert(alert eventdata.Alert, f Metrics) error {
	r.page.Heading(fmt.Sprintf("Alert %d: %s", alert.ID, alert.Title()))
	r.approvals(alert)
	if err := r.messageText(alert, f); err != nil {
		return err
	}
	if sentToIndividuals(alert) {
		r.timeToReach(alert.ID, f)
	}
	r.speed(alert, f)
	if sentToIndividuals(alert) {
		r.zones(alert, f)
	}
	var failures [][]string
	for i, messages := range alert.Messages {
		failures = append(failures, failuresOf(kindName(messages.Kind), f.Messages[i].Progress.Troubles)...)
	}
	r.page.Heading(fmt.Sprintf("Alert %d: failures by cause", alert.ID))
	r.failures(failures)
	return nil
}

// sentToIndividuals reports whether an alert went to people's own addresses. Nobody can count who heard the speakers.
func sentToIndividuals(alert eventdata.Alert) bool {
	return slices.ContainsFunc(alert.Channels, channels.ReachesPeople)
}

func (r *report) approvals(alert eventdata.Alert) {
	signed := func(by, at string) string { return by + "\n" + at }
	issued := signed(alert.IssuedBy, r.formatSeconds(alert.IssuedAt))
	confirmed, approved := issued, "No second person was needed"
	if draft := alert.Draft; draft != nil {
		confirmed, approved = signed(draft.Drafted.By, r.formatSeconds(draft.Drafted.At)), "A template, approved beforehand"
		if draft.Approved.By != "" {
			approved = signed(draft.Approved.By, r.formatSeconds(draft.Approved.At))
		}
	}
	if alert.Automatic() {
		confirmed = "No person: a machine's message set it off"
	}
	ended := pdf.Box{Label: "Ended by"}
	if alert.State != alerts.Active {
		ended = pdf.Box{Label: capitalized(string(alert.State)) + " by", Text: signed(alert.EndedBy, r.formatSeconds(alert.EndedAt))}
	}
	r.page.Row(pdf.Box{Label: "Confirmed by", Text: confirmed}, pdf.Box{Label: "Approved by", Text: approved},
		pdf.Box{Label: "Sent by", Text: issued}, ended)
	if len(alert.Overrides) > 0 {
		r.page.Row(pdf.Box{Label: "Reasons given for going past a limit", Text: strings.Join(alert.Overrides, "\n")})
	}
}

// messageText gives the exact text of each message, in each language. The archive has every channel's own form of it.
func (r *report) messageText(alert eventdata.Alert, f Metrics) error {
	var rows [][]string
	for i, messages := range alert.Messages {
		if messages.Kind == alerts.Repeat {
			continue
		}
		wordings, err := alerts.WordingsOf(r.reader, messages.ID)
		if err != nil {
			return err
		}
		text := messages.Text
		for _, wording := range wordings {
			if wording.Text != messages.Text {
				text += fmt.Sprintf("\n(%s) %s", wording.Language, wording.Text)
			}
		}
		var out int
		for _, tally := range f.Messages[i].Progress.Tallies {
			out += tally.Sent + tally.Delivered
		}
		rows = append(rows, []string{
			kindName(messages.Kind) + "\n" + r.formatSeconds(messages.SentAt), text, messages.SentBy,
			formatCount(out), timeTo(f.Messages[i].Overall, 100),
		})
	}
	r.table(rows, textColumn("Message", 1.45), textColumn("Exact text", 3.6), textColumn("Sent by", 1.3),
		numberColumn("Sent", .7), numberColumn("All sent in", .95))
	return nil
}

func timeTo(latency outbox.LatencyPercentiles, percent int) string {
	if took, reached := latency.To(percent); reached {
		return pdf.FormatDuration(took)
	}
	return "–"
}

func (r *report) speed(alert eventdata.Alert, f Metrics) {
	original := f.Messages[0]
	times := func(latency outbox.LatencyPercentiles) []string {
		return []string{timeTo(latency, 0), timeTo(latency, 50), timeTo(latency, 90), timeTo(latency, 100)}
	}
	var counts, speeds [][]string
	var curves []pdf.Curve
	var bars []pdf.Bar
	for _, channel := range channelsIn(original.Progress) {
		t, name := original.Progress.Tallies[channel], channelName(channel)
		all, acknowledged := t.Queued+t.Sent+t.Delivered+t.Failed+t.Cancelled, f.Acknowledged[replySources[channel]]
		counts = append(counts, []string{
			name, formatCount(all), withPercent(t.Sent+t.Delivered, all), formatCount(t.Delivered),
			formatCount(t.Failed), formatCount(t.Cancelled),
			formatCount(t.Queued), formatCount(acknowledged),
		})
		speeds = append(speeds, append([]string{name}, times(original.Latencies[channel])...))
		curves = append(curves, pdf.Curve{Name: name, Times: original.Latencies[channel]})
		bars = append(bars, pdf.Bar{Label: name, Whole: all, Part: t.Sent + t.Delivered, Inner: acknowledged})
	}
	r.page.Heading(fmt.Sprintf("Alert %d: speed", alert.ID))
	if len(curves) == 0 {
		r.page.Paragraph("It had no address to go to.")
		return
	}
	if sentToIndividuals(alert) {
		r.page.LineChart(curves)
	}
	speeds = append(speeds, append([]string{"All channels"}, times(original.Overall)...))
	speeds = append(speeds, append([]string{"People acknowledging"}, times(f.AckLatency)...))
	r.table(speeds, textColumn("Time from the decision to", 2), numberColumn("First", 1),
		numberColumn("50%", 1), numberColumn("90%", 1), numberColumn("All", 1))
	r.page.Note("A message is timed when its provider takes it, or its page ends. Those that failed before leaving are left out; " +
		"those canceled are not. A dash is a share that was not reached.")

	r.page.Heading(fmt.Sprintf("Alert %d: reach and acknowledgment by channel", alert.ID))
	r.page.BarChart(bars, [3]string{"Acknowledged this way", "Sent", "Not sent, or failed"})
	r.table(counts, textColumn("Channel", 1), numberColumn("Addresses", 1),
		numberColumn("Sent", 1.3), numberColumn("Confirmed delivered", 1),
		numberColumn("Failed", .8), numberColumn("Canceled", 1), numberColumn("Queued", .8), numberColumn("Acknowledged", 1.2))
	r.page.Note("Only the phone carrier and enrolled devices confirm delivery. " +
		"A person's acknowledgment counts once, on the channel that came first.")
}

func (r *report) zones(alert eventdata.Alert, f Metrics) {
	var rows [][]string
	var bars []pdf.Bar
	add := func(name string, h Headcount) {
		rows = append(rows, []string{
			name, formatCount(h.People), withPercent(h.Reached, h.People), withPercent(h.Acknowledged, h.People),
		})
		bars = append(bars, pdf.Bar{Label: name, Whole: h.People, Part: h.Reached, Inner: h.Acknowledged})
	}
	for _, count := range f.Zones {
		add(cmp.Or(r.Config.Tree.FullName(count.Zone), "No zone"), count)
	}
	add("Everyone", f.Everyone)
	r.page.Heading(fmt.Sprintf("Alert %d: reach and acknowledgment by zone", alert.ID))
	r.page.BarChart(bars, [3]string{"Acknowledged", "Reached", "Not reached"})
	r.table(rows, textColumn("Zone on the roster", 2), numberColumn("People", 1),
		numberColumn("Reached", 1), numberColumn("Acknowledged", 1))
	note := "Somebody is reached if the alert went to one of their addresses and no failure came back, " +
		"or if they acknowledged it. A push counts only once the device has confirmed it."
	if alert.Chain.Silent() {
		note += " People in a Lockdown are hiding, and are not chased for a reply."
	}
	r.page.Note(note)
}

func failuresOf(message string, failures []outbox.FailureGroup) (rows [][]string) {
	for _, failure := range failures {
		cause := capitalized(cmp.Or(outbox.Explain(failure.Cause), string(failure.Cause)))
		if failure.Retrying {
			cause += " (still being tried)"
		}
		rows = append(rows, []string{message, channelName(failure.Channel), cause, formatCount(failure.Count)})
	}
	return rows
}

func (r *report) failures(rows [][]string) {
	if len(rows) == 0 {
		r.page.Paragraph("No message failed.")
		return
	}
	r.page.Table(pdf.Table{
		Columns: []pdf.Column{textColumn("Message", 1.2), textColumn("Channel", 1), textColumn("Cause", 5), numberColumn("Count", .8)},
		Rows:    rows,
	})
}

// helpRequests omits names and message text, which may concern a student's health.
func (r *report) helpRequests() {
	requests := r.RequestsForHelp()
	var rows [][]string
	for _, meaning := range slices.Sorted(maps.Keys(eventdata.HelpLabels)) {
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
		if latency := outbox.PercentilesOf(took, count); count > 0 {
			rows = append(rows, []string{
				eventdata.HelpLabels[meaning], formatCount(count), formatCount(len(took)), timeTo(latency, 50), timeTo(latency, 100),
			})
		}
	}
	if len(rows) > 0 {
		r.page.Heading("Requests for help")
		r.page.Table(pdf.Table{Rows: rows, Columns: []pdf.Column{
			textColumn("Kind", 1.5), numberColumn("Received", 1), numberColumn("Marked handled", 1),
			numberColumn("Half handled in", 1), numberColumn("All handled in", 1),
		}})
	}
}
