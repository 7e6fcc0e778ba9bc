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

// ReadFeed reads an Atom or RSS feed. A lone CAP message counts as a feed of one.
func ReadFeed(raw []byte) ([]Entry, error) {
	root, err := parse(raw, MaxFeed)
	if err != nil {
		return nil, err
	}
	var items []*element
	switch {
	case root.isAlert():
		items = []*element{root}
	case root.name.Local == "feed":
		items = root.all("entry")
	case root.name.Local == "rss":
		for _, channel := range root.all("channel") {
			items = append(items, channel.all("item")...)
		}
	default:
		return nil, errors.New("the document is not Atom, RSS or CAP: check the feed's url")
	}
	if len(items) > maxEntries {
		return nil, fmt.Errorf("the feed has more than %d entries: use one for your own area", maxEntries)
	}
	entries := make([]Entry, len(items))
	for i, item := range items {
		entries[i] = readEntry(item)
	}
	return entries, nil
}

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
