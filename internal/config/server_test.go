package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestBadServerSettingsAreNamed(t *testing.T) {
	for settings, want := range map[string]string{
		`server.cert_file = "a.pem"`:                    "go together",
		`server.trusted_proxies = ["proxy.local"]`:      `"proxy.local" is not an address`,
		`server.trusted_proxies = ["0.0.0.0/0"]`:        "anybody claim any address",
		`server.proxies = ["10.0.0.1/32"]`:              "unknown key",
		`limits.connections = 2`:                        "limits.connections must be from 16",
		`limits.requests_per_second = -1`:               "limits.requests_per_second must be",
		`limits.requests_per_second_per_address = 9000`: "which is 5000",
		`log.format = "xml"`:                            `use "text" or "json"`,
		`log.level = "loud"`:                            `log.level "loud"`,
	} {
		if _, err := loadText(t, minimalSettings+settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}

func TestOnlyThisMachineIsTrustedAndOnlyWithoutTLS(t *testing.T) {
	for settings, want := range map[string]string{
		``:                            "[127.0.0.1/32 ::1/128]",
		`server.trusted_proxies = []`: "[]",
		`server = { cert_file = "a", key_file = "b" }`:                "[]",
		`server.trusted_proxies = ["::ffff:10.0.0.5", "10.1.0.0/28"]`: "[10.0.0.5/32 10.1.0.0/28]",
	} {
		c, err := loadText(t, minimalSettings+settings)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(c.Server.Proxies); got != want {
			t.Errorf("%s: got %s, want %s", settings, got, want)
		}
	}
}

func TestEverySecretIsFoundForTheLogToHide(t *testing.T) {
	t.Setenv("RELAY_PASSWORD", "from the environment")
	c, err := loadText(t, minimalSettings+`
		smtp = { address = "127.0.0.1:25", from = "a@example.edu", username = "env:UNSET", password = "env:RELAY_PASSWORD" }
		pa = [{ zone = "main", kind = "http", address = "in a list", headers = { Key = "in a table" } }]`)
	if err != nil {
		t.Fatal(err)
	}
	got := slices.Sorted(slices.Values(c.Secrets()))
	if want := []string{"from the environment", "in a list", "in a table"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
