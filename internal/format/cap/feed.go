package cap

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

const maxEntries = 1000

// An Entry is one item of a feed. It has an Alert, a Link to one, or an error.
type Entry struct {
	Title string
	// Version changes when the entry does.
	Version string
	Alert   *Alert
	// Link may be relative to the feed.
	Link string
	Err  error
}

// A Feed is one reading of a feed.
type Feed struct {
	Entries []Entry
	// IPAWS is set if the document says that it comes from IPAWS.
	IPAWS bool
	// Lone is set if the document is one CAP message, and not a list.
	Lone bool
}

// ReadFeed reads an Atom, RSS or IPAWS feed. A lone CAP message counts as a feed of one.
func ReadFeed(raw []byte) (feed Feed, err error) {
	root, err := parse(raw, MaxFeed)
	if err != nil {
		return feed, err
	}
	var items []*element
	switch {
	case root.isAlert():
		items, feed.Lone = []*element{root}, true
	case root.isIPAWSWrapper():
		items, feed.IPAWS = root.children, true
	case root.name.Local == "feed":
		items, feed.IPAWS = root.all("entry"), MentionsIPAWS(root.value("title")+root.value("id"))
	case root.name.Local == "rss":
		for _, channel := range root.all("channel") {
			items = append(items, channel.all("item")...)
		}
	default:
		return feed, errors.New("the document is not Atom, RSS, CAP or an IPAWS feed: check the feed's url")
	}
	if len(items) > maxEntries {
		return feed, fmt.Errorf("the feed has more than %d entries: use one for your own area", maxEntries)
	}
	for _, item := range items {
		feed.Entries = append(feed.Entries, readEntry(item))
	}
	return feed, nil
}

// MentionsIPAWS reports whether a feed's name, title or address says that it is from IPAWS.
func MentionsIPAWS(text string) bool { return strings.Contains(strings.ToUpper(text), "IPAWS") }

func readEntry(item *element) Entry {
	entry := Entry{Title: item.value("title")}
	entry.Version = item.value("id") + item.value("guid") + " " + cmp.Or(item.value("updated"), item.value("pubDate"))
	embedded := item.findAlert()
	if embedded == nil {
		embedded = item.escapedAlert()
	}
	if embedded != nil {
		alert, err := readAlert(embedded)
		if entry.Err = err; err == nil {
			entry.Alert = &alert
		}
	} else if entry.Link = item.bestLink(); entry.Link == "" {
		entry.Err = errors.New("the entry has no CAP message and no link to one")
	}
	return entry
}

func (e *element) findAlert() *element {
	if e.isAlert() {
		return e
	}
	for _, child := range e.children {
		if found := child.findAlert(); found != nil {
			return found
		}
	}
	return nil
}

// escapedAlert finds a message that an entry carries as text.
func (e *element) escapedAlert() *element {
	for _, holder := range append(e.all("content"), e.all("description")...) {
		if root, err := parse(holder.content, MaxAlert); err == nil && root.isAlert() {
			return root
		}
	}
	return nil
}

// bestLink prefers a link that says it is CAP to the entry's own, which may be a web page.
func (e *element) bestLink() string {
	var fallback string
	for _, link := range append(e.all("link"), e.all("enclosure")...) {
		target := cmp.Or(link.attribute("href"), link.attribute("url"), link.text())
		kind, relation := link.attribute("type"), link.attribute("rel")
		if strings.Contains(kind, "cap+xml") || strings.Contains(kind, "common-alerting-protocol") {
			return target
		}
		if relation == "" || relation == "alternate" {
			fallback = cmp.Or(fallback, target)
		}
	}
	return fallback
}
