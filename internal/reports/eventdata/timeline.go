package eventdata

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A Happening is one line of the timeline.
type Happening struct {
	At    time.Time     `json:"at"`
	Event journal.Event `json:"event"`
	Text  string        `json:"text"`
	By    string        `json:"by,omitempty" doc:"Who did it, unless that was a timer, a rule or a reply"`
	Who   string        `json:"who,omitempty" doc:"The id of the person whom it concerns"`
	// Routine marks the steps of a search and other detail, which a briefing leaves out.
	Routine bool `json:"routine,omitempty"`

	seq  int64
	from string
}

// journalFacts holds the fields that the timeline uses from any service's journal entries.
type journalFacts struct {
	Text     string `json:"text"`
	Who      string `json:"who"`
	From     string `json:"from"`
	Override string `json:"override"`
	Reason   string `json:"reason"`
	Title    string `json:"title"`
	Alert    int64  `json:"alert"`
	By       int64  `json:"by"`
	After    int64  `json:"after"`
}

var routineEvents = []journal.Event{
	"alert.repeated", "alert.drafted", "callout.called", "callout.passed_over", "callout.stood_down", "callout.eta",
	"callout.reminded", "callout.checked_in", "callout.checked_out", "incident.opened", "incident.renamed", "reply.handled",
	"callout.too_late", "incident.moved_in", "incident.moved_out", "alert.sent_to_latecomers", "callout.call_withheld",
}

func (d *Event) readJournal(r db.Reader) error {
	for _, subject := range d.Subjects() {
		entries, err := journal.All(r, subject)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			d.addToTimeline(entry)
		}
	}
	if err := d.addHelpRequests(r); err != nil {
		return err
	}
	slices.SortFunc(d.Timeline, func(a, b Happening) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.seq, b.seq)) })
	return nil
}

func (d *Event) addToTimeline(entry journal.Entry) {
	// Parts are assigned to incidents lazily, so the time of these entries would mislead.
	if entry.Event == "incident.gathered" || entry.Event == "incident.opened" && entry.Actor == journal.Tocsin {
		return
	}
	f := factsOf(entry)
	item := timelineEntryOf(entry, describe(entry, f))
	if strings.HasPrefix(string(entry.Event), "callout.") {
		item.Who, item.from = f.Who, f.From
	}
	d.Timeline = append(d.Timeline, item)
	for i, alert := range d.Alerts {
		if f.Override != "" && alert.ID.Subject() == entry.Subject {
			d.Alerts[i].Overrides = append(d.Alerts[i].Overrides, f.Override)
		}
	}
}

// triggersOf looks in the journal, which outlasts the arrivals themselves. A
// trigger's entry is written in the transaction that issues its alert, so it follows closely.
func triggersOf(r db.Reader, id alerts.ID) (triggers []journal.Subject, err error) {
	const searchWindow = 200
	issued, err := journal.Read(r, id.Subject(), 0, 1)
	if len(issued) == 0 {
		return nil, err
	}
	following, err := journal.Read(r, "", issued[0].Seq, searchWindow)
	for _, entry := range following {
		kind, _, _ := strings.Cut(string(entry.Subject), "/")
		if (kind == "arrival" || kind == "offer") && factsOf(entry).Alert == int64(id) {
			triggers = append(triggers, entry.Subject)
		}
	}
	return slices.Compact(triggers), err
}

func factsOf(entry journal.Entry) (f journalFacts) {
	_ = json.Unmarshal([]byte(entry.Facts), &f) // a member of another type is skipped, and the rest are still read
	return f
}

func timelineEntryOf(entry journal.Entry, text string) Happening {
	item := Happening{At: entry.At, Event: entry.Event, Text: text, seq: entry.Seq}
	item.Routine = slices.Contains(routineEvents, entry.Event)
	if entry.Actor != journal.Tocsin && entry.Actor != journal.Recipient {
		item.By = entry.Actor
	}
	return item
}

