// Package staffview gives staff their views of the roster: looking someone up, listing who is
// unreachable or needs help to evacuate, and exporting or erasing a person.
package staffview

import (
	"slices"
	"time"
	"unicode/utf8"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	defaultPageSize, maxPageSize = 100, 1000
	maxSearch                    = 255
)

// Service provides the views and checks permissions. It works whether or not the daemon is running.
type Service struct {
	DB       *db.DB
	Clock    clock.Clock
	Outbox   *outbox.Outbox
	Settings *config.Config
}

// A PersonCard is the part of a person's record that alerts use.
type PersonCard struct {
	ID           string   `json:"id"`
	Name         string   `json:"name"`
	Phones       []string `json:"phones"`
	Emails       []string `json:"emails"`
	Language     string   `json:"language"`
	Zones        []string `json:"zones"`
	Groups       []string `json:"groups"`
	PrefersVoice bool     `json:"prefers_voice"`
	Visitor      bool     `json:"visitor,omitempty"`
	Former       bool     `json:"former,omitempty" doc:"They are no longer on the roster"`
	// Role is empty for somebody on site.
	Role contacts.Role `json:"role,omitempty" enum:"guardian,emergency contact" doc:"Set for people who are not on site"`
}

func cardOf(p contacts.Person) PersonCard {
	card := PersonCard{
		ID: p.ID, Name: p.Name, Language: p.Language, PrefersVoice: p.PrefersVoice, Role: p.Role,
		Phones: []string{}, Emails: orEmpty(p.Emails), Zones: orEmpty(p.Zones), Groups: orEmpty(p.Groups),
	}
	for _, phone := range p.Phones {
		card.Phones = append(card.Phones, phone.String())
	}
	return card
}

func profileCard(p directory.Profile) PersonCard {
	card := cardOf(p.Person)
	card.Visitor, card.Former = p.Visitor, p.Former
	return card
}

// orEmpty keeps JSON from showing a list as null.
func orEmpty[T any](all []T) []T { return append([]T{}, all...) }

func pageSize(limit int) int {
	if limit <= 0 {
		return defaultPageSize
	}
	return min(limit, maxPageSize)
}

// A SearchPage is one page of search results, in order of id.
type SearchPage struct {
	People []PersonCard `json:"people"`
	Next   string       `json:"next,omitempty" doc:"The next page's after"`
}

// Search finds people by name, id, phone or email.
func (s *Service) Search(by auth.Actor, search directory.Search) (SearchPage, error) {
	page := SearchPage{People: []PersonCard{}}
	if err := by.May(auth.LookUpPeople.AtOwnSite()); err != nil {
		return page, err
	}
	if utf8.RuneCountInString(search.Text) > maxSearch {
		return page, usererr.Invalid.Errorf("a search has at most %d characters: shorten it", maxSearch)
	}
	roster, err := directory.Current(s.DB)
	if err != nil {
		return page, err
	}
	limit := pageSize(search.Limit)
	search.Limit = limit + 1
	if by.Limited() {
		search.Keep = func(p contacts.Person) bool { return by.Sees(p.Zones...) }
	}
	found, err := roster.Search(s.DB, search)
	if len(found) > limit {
		found, page.Next = found[:limit], found[limit-1].ID
	}
	for _, profile := range found {
		page.People = append(page.People, profileCard(profile))
	}
	return page, err
}

// PersonDetails is one person, with how they can be reached.
type PersonDetails struct {
	PersonCard
	Relations
	Choices   directory.Choices   `json:"choices" doc:"What they have set for themselves"`
	VisitEnds time.Time           `json:"visit_ends,omitzero"`
	Reachable bool                `json:"reachable"`
	Marks     []AddressMark       `json:"marks"`
	Consents  []directory.Consent `json:"consents"`
	Devices   []PushDevice        `json:"devices" doc:"Those that get their push notifications"`
	// Evacuation is nil if the person has no need or the actor is not a responder.
	Evacuation *EvacuationNeed `json:"evacuation,omitempty" doc:"Shown only to dispatch and the director"`
}

// A PushDevice is a device that gets a person's push notifications.
type PushDevice subscriptions.Device

// PushDevices converts a list. It never returns nil, which JSON would show as null.
func PushDevices(devices []subscriptions.Device) []PushDevice {
	all := make([]PushDevice, len(devices))
	for i, device := range devices {
		all[i] = PushDevice(device)
	}
	return all
}

// An EvacuationNeed says that somebody needs help to evacuate.
type EvacuationNeed struct {
	Note string `json:"note"`
}

// Get returns somebody who is on the roster, or was.
func (s *Service) Get(by auth.Actor, id string) (PersonDetails, error) {
	if err := by.May(auth.LookUpPeople.AtOwnSite()); err != nil {
		return PersonDetails{}, err
	}
	profile, err := profileOf(s.DB, id)
	if err != nil {
		return PersonDetails{}, err
	}
	if !by.Sees(profile.Zones...) {
		return PersonDetails{}, usererr.Forbidden.Errorf("%.80q is not at %s: ask somebody who is not limited to a site",
			id, by.Site.Name)
	}
	details := PersonDetails{PersonCard: profileCard(profile), Choices: profile.Choices}
	if details.Relations, err = relationsOf(s.DB, by, profile.Person); err != nil {
		return details, err
	}
	if details.VisitEnds, err = selfservice.VisitEnds(s.DB, id); err != nil {
		return details, err
	}
	if details.Consents, err = consentsOf(s.DB, directory.AllAddresses(profile.Person)); err != nil {
		return details, err
	}
	devices, err := subscriptions.Of(s.DB, id)
	if err != nil {
		return details, err
	}
	details.Devices = PushDevices(devices)
	checker, err := s.checkerFor(profile.Person)
	if err != nil {
		return details, err
	}
	marks, reachable := checker.check(profile.Person)
	details.Marks, details.Reachable = orEmpty(marks), reachable && !profile.Former && !details.IsOnlyEmergencyContact()
	if responder := by.May(auth.SeeSensitive.AtOwnSite()) == nil; !responder {
		return details, nil
	}
	need, err := selfservice.NeedOf(s.DB, id)
	if need.Help {
		details.Evacuation = &EvacuationNeed{need.Note}
	}
	return details, err
}

func profileOf(r db.Reader, id string) (directory.Profile, error) {
	roster, err := directory.Current(r)
	if err != nil {
		return directory.Profile{}, err
	}
	profile, found, err := roster.Profile(r, id)
	if err == nil && !found {
		err = usererr.NotFound.Errorf("nobody has the id %q: search for them, and give the id exactly", id)
	}
	return profile, err
}

func consentsOf(r db.Reader, addresses []string) ([]directory.Consent, error) {
	all := []directory.Consent{}
	for _, address := range slices.Compact(slices.Sorted(slices.Values(addresses))) {
		consents, err := directory.ConsentsOf(r, address)
		if err != nil {
			return nil, err
		}
		all = append(all, consents...)
	}
	return all, nil
}
