package email

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/smtpsim"
)

func TestCheckSendsNothingAndSaysWhatToCorrect(t *testing.T) {
	cases := []struct {
		rule   string
		change func(*Config, *smtpsim.Relay)
		want   string
	}{
		{"good settings pass", func(*Config, *smtpsim.Relay) {}, ""},
		{"the relay must be there", func(_ *Config, r *smtpsim.Relay) { r.Close() }, "check address"},
		{"its certificate must be trusted", func(c *Config, _ *smtpsim.Relay) { c.RootCAs = nil }, "ca_file"},
		{"the password must be right", func(c *Config, _ *smtpsim.Relay) { c.Password += "!" }, "535"},
		{"the sender must be allowed", func(c *Config, _ *smtpsim.Relay) { c.Username, c.Password = "", "" },
			"check from and username"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			r := startRelay(t, smtpsim.Options{TLS: smtpsim.StartTLS, Username: username, Password: password})
			config := Config{Address: r.Address(), RootCAs: r.RootCAs(), Username: username, Password: password}
			c.change(&config, r)
			err := newChannel(t, config).Check(t.Context())
			if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("Check returned %v, want %q", err, c.want)
			}
			if err := r.WaitDisconnected(t.Context()); err != nil || r.Accepted() > 0 {
				t.Errorf("%d mails were sent, and then: %v", r.Accepted(), err)
			}
		})
	}
}

func TestCheckSignsInAgainAndNamesAnExpiredSecret(t *testing.T) {
	i := startIssuer(t)
	channel := i.channel(t, microsoft())
	mustSend(t, channel, recipient)
	i.locked(func() { i.token, i.override = "", respondWith(http.StatusUnauthorized, `{"error": "invalid_client"}`) })
	for _, want := range []string{"OAuth permission", "its secret has not expired"} {
		if err := channel.Check(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Check returned %v, want %q", err, want)
		}
	}
}
