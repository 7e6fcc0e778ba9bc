package alerts

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// A guardianMessage is a message that also went to guardians.
type guardianMessage struct {
	snapshotMessage
	plan guardianPlan
}

// loadGuardianMessages must follow the messages to people on site, which are newest first.
func (s *Snapshot) loadGuardianMessages() error {
	if len(s.messages) == 0 {
		return nil
	}
	type row struct {
		Follows outbox.MessageID
		Plan    guardianPlan
	}
	oldest := s.messages[len(s.messages)-1].id
	rows, err := db.All[row](s.reader,
		`SELECT follows, plan FROM guardian_messages WHERE message_id > ? ORDER BY message_id DESC`, oldest)
	for _, r := range rows {
		if i := slices.IndexFunc(s.messages, func(m snapshotMessage) bool { return m.id == r.Follows }); i >= 0 {
			s.toGuardians = append(s.toGuardians, guardianMessage{s.messages[i], r.Plan})
		}
	}
	return err
}

// A household is what decides which messages a guardian gets.
type household struct {
	groups []string
	// students has only zones and groups. A guardian's own zones count as one more student.
	students []contacts.Person
}

func (s *Snapshot) forOffSite(person contacts.Person, language string) (PersonalView, error) {
	if person.Role != contacts.Guardian {
		return PersonalView{OffSite: true}, nil
	}
	roster, err := directory.Current(s.reader)
	if err != nil {
		return PersonalView{}, err
	}
	linked, err := roster.StudentsOf(s.reader, person.ID)
	if err != nil {
		return PersonalView{}, err
	}
	h, own := household{groups: person.Groups}, slices.Clone(person.Zones)
	for _, student := range linked {
		own = slices.DeleteFunc(own, func(zone string) bool { return slices.Contains(student.Zones, zone) })
		if student.Link.Guardian {
			h.students = append(h.students, contacts.Person{Zones: student.Zones, Groups: student.Groups})
		}
	}
	if len(own) > 0 {
		h.students = append(h.students, contacts.Person{Zones: own})
	}
	key := fmt.Sprintf("guardian %s %q", language, h.groups)
	for _, student := range h.students {
		key += fmt.Sprintf(" %q %q", student.Zones, student.Groups)
	}
	return s.once(key, func() (PersonalView, error) { return s.guardianView(h, language) })
}

func (h household) isIn(audience directory.Audience) bool {
	return audience.Guardians != directory.NoGuardians && slices.ContainsFunc(h.students, func(student contacts.Person) bool {
		return audience.Includes(contacts.Person{Zones: student.Zones, Groups: h.groups}) ||
			audience.Guardians == directory.AllGuardians && audience.Includes(student)
	})
}

// sites returns those of some sites at which the household has a student.
func (h household) sites(situation *inforce.Situation, among []string) []string {
	return slices.DeleteFunc(slices.Clone(among), func(site string) bool {
		return !slices.ContainsFunc(h.students, func(p contacts.Person) bool { return situation.ShareSite([]string{site}, p.Zones) })
	})
}

// guardianView puts the most severe action at any of their schools first, and the rest of their news below it.
func (s *Snapshot) guardianView(h household, language string) (PersonalView, error) {
	view := PersonalView{OffSite: true}
	for _, student := range h.students { // a guardian may be at the school
		view.Silent = view.Silent || !s.situation.MayRing(student.Zones)
	}
	headline, gravest := -1, 0
	for _, m := range s.toGuardians {
		text, err := s.wordForGuardian(m, h, language)
		if err != nil {
			return view, err
		}
		if text == "" {
			continue
		}
		weight := 0
		if m.Kind == Original && !m.alert.Advisory() && !m.alert.Drill {
			weight = 2 + int(m.alert.Chain.Severity())
		} else if s.now.Sub(m.SentAt) < s.site.Lifetime {
			weight = 1
		}
		if weight > gravest {
			headline, gravest = len(view.Updates), weight
		}
		view.Updates = append(view.Updates, PersonalMessage{Alert: m.Alert, Drill: m.alert.Drill, Text: text, SentAt: m.SentAt})
	}
	view.promote(headline)
	return view, nil
}

// wordForGuardian returns what a message would say to a guardian now, or "" if it is not for them or is no longer true.
func (s *Snapshot) wordForGuardian(m guardianMessage, h household, language string) (string, error) {
	// A live action's ending also goes to those who were only told of it in passing.
	endsLiveAction := m.Kind.ends() && !m.alert.Advisory() && !m.alert.Drill
	if !endsLiveAction && !h.isIn(m.alert.Audience) && !slices.ContainsFunc(m.plan.Audiences, h.isIn) {
		return "", nil
	}
	if m.alert.Advisory() {
		if m.alert.State != Active && !m.Kind.ends() {
			return "", nil
		}
		if m.Kind == Original {
			return wordingIn(m.Wordings, language), nil
		}
		message, err := s.site.render(s.reader, m.alert, templates.Draft{Kind: guardianKinds[m.Kind]}, m.plan.Note)
		return wordingIn(message.Wordings, language), err
	}
	words := guardianWords{s.site, m.alert, m.Kind, describeMessage(m.alert, m.storedMessage).Zones, m.plan, s.situation}
	var others []string
	for _, action := range s.situation.LiveAt(nil) {
		others = append(others, h.sites(s.situation, s.site.sitesOf(action.Held()))...)
	}
	isTold := func(action inforce.Action) bool {
		return slices.ContainsFunc(s.toGuardians, func(told guardianMessage) bool { return told.Alert == ID(action.ID) })
	}
	seen := words.viewAt(h.sites(s.situation, s.site.sitesOf(words.zones)), others, isTold)
	if len(seen.sites) == 0 {
		return "", nil
	}
	message, err := words.render(s.reader, seen)
	return wordingIn(message.Wordings, language), err
}
