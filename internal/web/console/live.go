package console

import (
	"crypto/rand"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/auth"
)

// Pages stay live by asking again each second, and are told cheaply when nothing
// has changed. A stream would be prompter, but each holds one of the six
// connections that a browser allows, and a seventh tab could then not send.

// redrawEvery keeps ages and deadlines true, and picks up what other processes write.
const redrawEvery = 5 * time.Second

// changes tells apart the writes that anybody has looked for.
type changes struct {
	mu   sync.Mutex
	next <-chan struct{}
	// mark is random, so that no other node, or later run, gives the same for something else.
	mark string
}

func (c *Console) version() string {
	c.changes.mu.Lock()
	defer c.changes.mu.Unlock()
	if next := c.DB.Changed(); next != c.changes.next {
		c.changes.next = next
		c.changes.mark = rand.Text()
	}
	return fmt.Sprintf(`"%s-%d"`, c.changes.mark, c.Clock.Now().Truncate(redrawEvery).Unix())
}

// A banner is something that must be seen from every page.
type banner struct {
	// Tone is an action's name, "drill", "alarm" or "task".
	Tone, Label, Text, Path string
}

// gatherBanners never fails: trouble with one must not keep dispatch from a page.
func (v *visit) gatherBanners() (all []banner) {
	if v.console.DB.Full() { // no alarm can be stored to say so
		all = append(all, banner{"alarm", "Disk full", "NOTHING can be sent until IT frees some space. Use your fallback.", "/"})
	}
	var tasks []banner // which can wait, and so come last
	for _, gather := range v.console.banners {
		some, err := gather(v)
		if err != nil {
			v.console.Log.Error("a console banner failed", "error", err)
			some = []banner{{Tone: "alarm", Label: "Fault", Text: "Some of what needs attention cannot be shown.", Path: "/"}}
		}
		for _, b := range some {
			if b.Tone == "task" {
				tasks = append(tasks, b)
			} else {
				all = append(all, b)
			}
		}
	}
	return append(all, tasks...)
}

func inForceBanners(v *visit) (banners []banner, err error) {
	standing, err := alerts.InForce(v.console.DB)
	for _, alert := range standing {
		if !alert.Concerns(v.Actor) {
			continue
		}
		b := banner{Tone: string(alert.Chain.Final()), Label: "Live", Path: alertPath(alert.ID)}
		b.Text = alert.Chain.Final().Title() + ": " + strings.Join(alert.HeldPlaces(), ", ")
		if alert.Drill {
			b.Tone, b.Label = "drill", "Drill"
		}
		banners = append(banners, b)
	}
	return banners, err
}

func attentionBanners(v *visit) (banners []banner, err error) {
	waiting, err := v.console.Replies.WaitingFor(v.Actor)
	if err != nil {
		return nil, err
	}
	if waiting > 0 {
		banners = append(banners, banner{"alarm", "Help", plural(waiting, "request is", "requests are") + " waiting", "/replies"})
	}
	sounding, err := v.alarms()
	if err != nil {
		return nil, err
	}
	if len(sounding) > 0 {
		text := plural(len(sounding), "alarm needs", "alarms need") + " a person"
		banners = append(banners, banner{"alarm", "Alarm", text, "/#alarms"})
	}
	return banners, nil
}

func approvalBanners(v *visit) (banners []banner, err error) {
	if !v.May(atSite.Approve) {
		return nil, nil
	}
	pending, err := drafts.Pending(v.console.DB)
	if err != nil {
		return nil, err
	}
	for _, draft := range pending {
		if draft.State == drafts.Waiting && draft.Proof.Within(v.Actor) == nil {
			banners = append(banners, banner{"task", "Approve", "A message from " + draft.Drafted.By, draft.ID.Page()})
		}
	}
	if !v.May(auth.Approve) { // the templates are every site's
		return banners, nil
	}
	all, err := v.console.Scripts.List()
	for _, script := range all {
		if !script.Approved {
			banners = append(banners, banner{"task", "Approve", "The template " + script.Title, "/templates/" + script.ID})
		}
	}
	return banners, err
}
