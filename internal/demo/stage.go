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
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/web/console"
)

const (
	textsKept = 30
	mailsKept = 4
)

// The stage is the few people whose phones the console shows, for a newcomer to play. It is a console.Sandbox.
type stage struct {
	carrier *twiliosim.Carrier
	inbox   string // the address whose mail is shown

	mu    sync.Mutex
	scene console.Scene
	horns map[string]*pasim.Speaker // by their zone's name
}

func newStage(people []contacts.Person) *stage {
	s := &stage{horns: make(map[string]*pasim.Speaker)}
	cast := func(p contacts.Person, about string) {
		s.scene.Phones = append(s.scene.Phones, console.Phone{ID: p.Phones[0].Number, Owner: p.Name, About: about})
	}
	student := func(language string) contacts.Person {
		return people[slices.IndexFunc(people, func(p contacts.Person) bool {
			return p.Language == language && p.Zones[0] == "science" && p.Groups[0] == "students" && len(p.Phones) > 0
		})]
	}
	s.inbox = student("en").Emails[0]
	cast(student("en"), "a student in the Science Building")
	cast(student("es"), "a student who reads Spanish")
	cast(people[0], "the President, first in line")
	return s
}

// heard adds a text to a phone, and reports whether that phone is on stage.
func (s *stage) heard(number, body string, outgoing bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.scene.Phones, func(p console.Phone) bool { return p.ID == number })
	if i >= 0 && body != "" {
		s.scene.Phones[i].Texts = newest(
			console.Text{At: time.Now(), Body: body, Outgoing: outgoing},
			s.scene.Phones[i].Texts,
			textsKept,
		)
	}
	return i >= 0
}

// newest returns a new slice, since a Scene that was handed out still has the old one.
func newest[T any](first T, rest []T, most int) []T {
	return append([]T{first}, rest[:min(len(rest), most-1)]...)
}

var link = regexp.MustCompile(`http://\S+`)

func (s *stage) mailed(mail smtpsim.Mail) {
	if mail.To != s.inbox {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	first, _, _ := strings.Cut(mail.Text, "\n")
	shown := console.Mail{At: time.Now(), Subject: mail.Subject, Text: first, Link: link.FindString(mail.Text)}
	s.scene.Mails = newest(shown, s.scene.Mails, mailsKept)
}

func (s *stage) install(zone string, horn *pasim.Speaker) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.horns[zone] = horn
}

func (s *stage) paging(zone string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scene.Speaker = console.Speaker{Page: s.scene.Speaker.Page + 1, Zone: zone, At: time.Now()}
}

func (s *stage) Scene() console.Scene {
	page := s.page()
	s.mu.Lock()
	defer s.mu.Unlock()
	scene := s.scene
	scene.Phones, scene.Speaker.Playing = slices.Clone(scene.Phones), !page.Ended
	return scene
}

func (s *stage) page() pasim.Page {
	s.mu.Lock()
	horn := s.horns[s.scene.Speaker.Zone]
	s.mu.Unlock()
	if horn != nil {
		if pages := horn.Pages(); len(pages) > 0 {
			return pages[len(pages)-1]
		}
	}
	return pasim.Page{Ended: true}
}

func (s *stage) Sound() (wav, muLaw []byte) {
	page := s.page()
	return page.WAV(), page.Audio
}

func (s *stage) Reply(ctx context.Context, phone, text string) error {
	if !s.heard(phone, text, true) {
		return errors.New("that phone is not on this page")
	}
	answer, err := s.carrier.Reply(ctx, phone, ourNumber, text)
	s.heard(phone, answer, false)
	return err
}
