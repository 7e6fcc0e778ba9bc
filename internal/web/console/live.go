package console

import (
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/auth"
)

// Pages stay current by polling each second, and get a cheap 304 when nothing has changed. A stream would be faster,
// but each one holds one of the six connections that a browser allows, so a seventh tab could not send.

// refreshInterval keeps elapsed times and deadlines current, and picks up what other processes write.
const refreshInterval = 5 * time.Second

// changeTracker issues a new token whenever the database has changed since the last check.
type changeTracker struct {
	mu   sync.Mutex
	next <-chan struct{}
	// token is random, so that another node or a later run never reuses it for a different state.
	token string
}

func (c *Console) etag() string {
	c.changes.mu.Lock()
	defer c.changes.mu.Unlock()
	if next := c.DB.Changed(); next != c.changes.next {
		c.changes.next = next
		c.changes.token = rand.Text()
	}
	return fmt.Sprintf(`"%s-%d"`, c.changes.token, c.Clock.Now().Truncate(refreshInterval).Unix())
}

// A banner is something that must be seen from every page.
type banner struct {
	// Class is the CSS class: an action's name, "drill", "alarm" or "task".
	Class, Label, Text, Path string
}

// collectBanners never fails, because an error in one banner must not keep dispatch from a page.
func (r *pageRequest) collectBanners() (all []banner) {
	if r.console.DB.DiskFull() { // no alarm can be stored to say so
		all = append(all, banner{"alarm", "Disk full", "NOTHING can be sent until IT frees some space. Use your fallback.", "/"})
	}
	var tasks []banner // these are less urgent, so they come last
	for _, source := range r.console.banners {
		banners, err := source(r)
		if err != nil {
			r.console.Log.Error("a console banner failed", "error", err)
			banners = []banner{{Class: "alarm", Label: "Fault", Text: "Some of what needs attention cannot be shown.", Path: "/"}}
		}
		for _, b := range banners {
			if b.Class == "task" {
				tasks = append(tasks, b)
			} else {
				all = append(all, b)
			}
		}
	}
	return append(all, tasks...)
}

func inForceBanners(r *pageRequest) (banners []banner, err error) {
	inForce, err := alerts.InForce(r.console.DB)
	for _, alert := range inForce {
		if !alert.VisibleTo(r.Actor) {
			continue
		}
		b := banner{Class: string(alert.Chain.Final()), Label: "Live", Path: alertPath(alert.ID)}
		b.Text = alert.Chain.Final().Title() + ": " + r.console.Alerts.Extent(alert).String()
		if alert.Drill {
			b.Class, b.Label = "drill", "Drill"
		}
		banners = append(banners, b)
	}
	return banners, err
}

func attentionBanners(r *pageRequest) (banners []banner, err error) {
	waiting, err := r.console.Replies.WaitingFor(r.Actor)
	if err != nil {
		return nil, err
	}
	if waiting > 0 {
		banners = append(banners, banner{"alarm", "Help", plural(waiting, "request is", "requests are") + " waiting", "/replies"})
	}
	active, err := r.alarms()
	if err != nil {
		return nil, err
	}
	if len(active) > 0 {
		text := plural(len(active), "alarm needs", "alarms need") + " a person"
		banners = append(banners, banner{"alarm", "Alarm", text, "/#alarms"})
	}
	return banners, nil
}

func approvalBanners(r *pageRequest) (banners []banner, err error) {
	if !r.May(atSite.Approve) {
		return nil, nil
	}
	pending, err := drafts.Pending(r.console.DB)
	if err != nil {
		return nil, err
	}
	for _, draft := range pending {
		if draft.State == drafts.Waiting && draft.Content.CheckWithinSite(r.Actor) == nil {
			banners = append(banners, banner{"task", "Approve", "A message from " + draft.Drafted.By, draft.ID.Page()})
		}
	}
	if !r.May(auth.Approve) { // templates are shared by every site
		return banners, nil
	}
	all, err := r.console.Templates.List()
	for _, tmpl := range all {
		if !tmpl.Approved {
			banners = append(banners, banner{"task", "Approve", "The template " + tmpl.Title, "/templates/" + tmpl.ID})
		}
	}
	return banners, err
}