// describe returns an entry's timeline text. It handles unknown events too, so that nothing is left out of a record.
func describe(entry journal.Entry, f journalFacts) string {
	kind, verb, _ := strings.Cut(strings.ReplaceAll(string(entry.Event), "_", " "), ".")
	what := capitalized(strings.ReplaceAll(string(entry.Subject), "/", " "))
	switch {
	case (kind == "callout" || kind == "incident") && f.Text != "":
		return f.Text
	case entry.Event == "alert.replaced":
		return fmt.Sprintf("%s replaced by alert %d", what, f.By)
	case entry.Event == "alert.reinstated":
		return fmt.Sprintf("%s stands again, since alert %d has ended", what, f.After)
	case entry.Event == "alert.drafted":
		return what + " was sent from a draft"
	case entry.Event == "arrival.sent":
		return fmt.Sprintf("A machine's message set off alert %d", f.Alert)
	case entry.Event == "offer.made":
		return "A machine's message was offered to dispatch: " + f.Title
	case entry.Event == "alert.repeated":
		return what + " repeated on PA"
	case entry.Event == "alert.retried":
		return what + " was sent again where it had failed"
	case entry.Event == "alert.sent_to_latecomers":
		return what + " was also sent to people who joined its audience after it began"
	case entry.Event == "alert.partly_released":
		return what + " released in some of its zones: " + f.Text
	case kind == "corrective":
		what = "Corrective action"
	case !strings.HasPrefix(string(entry.Subject), kind+"/"):
		what = capitalized(kind)
	}
	if detail := cmp.Or(f.Text, f.Reason); detail != "" {
		return what + " " + verb + ": " + detail
	}
	return what + " " + verb
}

func capitalized(text string) string {
	return strings.ToUpper(text[:min(len(text), 1)]) + text[min(len(text), 1):]
}

// HelpLabels gives the display name of each kind of request for help.
var HelpLabels = map[replyparse.Meaning]string{
	replyparse.Help: "Request for help", replyparse.Red: "Red card", replyparse.Medical: "Medical card",
}

// maxHelpEntries bounds the requests for help that get lines of their own. Reports count them all.
const maxHelpEntries = 200

// addHelpRequests adds requests for help to the timeline. It omits the text and the sender, who may be a student.
func (d *Event) addHelpRequests(r db.Reader) error {
	requests := d.RequestsForHelp()
	for _, request := range requests[:min(len(requests), maxHelpEntries)] {
		entries, err := journal.All(r, journal.About("reply", request.ID))
		if err != nil {
			return err
		}
		for _, entry := range entries {
			_, verb, _ := strings.Cut(string(entry.Event), ".")
			text := fmt.Sprintf("%s %s (reply %d)", HelpLabels[request.Meaning], verb, request.ID)
			d.Timeline = append(d.Timeline, timelineEntryOf(entry, text))
		}
	}
	if more := requests[min(len(requests), maxHelpEntries):]; len(more) > 0 {
		text := fmt.Sprintf("From here on, %d more requests for help were received. The archive lists them", len(more))
		d.Timeline = append(d.Timeline, Happening{At: more[0].At, Event: "reply.received", Text: text})
	}
	return nil
}

// RequestsForHelp returns each once, oldest first, though one may have passed from alert to alert.
func (d *Event) RequestsForHelp() (requests []replies.Reply) {
	for _, alert := range d.Alerts {
		requests = append(requests, alert.HelpRequests...)
	}
	slices.SortFunc(requests, func(a, b replies.Reply) int { return cmp.Compare(a.ID, b.ID) })
	return slices.CompactFunc(requests, func(a, b replies.Reply) bool { return a.ID == b.ID })
}

func (d *Event) withNames(h Happening) string {
	switch {
	case h.Who != "" && h.from != "" && h.Event == "callout.transferred":
		return fmt.Sprintf("%s to %s: %s", d.Person(h.from).Name, d.Person(h.Who).Name, h.Text)
	case h.Who != "" || h.from != "":
		return d.Person(cmp.Or(h.Who, h.from)).Name + ": " + h.Text
	default:
		return h.Text
	}
}

// TextWithActor returns the text, followed by the actor's name if there is one.
func (h Happening) TextWithActor() string {
	if h.By == "" {
		return h.Text
	}
	return h.Text + " [" + h.By + "]"
}
