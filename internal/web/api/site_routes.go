package api

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// Zone is a site, or a place inside another zone.
type Zone struct {
	ID     string `json:"id"`
	Name   string `json:"name"`
	Parent string `json:"parent,omitempty"`
}

// ZoneList is every zone.
type ZoneList struct {
	Zones []Zone `json:"zones"`
}

// Template is a pre-scripted message.
type Template struct {
	ID     string           `json:"id"`
	Title  string           `json:"title"`
	Action protocols.Action `json:"action,omitempty" doc:"The action that it issues. An advisory has none"`
	Text   string           `json:"text"`
	Blanks []Blank          `json:"blanks"`
}

// Blank is a placeholder that the sender must fill in.
type Blank struct {
	Name string `json:"name"`
	Hint string `json:"hint"`
}

// TemplateList is every pre-scripted message.
type TemplateList struct {
	Templates []Template `json:"templates"`
}

// OptOut is a number that has asked for no more texts.
type OptOut struct {
	Number string    `json:"number"`
	At     time.Time `json:"at"`
	Source string    `json:"source"`
	SentTo string    `json:"sent_to"`
}

// OptOutList is the current opt-outs.
type OptOutList struct {
	OptOuts []OptOut `json:"opt_outs"`
}

// Entry is one entry in the journal's hash chain.
type Entry struct {
	Seq     int64           `json:"seq"`
	At      time.Time       `json:"at"`
	Actor   string          `json:"actor"`
	Event   journal.Event   `json:"event"`
	Subject journal.Subject `json:"subject"`
	Facts   json.RawMessage `json:"facts"`
	Hash    string          `json:"hash"`
}

// EntryList is part of the journal, oldest first.
type EntryList struct {
	Entries []Entry `json:"entries"`
}

type journalInput struct {
	PageLimit
	Subject journal.Subject `query:"subject" doc:"Such as alert/1 or callout/1"`
	After   int64           `query:"after" doc:"The seq of the last entry already read"`
}

func (s *server) siteRoutes() {
	handle(s, endpoint{"listZones", "GET /zones", "List the zones", 0}, s.listZones)
	handle(s, endpoint{"listTemplates", "GET /templates", "List the pre-scripted messages", 0}, s.listTemplates)
	handle(s, endpoint{"listOptOuts", "GET /opt-outs", "List the numbers that have texted STOP", 0}, s.listOptOuts)
	handle(s, endpoint{"readJournal", "GET /journal", "Read the journal", 0}, s.readJournal)
}

func (s *server) listZones(_ context.Context, by auth.Actor, _ *struct{}) (ZoneList, error) {
	zones := slices.DeleteFunc(slices.Clone(s.Alerts.Site.Zones.All()), func(z contacts.Zone) bool { return !by.Sees(z.ID) })
	return ZoneList{mapSlice(zones, func(z contacts.Zone) Zone { return Zone(z) })}, nil
}

func (s *server) listTemplates(context.Context, auth.Actor, *struct{}) (TemplateList, error) {
	view := func(t templates.Template) Template {
		return Template{t.ID, t.Title, t.Chain.Final(), t.Text, mapSlice(t.Blanks, func(b templates.Blank) Blank { return Blank(b) })}
	}
	library, err := s.Alerts.Site.Templates.Library(s.DB)
	if err != nil {
		return TemplateList{}, err
	}
	return TemplateList{mapSlice(library.Templates(), view)}, nil
}

func (s *server) listOptOuts(_ context.Context, by auth.Actor, _ *struct{}) (OptOutList, error) {
	if err := by.May(auth.LookUpPeople); err != nil {
		return OptOutList{}, err
	}
	all, err := directory.OptOuts(s.DB)
	return OptOutList{mapSlice(all, func(c directory.Consent) OptOut { return OptOut{c.Number, c.At, c.Source, c.SentTo} })}, err
}

func (s *server) readJournal(_ context.Context, _ auth.Actor, in *journalInput) (EntryList, error) {
	entries, err := journal.Read(s.DB, in.Subject, in.After, in.Limit)
	view := func(e journal.Entry) Entry {
		return Entry{e.Seq, e.At, e.Actor, e.Event, e.Subject, json.RawMessage(e.Facts), e.Hash}
	}
	return EntryList{mapSlice(entries, view)}, err
}
