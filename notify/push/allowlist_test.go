package push

import (
	"encoding/base64"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"
)

// These tests only parse. None makes a request.

func TestWhichEndpointsAreAllowed(t *testing.T) {
	list := must(NewAllowlist([]string{"http://127.0.0.1:9002", "https://Push.Example.edu:443/"}))
	for endpoint, want := range map[string]string{
		"https://fcm.googleapis.com/fcm/send/a:b":               "Google",
		"https://FCM.googleapis.com:443/wp/a":                   "Google",
		"https://web.push.apple.com/QAb":                        "Apple",
		"https://updates.push.services.mozilla.com/wpush/v2/gA": "Mozilla",
		"https://wns2-by3p.notify.windows.com/w/?token=B%2b":    "Microsoft",
		"http://127.0.0.1:9002/push/1":                          "127.0.0.1:9002",
		"https://push.example.edu/1":                            "push.example.edu",

		"": "", "push": "", "//fcm.googleapis.com/a": "", "https:fcm.googleapis.com": "",
		"http://fcm.googleapis.com/a":                     "",
		"https://fcm.googleapis.com:8443/a":               "",
		"https://fcm.googleapis.com.example.org/a":        "",
		"https://fcm.googleapis.com@example.org/a":        "",
		"https://user@fcm.googleapis.com/a":               "",
		"https://example.org#.push.apple.com":             "",
		"https://example.org\\.push.apple.com/":           "",
		"https://notpush.apple.com/a":                     "",
		"https://.push.apple.com/a":                       "",
		"https://storage.googleapis.com/a":                "",
		"https://fcm.googleapis.com/a\r\nHost: elsewhere": "",
		"http://127.0.0.1:9003/push/1":                    "",
		"http://127.0.0.1:90021/push/1":                   "",
		"https://127.0.0.1:9002/push/1":                   "",
		"http://push.example.edu/1":                       "",

		"https://fcm.googleapis.com/" + strings.Repeat("a", MaxEndpoint): "",
	} {
		if got, err := list.Service(endpoint); got != want || (err == nil) != (want != "") {
			t.Errorf("%.80q is at %q (%v), want %q", endpoint, got, err, want)
		}
	}
}

func TestNoMixtureOfPartsLeadsToAnotherHost(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 2))
	parts := []string{
		"fcm.googleapis.com", ".push.apple.com", "example.org", "web", "@", ":", "443", "/", "?", "#", ".", "[", "]", "%2f",
	}
	allowed := 0
	for range 20_000 {
		endpoint := "https://"
		for range 1 + random.IntN(5) {
			endpoint += parts[random.IntN(len(parts))]
		}
		if _, err := (Allowlist{}).Service(endpoint); err == nil {
			allowed++
			u := must(url.Parse(endpoint))
			known := u.Hostname() == "fcm.googleapis.com" || strings.HasSuffix(u.Hostname(), ".push.apple.com")
			if !known || u.Port() != "" && u.Port() != "443" {
				t.Fatalf("%q is allowed", endpoint)
			}
		}
	}
	if allowed < 100 {
		t.Errorf("only %d were allowed", allowed)
	}
}

func TestBadSettingsNameTheFix(t *testing.T) {
	for _, origin := range []string{
		"", "push.example.edu", "https://push.example.edu/a", "https://*.example.edu", "http://example.edu",
	} {
		if _, err := NewAllowlist([]string{origin}); err == nil || !strings.Contains(err.Error(), "https") {
			t.Errorf("the origin %q gives %v", origin, err)
		}
	}
	for contact, good := range map[string]bool{
		"mailto:police@example.edu": true, "https://example.edu/police": true,
		"": false, "police@example.edu": false, "mailto: police@example.edu": false, "mailto:Police <a@example.edu>": false,
		"http://example.edu": false, "mailto:it@localhost": false, "mailto:it@college.local": false, "https://a.invalid": false,
	} {
		if err := CheckContact(contact); (err == nil) != good {
			t.Errorf("the contact %q gives %v", contact, err)
		}
	}
}

func TestKeysAreReadInEitherBase64AndChecked(t *testing.T) {
	public := must(ParseKey(must(GenerateSecret()))).Public()
	point, auth := must(base64URL.DecodeString(public)), "BTBZMqHH6r4Tts7J_aSIgg"
	standard := base64.StdEncoding.EncodeToString(point)
	point[64]++
	for keys, good := range map[SubscriptionKeys]bool{
		{public, auth}: true, {standard, "BTBZMqHH6r4Tts7J/aSIgg=="}: true,
		{}: false, {public, auth[:20]}: false, {public[:80], auth}: false, {base64URL.EncodeToString(point), auth}: false,
	} {
		if err := keys.Check(); (err == nil) != good {
			t.Errorf("%v gives %v", keys, err)
		}
	}
}
