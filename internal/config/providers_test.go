package config

import (
	"fmt"
	"strings"
	"testing"
)

const firstProviders = minimalSettings + `
[twilio]
account_sid = "AC1"
auth_token = "hunter2"
from = "55512"
base_url = "http://127.0.0.1:9001"
segments_per_second = 100
calls_per_second = 5
[smtp]
address = "127.0.0.1:2525"
from = "alerts@example.edu"
username = "alerts"
password = "hunter2"
`

func TestAFurtherProviderInheritsNoAllowanceAndNoOtherAccountsSecret(t *testing.T) {
	c, err := loadText(t, firstProviders+`
[[twilio.senders]]
from = "+18055550101"
[[twilio.senders]]
name = "spare"
account_sid = "AC2"
from = "+18055550102"
[[smtp.relays]]
address = "127.0.0.1:2526"
oauth = { tenant = "example.edu" }`)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, s := range c.Twilio.All() {
		got = append(got, fmt.Sprintln(s.Name, string(s.AuthToken), s.BaseURL, *s.SegmentsPerSecond, *s.CallsPerSecond, s.Calls()))
	}
	for _, r := range c.SMTP.All() {
		got = append(got, fmt.Sprintln(r.Name, r.From, string(r.Password), r.Connections, r.OAuth != nil))
	}
	const want = `twilio hunter2 http://127.0.0.1:9001 100 5 false
twilio-2 hunter2 http://127.0.0.1:9001 3 5 true
spare  http://127.0.0.1:9001 3 1 true
smtp alerts@example.edu hunter2 3 false
smtp-2 alerts@example.edu  3 true
`
	if strings.Join(got, "") != want {
		t.Errorf("got\n%swant\n%s", strings.Join(got, ""), want)
	}
}

func TestAnErrorNamesTheProviderThatHasIt(t *testing.T) {
	const sender, relay = "[[twilio.senders]]\n", "[[smtp.relays]]\n"
	for text, want := range map[string]string{
		sender + `from = "55512"`:                                 `"twilio-2" has the same from`,
		sender + `auth_token = "hunter2"`:                         "need their account_sid",
		sender + `name = "twilio"`:                                "each name must be its own",
		sender + "name = \"spare\"\nsegments_per_second = 0":      `"spare": segments_per_second must`,
		sender + "[[twilio.senders.senders]]":                     "unknown key",
		relay + "recipients_per_message = 1001":                   `"smtp-2": recipients_per_message must`,
		relay + "address = '127.0.0.1:2525'\nusername = 'alerts'": "count its allowance twice",
		relay + `timeout = "10ms"`:                                `timeout must be from "1s" to "25s"`,
		strings.Repeat(relay, maxProviders):                       "at most 15 entries",
	} {
		_, err := loadText(t, firstProviders+text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}
