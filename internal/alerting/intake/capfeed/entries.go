package capfeed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// An item is an entry on its way to being dealt with.
type item struct {
	cap.Entry
	key string
	// failed is a failure to fetch it, which may pass. A Fault will not.
	failed error
}

func (i item) sent() time.Time {
	if i.Alert == nil {
		return time.Time{}
	}
	return i.Alert.Sent
}

// take goes newest first, so that a warning which the same feed has since cancelled is never sent.
func (p *Poller) take(ctx context.Context, entries []cap.Entry) error {
	handled := make(map[string]bool)
	var items []*item
	for _, entry := range entries {
		key := fmt.Sprint(entry.Version, entry.Link, entry.Fault)
		if entry.Alert != nil {
			key = fmt.Sprint(entry.Alert.Name, entry.Alert.Status)
		}
		if handled[key] = p.handled[key]; !handled[key] {
			items = append(items, &item{Entry: entry, key: key})
		}
	}
	p.follow(ctx, items)
	firstMessage := func(i *item) int {
		if i.Alert != nil && i.Alert.Type == cap.Initial {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(items, func(a, b *item) int {
		return cmp.Or(b.sent().Compare(a.sent()), firstMessage(a)-firstMessage(b))
	})
	var failure error
	for _, item := range items {
		err := p.deliver(ctx, item)
		handled[item.key], failure = err == nil, cmp.Or(failure, err)
	}
	p.handled = handled
	return failure
}

// follow fetches the messages that items link to.
func (p *Poller) follow(ctx context.Context, items []*item) {
	ctx, cancel := context.WithTimeout(ctx, linkTime)
	defer cancel()
	var fetching sync.WaitGroup
	turns := make(chan struct{}, linksAtOnce)
	for _, item := range items {
		if item.Link == "" {
			continue
		}
		turns <- struct{}{}
		fetching.Go(func() {
			defer func() { <-turns }()
			p.fetch(ctx, item)
		})
	}
	fetching.Wait()
}

func (p *Poller) fetch(ctx context.Context, item *item) {
	link, err := p.host.feed.Parse(item.Link)
	if err != nil || !p.host.owns(link) {
		item.Fault = errElsewhere
		return
	}
	if link.RequestURI() == p.host.feed.RequestURI() { // how some feeds say that nothing is in force
		return
	}
	page, err := p.host.get(ctx, link, validators{}, cap.MaxAlert)
	if errors.Is(err, errElsewhere) {
		item.Fault = err
		return
	}
	if item.failed = err; err != nil {
		return
	}
	alert, err := cap.Read(page.body)
	if item.Fault = err; err == nil {
		item.Alert = &alert
	}
}

func (p *Poller) deliver(ctx context.Context, item *item) error {
	source := "feed " + p.settings.Name
	switch {
	case item.failed != nil:
		return fmt.Errorf("one of its messages cannot be fetched: %w", item.failed)
	case item.Alert != nil:
		_, err := p.warnings.Take(ctx, source, *item.Alert)
		return err
	case item.Fault != nil:
		return p.intake.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
			_, err := p.intake.Flag(tx, p.topic("unclear"), intake.Arrival{
				Source: source, Outcome: intake.Unclear, Explanation: "An entry cannot be read, and may be a warning.",
				Words: fmt.Sprintf("%s\n%v", item.Title, item.Fault),
			})
			return err
		})
	default:
		return nil
	}
}
