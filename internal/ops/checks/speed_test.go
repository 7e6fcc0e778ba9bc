package checks

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
)

func TestSpeedEstimates(t *testing.T) {
	const lifetime = 2 * time.Hour
	texts := func(phones, segments int, perSecond float64) []Finding {
		work := alerts.Workload{Messages: phones, Takes: seconds(float64(segments) / perSecond)}
		return textSpeed(work, perSecond, lifetime, "ask for a higher allowance")
	}
	emails := func(count int, relays ...config.Relay) []Finding { return emailSpeed(count, relays, lifetime) }
	microsoft := config.Relay{Name: "smtp", Address: "SMTP.office365.com:587", Connections: 3, MessagesPerSecond: 0.5}
	inBulk, overLimit := microsoft, microsoft
	inBulk.RecipientsPerMessage = 100
	overLimit.Connections, overLimit.MessagesPerSecond = 8, 0
	campus := config.Relay{Address: "mail.example.edu:25", Connections: 64}

	for name, test := range map[string]struct {
		got  []Finding
		want string
	}{
		"a toll-free number is too slow for a college": {texts(12_400, 12_400, 3),
			"[{note 12,400 phones at 3 segments a second will take 69 minutes; you need a short code, which would take 2 minutes.}]"},
		"segments are what is paced": {texts(100, 150, 3),
			"[{ok 100 phones at 3 segments a second will take 50 seconds, since a Lockdown to them all is 150 segments.}]"},
		"what expires is never sent":          {texts(30_000, 30_000, 3), "expires after 2 hours, so about 8,400 would never be sent"},
		"a short code is not told to get one": {texts(100_000, 100_000, 100), "17 minutes; ask for a higher allowance"},
		"Microsoft 365 is slow": {emails(2000, microsoft),
			"[{note 2,000 emails at 30 recipients a minute will take 67 minutes; set smtp.recipients_per_message"},
		"whatever the settings claim": {emails(2000, overLimit), "messages_per_second = 0.5 in smtp.} {note 2,000 emails at 30"},
		"and takes three connections": {emails(1, overLimit), "more than 3 connections"},
		"bulk mode is quicker": {emails(2000, inBulk),
			"[{ok 2,000 emails at 3,000 recipients a minute will take 40 seconds.}]"},
		"but lifts no daily limit": {
			emails(12_400, inBulk), "{fault Microsoft 365 will take 10,000 emails a day, so 2,400 of 12,400",
		},
		"the All Clear counts too": {emails(6000, inBulk), "but not its All Clear"},
		"relays add up":            {emails(12_400, inBulk, inBulk), "20,000 emails a day"},
		"a campus relay is not guessed at": {emails(50_000, microsoft, campus),
			"[{ok 50,000 emails will go as fast as the relay takes them, which this does not measure"},
		"Gmail counts messages": {emails(2500, config.Relay{Address: "smtp.gmail.com:587"}), "{fault Gmail will take 2,000 emails"},
		"Google's relay bounds a message": {emails(1, config.Relay{Address: "smtp-relay.gmail.com:587", RecipientsPerMessage: 101}),
			"{fault Google's relay takes 100 recipients to a message"},
	} {
		if got := fmt.Sprint(test.got); !strings.Contains(got, test.want) {
			t.Errorf("%s: got %s, want %s", name, got, test.want)
		}
	}
}
