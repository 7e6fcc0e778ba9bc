package scenario

import (
	"os"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestInBulkEachLanguageIsOneMailAndEachAddressHasItsOwnOutcome(t *testing.T) {
	t.Parallel()
	var people []contacts.Person
	for i, id := range []string{"ana", "ben", "cy", "dee", "eli"} {
		people = append(people, sitetest.Person(id, 101+i, "science"))
	}
	people[1].Language, people[3].Language = "es", "es"
	s := sitetest.Start(t, sitetest.Options{People: people})
	s.RestartWith(func() {
		settings, err := os.ReadFile(s.SettingsFile)
		s.Must(err)
		inBulk := strings.Replace(string(settings), "[smtp]", "[smtp]\nrecipients_per_message = 50", 1)
		s.Must(os.WriteFile(s.SettingsFile, []byte(inBulk), 0o600))
	})
	s.Relay.Refuse(people[0].Emails[0])

	dispatch := s.As(auth.Dispatch)
	alert := dispatch.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.WaitIdle()

	for i, words := range []string{"Cierre de emergencia", "Lockdown!", "Cierre de emergencia", "Lockdown!"} {
		mails := s.Relay.MailsTo(people[i+1].Emails[0])
		if len(mails) != 1 {
			t.Fatalf("%s got %d mails, want 1", people[i+1].ID, len(mails))
		}
		s.Contains(mails[0].Text, words)
		s.NotContains(mails[0].Text, "http")
	}
	if got := dispatch.Status(alert).Deliveries.Email; got.Sent != 4 || got.Failed != 1 {
		t.Errorf("the emails are %+v, want 4 sent and 1 failed", got)
	}
	mails, err := db.One[int](s.DB, `SELECT COUNT(DISTINCT provider_id) FROM deliveries WHERE channel = 'email' AND state = 'sent'`)
	s.Must(err)
	if mails != 2 {
		t.Errorf("they went as %d mails, want 2", mails)
	}
}
