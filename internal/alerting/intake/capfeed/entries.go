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

// An item is a feed entry that is being processed.
type item struct {
	cap.Entry
	key string
	// fetchErr is a download failure, which may be temporary. The entry's Fault is permanent.
	fetchErr error
}

func (i item) sent() time.Time {
	if i.Alert == nil {
		return time.Time{}
	}
	return i.Alert.Sent
}

// process handles entries newest first, so that a warning that the same feed has since canceled is never sent.
func (p *Poller) process(ctx context.Context, entries []cap.Entry) error {
	handled := make(map[string]bool)
	var items []*item
	for _, entry := range entries {
		key := fmt.Sprint(entry.Version, entry.Link, entry.Err)
		if entry.Alert != nil {
			key = fmt.Sprint(entry.Alert.Name, entry.Alert.Status)
		}
		if handled[key] = p.handled[key]; !handled[key] {
			items = append(items, &item{Entry: entry, key: key})
		}
	}
	p.fetchLinks(ctx, items)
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

// fetchLinks fetches the messages that items link to.
func (p *Poller) fetchLinks(ctx context.Context, items []*item) {
	ctx, cancel := context.WithTimeout(ctx, linkTimeout)
	defer cancel()
	var fetching sync.WaitGroup
	semaphore := make(chan struct{}, maxParallelFetches)
	for _, item := range items {
		if item.Link == "" {
			continue
		}
		semaphore <- struct{}{}
		fetching.Go(func() {
			defer func() { <-semaphore }()
			p.fetch(ctx, item)
		})
	}
	fetching.Wait()
}

func (p *Poller) fetch(ctx context.Context, item *item) {
	link, err := p.client.feed.Parse(item.Link)
	if err != nil || !p.client.isSameHost(link) {
		item.Err = errOtherHost
		return
	}
	if link.RequestURI() == p.client.feed.RequestURI() { // some feeds link to themselves when no warning is in force
		return
	}
	result, err := p.client.get(ctx, link, validators{}, cap.MaxAlert)
	if errors.Is(err, errOtherHost) {
		item.Err = err
		return
	}
	if item.fetchErr = err; err != nil {
		return
	}
	alert, err := cap.Read(result.body)
	if item.Err = err; err == nil {
		item.Alert = &alert
	}
}

func (p *Poller) deliver(ctx context.Context, item *item) error {
	source := "feed " + p.settings.Name
	switch {
	case item.fetchErr != nil:
		return fmt.Errorf("one of its messages cannot be fetched: %w", item.fetchErr)
	case item.Alert != nil:
		_, err := p.rules.Receive(ctx, source, *item.Alert)
		return err
	case item.Err != nil:
		return p.intake.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
			_, err := p.intake.RecordAndAlarm(tx, p.topic("unclear"), intake.Arrival{
				Source: source, Outcome: intake.Unclear, Explanation: "An entry cannot be read, and may be a warning.",
				Words: fmt.Sprintf("%s\n%v", item.Title, item.Err),
			})
			return err
		})
	default:
		return nil
	}
}
