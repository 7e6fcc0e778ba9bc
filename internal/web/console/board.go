package console

import (
	"encoding/json"
	"slices"
	"strconv"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/screens"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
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
	c.nav = append(c.nav, navItem{"Alerts", "/alerts", atSite.Read, 20}, navItem{"Replies", "/replies", atSite.Read, 25})
	handled := formAction{"handled", atSite.HandleReply, withID("reply", c.markHandled)}
	c.addPage(page{"/alerts", atSite.Read, c.showAlerts, nil})
	c.addPage(page{"/alerts/{id}", atSite.Read, c.withAlert(c.showBoard), []formAction{
		handled,
		{"resend", atSite.IssueAction, onAlert(c.Alerts.Resend)},
		{"retry", atSite.IssueAction, withID("id", c.retryFailed)},
	}})
	c.addPage(page{"/alerts/{id}/unanswered", atSite.Read, c.withAlert(c.showUnanswered), nil})
	c.addPage(page{"/replies", atSite.Read, c.showReplies, []formAction{handled}})
}

func (c *Console) showAlerts(r *pageRequest) error {
	all, err := c.Alerts.ListFor(r.Actor, pageSize)
	if err != nil {
		return err
	}
	return render(r, "alerts", all)
}

// A replyPage is a page of replies, split into unhandled requests for help and the rest.
type replyPage struct {
	Alert        alerts.ID
	Help, Others []replies.NamedReply
	// Unclear is the latest replies that could not be parsed and that nobody has handled.
	Unclear []replies.NamedReply
	// MoreHelp counts the requests that there was no room for.
	MoreHelp int
	Next     replies.ID
}

func (c *Console) readReplies(by auth.Actor, query replies.Query, maxHelp int) (replyPage, error) {
	page, err := c.Replies.List(by, query)
	if err != nil {
		return replyPage{}, err
	}
	unclear, err := c.Replies.Unclear(by, query.Alert, query.Limit)
	waiting := slices.IndexFunc(page.Replies, func(r replies.NamedReply) bool { return !r.Waiting() })
	if waiting < 0 {
		waiting = len(page.Replies)
	}
	shown := min(waiting, maxHelp)
	return replyPage{alerts.ID(query.Alert), page.Replies[:shown], page.Replies[waiting:], unclear, waiting - shown, page.Next}, err
}

type boardView struct {
	// Alert and the replies are always current. The statistics may lag slightly.
	Alert alerts.Alert
	Mode  mode
	// WithinSite is false for an alert that goes beyond the user's site, which they can only watch.
	WithinSite bool
	// AtOwnSite is set if the action is in force somewhere that the user may act.
	AtOwnSite bool
	// CanRetry is set if a message that is still current has failed for somebody.
	CanRetry bool
	replyPage
	Sites   []zoneNode
	Screens screens.Count
	alertStats
}

func (c *Console) showBoard(r *pageRequest, alert alerts.Alert) (err error) {
	view := boardView{Alert: alert, Mode: modeOf(alert), WithinSite: alert.CheckWithinSite(r.Actor) == nil}
	view.AtOwnSite = slices.ContainsFunc(alert.ActiveZones, func(zone string) bool { return r.Actor.Covers(zone) == nil })
	query := replies.Query{Alert: int64(alert.ID), Limit: repliesShown}
	if view.replyPage, err = c.readReplies(r.Actor, query, helpShown); err != nil {
		return err
	}
	if view.Sites, err = c.sites(r); err != nil {
		return err
	}
	view.Screens = c.screensShowing(r, alert)
	var fresh bool
	if view.alertStats, fresh = c.statsOf(alert); !fresh {
		r.etag = ""
	}
	if !view.WithinSite { // the statistics are shared, and may name people at any site
		view.Unanswered = nil
	}
	for i := 0; i < len(view.Status.Messages) && !view.CanRetry; i++ {
		if view.CanRetry, err = c.Alerts.CanRetry(view.Status.Messages[i]); err != nil {
			return err
		}
	}
	return render(r, "board", view)
}

func (c *Console) retryFailed(r *pageRequest, id alerts.ID) (nextPage, error) {
	count, err := c.Alerts.Retry(r.Context(), r.caller(), id)
	if count == 0 {
		return r.reload("Nothing was sent again. What failed is already being retried, or a later message has taken its place."), err
	}
	return r.reload(plural(count, "failed delivery is", "failed deliveries are") + " being sent again."), err
}

// A channelProgress is one channel's progress with one message.
type channelProgress struct {
	Channel notify.Kind
	outbox.Tally
	Total    int
	Segments []barSegment
}

// A barSegment is one delivery state's part of a progress bar, in percent.
type barSegment struct {
	State       outbox.State
	From, Width float64
}

// ByChannel returns a message's progress on each channel.
func (boardView) ByChannel(message alerts.Message) (all []channelProgress) {
	for _, channel := range channels.Kinds() {
		t := message.Tallies[channel]
		progress := channelProgress{Channel: channel, Tally: t, Total: t.Queued + t.Sent + t.Delivered + t.Failed + t.Cancelled}
		if progress.Total == 0 {
			continue
		}
		var from float64
		states := []outbox.State{outbox.Delivered, outbox.Sent, outbox.Failed, outbox.Cancelled}
		for i, count := range []int{t.Delivered, t.Sent, t.Failed, t.Cancelled} {
			width := 100 * float64(count) / float64(progress.Total)
			progress.Segments, from = append(progress.Segments, barSegment{states[i], from, width}), from+width
		}
		all = append(all, progress)
	}
	return all
}

// Newest returns the alert's messages, the latest first.
func (b boardView) Newest() []alerts.Message {
	messages := slices.Clone(b.Status.Messages)
	slices.Reverse(messages)
	return messages
}

func (c *Console) markHandled(r *pageRequest, id replies.ID) (nextPage, error) {
	return r.reload(""), c.Replies.Handle(r.Context(), r.Actor, id)
}

func (c *Console) showReplies(r *pageRequest) error {
	// Read the query string, which a posted form keeps. A value that is not a number means no filter.
	alert, _ := strconv.Atoi(r.URL.Query().Get("alert"))
	before, _ := strconv.Atoi(r.URL.Query().Get("before"))
	const noLimit = 1 << 30
	shown, err := c.readReplies(r.Actor, replies.Query{Alert: int64(alert), Before: replies.ID(before), Limit: pageSize}, noLimit)
	if err != nil {
		return err
	}
	return render(r, "replies", shown)
}

type unansweredView struct {
	Alert  alerts.Alert
	People []directory.ListedPerson
	Next   string
}

func (c *Console) showUnanswered(r *pageRequest, alert alerts.Alert) error {
	var from directory.Cursor
	if r.Value("from") != "" && json.Unmarshal([]byte(r.Value("from")), &from) != nil {
		return usererr.Invalid.Errorf("this address is damaged: go back and try again")
	}
	people, after, err := c.Alerts.Unanswered(r.Actor, alert.ID, from, pageSize)
	if err != nil {
		return err
	}
	view := unansweredView{Alert: alert, People: people}
	if !after.Done() {
		encoded, _ := json.Marshal(after) // a cursor always encodes
		view.Next = string(encoded)
	}
	return render(r, "unanswered", view)
}
