package enrollment

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// AppCounts counts people, not devices.
type AppCounts struct {
	People      int `json:"people"`
	Enrolled    int `json:"enrolled" doc:"Have the app, or a device that was registered for them"`
	Notified    int `json:"notified" doc:"Have a device that gets notifications"`
	PanicGroup  int `json:"panic_group" doc:"Are in a group that gets the panic button"`
	PanicButton int `json:"panic_button" doc:"Have a device with the panic button"`
}

// ZoneEnrollment counts the people in a zone and in the zones inside it.
type ZoneEnrollment struct {
	ID   string `json:"id" doc:"Empty for people with no zone"`
	Name string `json:"name"`
	AppCounts
}

// AppEnrollment is how many people have the app.
type AppEnrollment struct {
	All       AppCounts        `json:"all"`
	Zones     []ZoneEnrollment `json:"zones"`
	AppURL    string           `json:"app_url,omitempty" doc:"Absent while the app is turned off"`
	PosterURL string           `json:"poster_url,omitempty" doc:"A page to print, with a QR code. It needs no token"`
}

func (c *AppCounts) add(other AppCounts) {
	c.People += other.People
	c.Enrolled += other.Enrolled
	c.Notified += other.Notified
	c.PanicGroup += other.PanicGroup
	c.PanicButton += other.PanicButton
}

// Report counts enrollment in each zone that the actor may see.
func (s *Service) Report(by auth.Actor) (report AppEnrollment, err error) {
	if err := by.May(auth.LookUpPeople.AtOwnSite()); err != nil {
		return report, err
	}
	if s.Settings.AppOn() {
		report.AppURL, report.PosterURL = s.Settings.PublicURL+Path, s.Settings.PublicURL+Path+"poster"
	}
	verified := make(map[string]bool) // it has a key for everybody with a device
	note := func(d AppDevice) error {
		verified[d.ContactID] = verified[d.ContactID] || d.Verified()
		return nil
	}
	if err := db.Each(s.DB, note, selectDevices+`WHERE enrolled_at <> 0 AND revoked_at = 0`); err != nil {
		return report, err
	}
	roster, err := directory.Current(s.DB)
	if err != nil {
		return report, err
	}
	byZone := make(map[string]AppCounts)
	err = roster.EachWithChoices(s.DB, func(person contacts.Person) error {
		if !by.Sees(person.Zones...) {
			return nil
		}
		one := s.countPerson(person, verified)
		report.All.add(one)
		for _, zone := range s.zonesAround(person.Zones) {
			counts := byZone[zone]
			counts.add(one)
			byZone[zone] = counts
		}
		return nil
	})
	report.Zones = []ZoneEnrollment{}
	for _, zone := range s.Settings.Tree.All() {
		if by.Sees(zone.ID) {
			report.Zones = append(report.Zones, ZoneEnrollment{zone.ID, s.Settings.Tree.FullName(zone.ID), byZone[zone.ID]})
		}
	}
	if counts, found := byZone[""]; found {
		report.Zones = append(report.Zones, ZoneEnrollment{"", "No zone", counts})
	}
	return report, err
}

func (s *Service) countPerson(person contacts.Person, verified map[string]bool) AppCounts {
	counts := AppCounts{People: 1}
	isVerified, hasApp := verified[person.ID]
	if len(person.Devices) > 0 {
		counts.Notified = 1
	}
	if hasApp || len(person.Devices) > 0 {
		counts.Enrolled = 1
	}
	if InPanicGroup(s.Settings, person) {
		if counts.PanicGroup = 1; isVerified {
			counts.PanicButton = 1
		}
	}
	return counts
}

// zonesAround returns some zones and those that contain them, each once. With no zone it returns "".
func (s *Service) zonesAround(zones []string) (all []string) {
	if len(zones) == 0 {
		return []string{""}
	}
	for _, id := range zones {
		for id != "" && !slices.Contains(all, id) {
			all = append(all, id)
			zone, _ := s.Settings.Tree.Get(id)
			id = zone.Parent
		}
	}
	return all
}
