package publish

import (
	"encoding/xml"
	"html"
	"net/url"
	"time"
)

type atomFeed struct {
	XMLName xml.Name    `xml:"http://www.w3.org/2005/Atom feed"`
	Lang    string      `xml:"xml:lang,attr"`
	ID      string      `xml:"id"`
	Title   string      `xml:"title"`
	Updated string      `xml:"updated"`
	Author  string      `xml:"author>name"`
	Links   []atomLink  `xml:"link"`
	Entries []atomEntry `xml:"entry"`
}

type atomEntry struct {
	ID      string   `xml:"id"`
	Title   string   `xml:"title"`
	Updated string   `xml:"updated"`
	Link    atomLink `xml:"link"`
	Summary string   `xml:"summary"`
}

type atomLink struct {
	Rel  string `xml:"rel,attr"`
	Type string `xml:"type,attr"`
	Href string `xml:"href,attr"`
}

type rssFeed struct {
	XMLName     xml.Name  `xml:"rss"`
	Version     string    `xml:"version,attr"`
	Title       string    `xml:"channel>title"`
	Link        string    `xml:"channel>link"`
	Description string    `xml:"channel>description"`
	Language    string    `xml:"channel>language"`
	Minutes     int       `xml:"channel>ttl"`
	Items       []rssItem `xml:"channel>item"`
}

type rssItem struct {
	Title       string  `xml:"title"`
	Link        string  `xml:"link"`
	Description string  `xml:"description"`
	GUID        rssGUID `xml:"guid"`
	Published   string  `xml:"pubDate"`
}

type rssGUID struct {
	IsLink bool   `xml:"isPermaLink,attr"`
	ID     string `xml:",chardata"`
}

// entries omits superseded messages unless the request has ?all. Otherwise a sign that
// ignores CAP references would show a Lockdown that has been released.
func (n *snapshot) entries(v variant) []bulletin {
	if v.all {
		return n.history
	}
	return n.current
}

func (n *snapshot) atom(v variant) ([]byte, error) {
	updated := time.Unix(0, 0)
	if len(n.history) > 0 {
		updated = n.history[0].SentAt
	}
	feed := atomFeed{
		Lang:    v.language,
		ID:      "urn:tocsin:" + url.QueryEscape(n.site.Sender()),
		Title:   n.title(v),
		Updated: updated.UTC().Format(time.RFC3339),
		Author:  n.site.Name,
		Links: []atomLink{
			{"self", atomType, n.site.URL + atomPath + v.query()},
			{"alternate", "text/html", n.site.URL + StatusPath},
		},
	}
	for _, b := range n.entries(v) {
		entry := b.entry(v.language)
		feed.Entries = append(feed.Entries, atomEntry{
			ID:      feed.ID + ":" + b.Identifier,
			Title:   entry.Title,
			Updated: b.SentAt.UTC().Format(time.RFC3339),
			Link:    atomLink{"alternate", capType, n.site.URL + b.path()},
			Summary: entry.Summary,
		})
	}
	return xmlDocument(feed)
}

func (n *snapshot) rss(v variant) ([]byte, error) {
	feed := rssFeed{
		Version:     "2.0",
		Title:       n.title(v),
		Link:        n.site.URL + StatusPath,
		Description: labelsFor(v.language).Status,
		Language:    v.language,
		Minutes:     1,
	}
	for _, b := range n.entries(v) {
		entry := b.entry(v.language)
		feed.Items = append(feed.Items, rssItem{
			Title:       entry.Title,
			Link:        n.site.URL + b.path(),
			Description: html.EscapeString(entry.Summary), // RSS readers treat it as HTML
			GUID:        rssGUID{ID: b.Identifier},
			Published:   b.SentAt.UTC().Format(time.RFC1123Z),
		})
	}
	return xmlDocument(feed)
}

func (n *snapshot) title(v variant) string {
	return n.site.Name + ": " + labelsFor(v.language).Status
}

func (b bulletin) entry(language string) feedEntry {
	for _, one := range b.Entries {
		if one.Language == language {
			return one
		}
	}
	return b.Entries[0]
}

// query returns the query string that selects the variant.
func (v variant) query() string {
	query := "?lang=" + url.QueryEscape(v.language)
	if v.all {
		query += "&all"
	}
	if v.paused {
		query += "&refresh=off"
	}
	return query
}
