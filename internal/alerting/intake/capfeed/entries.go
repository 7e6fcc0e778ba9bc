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
	"github.com/tocsin/tocsin/internal/alerting/intake/caprules"
	"github.com/tocsin/tocsin/internal/config"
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

// An outcome is what came of an entry that need not be read again.
type outcome struct {
	name       cap.Name
	unreadable bool
}

// process handles entries newest first, so that a warning that the same feed has since canceled is never sent.
func (p *Poller) process(ctx context.Context, poll *caprules.Poll, feed cap.Feed) (allHandled bool, failure error) {
	handled := make(map[string]outcome)
	var items []*item
	for _, entry := range feed.Entries {
		key := fmt.Sprint(entry.Version, entry.Link, entry.Err)
		if entry.Alert != nil {
			key = fmt.Sprint(entry.Alert.Name, entry.Alert.Status)
		}
		if known, ok := p.handled[key]; ok {
			handled[key] = known
		} else {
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
	kind := p.kind(feed)
	allHandled = true
	for _, item := range items {
		err := p.deliver(ctx, poll, item)
		allHandled = allHandled && err == nil
		switch {
		case err == nil && item.Alert != nil:
			handled[item.key] = outcome{name: item.Alert.Name}
		case err == nil:
			handled[item.key] = outcome{unreadable: item.Err != nil}
		case kind == config.IPAWSFeed && errors.Is(err, errForbidden):
			// It has expired. It is still asked for again, in case the refusal had another cause.
		default:
			failure = cmp.Or(failure, err)
		}
	}
	p.handled, p.listing = handled, caprules.Listing{}
	if kind == config.ActiveFeed {
		p.listing.Complete = allHandled
		for _, entry := range handled {
			p.listing.Names, p.listing.Complete = append(p.listing.Names, entry.name), p.listing.Complete && !entry.unreadable
		}
	}
	return allHandled, failure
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

func (p *Poller) deliver(ctx context.Context, poll *caprules.Poll, item *item) error {
	source := "feed " + p.settings.Name
	switch {
	case item.fetchErr != nil:
		return fmt.Errorf("one of its messages cannot be fetched: %w", item.fetchErr)
	case item.Alert != nil:
		return poll.Receive(ctx, *item.Alert)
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
