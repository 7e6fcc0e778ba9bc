package console

import (
	"encoding/json"
	"slices"
	"strconv"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

const (
	pageSize = 100
	// A board shows a few of each list, and links to the rest.
	repliesShown = 8
	helpShown    = 50
)

func boardPages(c *Console) {
	c.sections = append(c.sections, section{"Alerts", "/alerts", atSite.Read, 20}, section{"Replies", "/replies", atSite.Read, 25})
	handled := action{"handled", atSite.HandleReply, onNumbered("reply", c.markHandled)}
	c.add(page{"/alerts", atSite.Read, c.drawAlerts, nil})
	c.add(page{"/alerts/{id}", atSite.Read, c.withAlert(c.drawBoard), []action{
		handled,
		{"resend", atSite.IssueAction, onAlert(c.Alerts.Resend)},
	}})
	c.add(page{"/alerts/{id}/unanswered", atSite.Read, c.withAlert(c.drawUnanswered), nil})
	c.add(page{"/replies", atSite.Read, c.drawReplies, []action{handled}})
}

func (c *Console) drawAlerts(v *visit) error {
	all, err := c.Alerts.ListFor(v.Actor, pageSize)
	if err != nil {
		return err
	}
	return show(v, "alerts", all)
}

// An inbox is a page of replies, parted into those that wait for help and the rest.
type inbox struct {
	Alert        alerts.ID
	Help, Others []replies.Named
	// Unclear is the latest that we could not read, and that nobody has yet.
	Unclear []replies.Named
	// MoreHelp counts the requests that there was no room for.
	MoreHelp int
	Next     replies.ID
}

func (c *Console) readInbox(by auth.Actor, query replies.Query, mostHelp int) (inbox, error) {
	page, err := c.Replies.List(by, query)
	if err != nil {
		return inbox{}, err
	}
	unclear, err := c.Replies.Unclear(by, query.Alert, query.Most)
	waiting := slices.IndexFunc(page.Replies, func(r replies.Named) bool { return !r.Waiting() })
	if waiting < 0 {
		waiting = len(page.Replies)
	}
	shown := min(waiting, mostHelp)
	return inbox{alerts.ID(query.Alert), page.Replies[:shown], page.Replies[waiting:], unclear, waiting - shown, page.Next}, err
}

type boardView struct {
	// Alert and the inbox are always as things stand. The figures may be a moment behind.
	Alert alerts.Alert
	Mode  mode
	// Theirs is false for an alert that goes beyond the visitor's site, which they can only watch.
	Theirs bool
	inbox
	Sites []place
	figures
}

func (c *Console) drawBoard(v *visit, alert alerts.Alert) (err error) {
	view := boardView{Alert: alert, Mode: modeOf(alert), Theirs: alert.Within(v.Actor) == nil}
	if view.inbox, err = c.readInbox(v.Actor, replies.Query{Alert: int64(alert.ID), Most: repliesShown}, helpShown); err != nil {
		return err
	}
	if view.Sites, err = c.sites(v); err != nil {
		return err
	}
	var fresh bool
	if view.figures, fresh = c.figuresOf(alert); !fresh {
		v.version = ""
	}
	if !view.Theirs { // the figures are shared, and may name anybody
		view.Unanswered = nil
	}
	return show(v, "board", view)
}

// A lane is one channel's progress with one message.
type lane struct {
	Channel notify.Kind
	outbox.Tally
	Total int
	Bars  []bar
}

// A bar is one state's stretch of a lane, in percent.
type bar struct {
	State       outbox.State
	From, Width float64
}

// Lanes returns a message's progress by channel.
func (boardView) Lanes(message alerts.Message) (lanes []lane) {
	for _, channel := range []notify.Kind{notify.SMS, notify.Email, notify.PA, notify.Voice} {
		t := message.Tallies[channel]
		l := lane{Channel: channel, Tally: t, Total: t.Queued + t.Sent + t.Delivered + t.Failed + t.Cancelled}
		if l.Total == 0 {
			continue
		}
		var from float64
		states := []outbox.State{outbox.Delivered, outbox.Sent, outbox.Failed, outbox.Cancelled}
		for i, count := range []int{t.Delivered, t.Sent, t.Failed, t.Cancelled} {
			width := 100 * float64(count) / float64(l.Total)
			l.Bars, from = append(l.Bars, bar{states[i], from, width}), from+width
		}
		lanes = append(lanes, l)
	}
	return lanes
}

// Newest returns the alert's messages, the latest first.
func (b boardView) Newest() []alerts.Message {
	messages := slices.Clone(b.Status.Messages)
	slices.Reverse(messages)
	return messages
}

func (c *Console) markHandled(v *visit, id replies.ID) (next, error) {
	return v.here(""), c.Replies.Handle(v.Context(), v.Actor, id)
}

func (c *Console) drawReplies(v *visit) error {
	// From the address, which a posted form keeps. Anything that is no number means all.
	alert, _ := strconv.Atoi(v.URL.Query().Get("alert"))
	before, _ := strconv.Atoi(v.URL.Query().Get("before"))
	const everyOne = 1 << 30
	shown, err := c.readInbox(v.Actor, replies.Query{Alert: int64(alert), Before: replies.ID(before), Most: pageSize}, everyOne)
	if err != nil {
		return err
	}
	return show(v, "replies", shown)
}

type unansweredView struct {
	Alert  alerts.Alert
	People []directory.Listed
	Next   string
}

func (c *Console) drawUnanswered(v *visit, alert alerts.Alert) error {
	var from directory.Cursor
	if v.Value("from") != "" && json.Unmarshal([]byte(v.Value("from")), &from) != nil {
		return usererr.Invalid.Errorf("this address is damaged: go back and try again")
	}
	people, after, err := c.Alerts.Unanswered(v.Actor, alert.ID, from, pageSize)
	if err != nil {
		return err
	}
	view := unansweredView{Alert: alert, People: people}
	if !after.Done() {
		encoded, _ := json.Marshal(after) // a cursor always encodes
		view.Next = string(encoded)
	}
	return show(v, "unanswered", view)
}
