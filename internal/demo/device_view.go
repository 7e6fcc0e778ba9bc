package demo

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/web/console"
)

const (
	maxTexts = 30
	maxMails = 4
)

// A deviceView holds the simulated phones, inbox and speaker that the console shows for a new user to try. It implements
// console.DemoDevices.
type deviceView struct {
	carrier *twiliosim.Carrier
	inbox   string // the address whose mail is shown

	mu       sync.Mutex
	scene    console.DeviceSnapshot
	speakers map[string]*pasim.Speaker // by their zone's name
}

func newDeviceView(people []contacts.Person) *deviceView {
	s := &deviceView{speakers: make(map[string]*pasim.Speaker)}
	addPhone := func(p contacts.Person, about string) {
		s.scene.Phones = append(s.scene.Phones, console.Phone{ID: p.Phones[0].Number, Owner: p.Name, About: about})
	}
	student := func(language string) contacts.Person {
		return people[slices.IndexFunc(people, func(p contacts.Person) bool {
			return p.Language == language && p.Zones[0] == "science" && p.Groups[0] == "students" && len(p.Phones) > 0
		})]
	}
	s.inbox = student("en").Emails[0]
	addPhone(student("en"), "a student in the Science Building")
	addPhone(student("es"), "a student who reads Spanish")
	addPhone(people[0], "the President, first in line")
	return s
}

// recordText adds a text to a phone, and reports whether that phone is displayed.
func (s *deviceView) recordText(number, body string, outgoing bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.scene.Phones, func(p console.Phone) bool { return p.ID == number })
	if i >= 0 && body != "" {
		s.scene.Phones[i].Texts = prepend(
			console.Text{At: time.Now(), Body: body, Outgoing: outgoing},
			s.scene.Phones[i].Texts,
			maxTexts,
		)
	}
	return i >= 0
}

// displays reports whether a phone is one of those shown.
func (s *deviceView) displays(number string) bool { return s.recordText(number, "", false) }

func (s *deviceView) recordPush(number string, shown pushsim.Push) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.scene.Phones, func(p console.Phone) bool { return p.ID == number }); i >= 0 {
		text := console.Text{At: time.Now(), Body: shown.Body, Push: &console.Push{Link: shown.Navigate, Silent: shown.Silent}}
		s.scene.Phones[i].Texts = prepend(text, s.scene.Phones[i].Texts, maxTexts)
	}
}

// prepend returns a new slice of at most limit items, because earlier callers may still hold the old one.
func prepend[T any](first T, rest []T, limit int) []T {
	return append([]T{first}, rest[:min(len(rest), limit-1)]...)
}

var linkPattern = regexp.MustCompile(`http://\S+`)

func (s *deviceView) recordMail(mail smtpsim.Mail) {
	if mail.To != s.inbox {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	first, _, _ := strings.Cut(mail.Text, "\n")
	shown := console.Mail{At: time.Now(), Subject: mail.Subject, Text: first, Link: linkPattern.FindString(mail.Text)}
	s.scene.Mails = prepend(shown, s.scene.Mails, maxMails)
}

func (s *deviceView) addSpeaker(zone string, speaker *pasim.Speaker) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.speakers[zone] = speaker
}

func (s *deviceView) recordPageStart(zone string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scene.Speaker = console.Speaker{Page: s.scene.Speaker.Page + 1, Zone: zone, At: time.Now()}
}

func (s *deviceView) Snapshot() console.DeviceSnapshot {
	page := s.latestPage()
	s.mu.Lock()
	defer s.mu.Unlock()
	scene := s.scene
	scene.Phones, scene.Speaker.Playing = slices.Clone(scene.Phones), !page.Ended
	return scene
}

func (s *deviceView) latestPage() pasim.Page {
	s.mu.Lock()
	speaker := s.speakers[s.scene.Speaker.Zone]
	s.mu.Unlock()
	if speaker != nil {
		if pages := speaker.Pages(); len(pages) > 0 {
			return pages[len(pages)-1]
		}
	}
	return pasim.Page{Ended: true}
}

func (s *deviceView) Sound() (wav, muLaw []byte) {
	page := s.latestPage()
	return page.WAV(), page.Audio
}

func (s *deviceView) Reply(ctx context.Context, phone, text string) error {
	if !s.recordText(phone, text, true) {
		return errors.New("that phone is not on this page")
	}
	answer, err := s.carrier.Reply(ctx, phone, senderNumber, text)
	s.recordText(phone, answer, false)
	return err
}
