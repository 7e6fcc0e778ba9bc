package staffview

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/protocols"
)

// An Evacuee is somebody who has said that they need help to evacuate.
type Evacuee struct {
	PersonCard
	Note     string `json:"note"`
	InZone   bool   `json:"in_zone" doc:"They belong to the alert's zones. The rest belong elsewhere at its site"`
	Answered bool   `json:"answered" doc:"They have acknowledged the alert, or asked for help"`
}

// Evacuees lists, for responders, the people in an alert's zones who need help. People move around, so those
// in the rest of the site are listed next, whether or not they were sent the alert.
func (s *Service) Evacuees(by auth.Actor, id alerts.ID) ([]Evacuee, error) {
	if err := by.May(auth.SeeSensitive.AtOwnSite()); err != nil {
		return nil, err
	}
	alert, err := alerts.Load(s.DB, id)
	if err != nil {
		return nil, err
	}
	if !alert.VisibleTo(by) {
		return nil, alert.CheckWithinSite(by)
	}
	site := alert.Audience
	site.Reach = protocols.Site
	ids, err := selfservice.PeopleNeedingHelp(s.DB)
	if err != nil {
		return nil, err
	}
	var inZone, nearby []Evacuee
	for _, contactID := range ids {
		person, onRoster, err := directory.Find(s.DB, contactID)
		if err != nil {
			return nil, err
		}
		membership := site.Membership(person.Zones)
		if !onRoster || person.Role != contacts.OnSite || membership == directory.Outside || !by.Sees(person.Zones...) {
			continue
		}
		need, err := selfservice.NeedOf(s.DB, contactID)
		if err != nil {
			return nil, err
		}
		evacuee := Evacuee{PersonCard: cardOf(person), Note: need.Note, InZone: membership == directory.Member}
		if evacuee.Answered, err = replies.Answered(s.DB, int64(id), contactID); err != nil {
			return nil, err
		}
		if evacuee.InZone {
			inZone = append(inZone, evacuee)
		} else {
			nearby = append(nearby, evacuee)
		}
	}
	return orEmpty(slices.Concat(inZone, nearby)), nil
}
