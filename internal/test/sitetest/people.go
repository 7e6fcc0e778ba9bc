package sitetest

import (
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/contacts"
)

// Person returns somebody with a mobile and an email. n, from 0 to 9999, makes the number.
func Person(id string, n int, zones ...string) contacts.Person {
	return contacts.Person{
		ID:       id,
		Name:     "Test " + strings.ToUpper(id[:1]) + id[1:],
		Phones:   []contacts.Phone{{Number: fmt.Sprintf("+1805555%04d", n)}},
		Emails:   []string{id + "@example.edu"},
		Language: "en",
		Zones:    zones,
	}
}

// DefaultRoster is the usual roster: ana and ben in science, cy in the library, dee at
// main, val at valley, and zed with no zone. ben speaks Spanish; ana and cy are staff.
func DefaultRoster() []contacts.Person {
	people := []contacts.Person{
		Person("dee", 104, "main"),
		Person("cy", 103, "library"),
		Person("ana", 101, "science"),
		Person("ben", 102, "science"),
		Person("val", 105, "valley"),
		Person("zed", 106),
	}
	people[1].Groups, people[2].Groups = []string{"staff"}, []string{"staff"}
	people[3].Language = "es"
	return people
}

// Phone returns somebody's first number, by contact or partner id.
func (s *Site) Phone(id string) string {
	s.T.Helper()
	if len(s.people[id].Phones) == 0 {
		s.T.Fatalf("%s has no phone", id)
	}
	return s.people[id].Phones[0].Number
}

// Texts returns what somebody has been texted so far.
func (s *Site) Texts(id string) (bodies []string) {
	s.T.Helper()
	for _, text := range s.Carrier.TextsTo(s.Phone(id)) {
		bodies = append(bodies, text.Body)
	}
	return bodies
}

// ExpectText waits for somebody's nth text, counting from 1, and checks that it has all these words.
func (s *Site) ExpectText(id string, n int, words ...string) string {
	s.T.Helper()
	text, err := s.Carrier.WaitText(s.ctx, s.Phone(id), n)
	if err != nil {
		s.T.Fatalf("%s never got text %d, only %q", id, n, s.Texts(id))
	}
	s.Contains(text.Body, words...)
	return text.Body
}

// ExpectTexts waits until the site is idle, and checks that somebody has had exactly one text for each phrase, in order.
func (s *Site) ExpectTexts(id string, phrases ...string) {
	s.T.Helper()
	s.WaitIdle()
	texts := s.Texts(id)
	if len(texts) != len(phrases) {
		s.T.Fatalf("%s got %q, want %q", id, texts, phrases)
	}
	for i, phrase := range phrases {
		s.Contains(texts[i], phrase)
	}
}

// LastText waits until the site is idle, and checks that somebody's latest text has all these words.
func (s *Site) LastText(id string, words ...string) string {
	s.T.Helper()
	s.WaitIdle()
	texts := s.Texts(id)
	if len(texts) == 0 {
		s.T.Fatalf("%s got no text, want one with %q", id, words)
	}
	s.Contains(texts[len(texts)-1], words...)
	return texts[len(texts)-1]
}

// Reply sends a text from somebody's phone, and returns Tocsin's response.
func (s *Site) Reply(id, text string) string {
	s.T.Helper()
	answer, err := s.Carrier.Reply(s.ctx, s.Phone(id), Number, text)
	s.Must(err)
	return answer
}

// Contains fails the test unless text has all these words.
func (s *Site) Contains(text string, words ...string) {
	s.T.Helper()
	for _, want := range words {
		if !strings.Contains(text, want) {
			s.T.Fatalf("got %q, want it to have %q", text, want)
		}
	}
}

// NotContains fails the test if text has any of these words.
func (s *Site) NotContains(text string, words ...string) {
	s.T.Helper()
	for _, unwanted := range words {
		if strings.Contains(text, unwanted) {
			s.T.Fatalf("got %q, want it not to have %q", text, unwanted)
		}
	}
}
