package triggers

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/config"
)

func flagOf(query, contentType, body string) TestFlag {
	request := httptest.NewRequest(http.MethodPost, "/triggers/panic?"+query, strings.NewReader(body))
	request.Header.Set("Content-Type", contentType)
	message, _ := messageOf(request)
	return message.Test
}

func TestAFlagIsReadInEveryFormatAndLetterCase(t *testing.T) {
	layouts := []struct{ contentType, body string }{
		{"", `{"%s": "%s"}`},
		{"", `[{"event": {"options": {"%s": "%s"}}}]`},
		{"", `{"payload": "{\"%s\": \"%s\"}"}`},
		{"", `{"%s": %s, "cut short`},
		{"", strings.Repeat(`{"a":`, 30) + `{"%s": "%s"}` + strings.Repeat("}", 30)},
		{form, `zone=3&%s=%s`},
		{form, `event%%5B%s%%5D=%s`},
		{form, `payload=%%7B%%22%s%%22%%3A%s%%7D`},
		{form, `pressed&%s=%s`},
		{"text/plain", `zone=3&%s=%s`},
		{"text/plain", "Panic button\r\n%s: %s\r\n"},
		{"text/xml", `<event><%[1]s>%[2]s</%[1]s></event>`},
		{"text/xml", `<event %s="%s"/>`},
		{"multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=\"%s\"\r\n\r\n%s\r\n--b--\r\n"},
	}
	values := map[string]TestFlag{
		"true": FlagSet, "1": FlagSet, "-1": FlagSet, "y": FlagSet, "on": FlagSet,
		"false": FlagOff, "0": FlagOff, "no": FlagOff, "null": FlagOff, "ture": FlagDoubtful, "": FlagDoubtful,
	}
	random := rand.New(rand.NewPCG(1, 2))
	anyCase := func(text string) string {
		return strings.Map(func(r rune) rune {
			if r >= 'a' && r <= 'z' && random.IntN(2) == 0 {
				return r - 'a' + 'A'
			}
			return r
		}, text)
	}
	for _, name := range []string{"test", "drill", "is_test", "drillmode"} {
		for value, want := range values {
			for _, layout := range layouts {
				body := fmt.Sprintf(layout.body, anyCase(name), anyCase(value))
				if got := flagOf("", layout.contentType, body); got != want {
					t.Errorf("%s: got %d, want %d", body, got, want)
				}
			}
			query := anyCase(name) + "=" + anyCase(value)
			if got := flagOf(query, "", ""); (got == FlagSet) != (want != FlagOff) {
				t.Errorf("?%s: got %d", query, got)
			}
		}
	}
}

func TestUnusualFlags(t *testing.T) {
	for _, c := range []struct {
		query, body string
		want        TestFlag
	}{
		{"test=0&test=1", "", FlagSet},
		{"a=b;drill=1", "", FlagSet},
		{"test=%zz", "", FlagSet},
		{"test=0", `{"drill": true}`, FlagSet},
		{"", `{"test": true, "test": false}`, FlagSet},
		{"", `{"notes": "` + strings.Repeat("x", MaxText) + `", "test": true}`, FlagSet},
		{"", `{"test": {}}`, FlagDoubtful},
		{"", `{"mode": "TEST"}`, FlagDoubtful},
		{"", "test", FlagDoubtful},
		{"latest=1", `{"last_test": "2026-01-05", "contest": true, "user": "test"}`, FlagOff},
		{"", `{"camera": "https://example.edu/?a=1&test=1", "place": "Testing Center"}`, FlagOff},
		{"", "Fire in the Testing Center\nLast test: May 1\nhttps://example.edu/?a=1&test=1\nThis is not a drill", FlagOff},
	} {
		if got := flagOf(c.query, "", c.body); got != c.want {
			t.Errorf("?%s with %.80q: got %d, want %d", c.query, c.body, got, c.want)
		}
	}
}

func TestAPlaceIsIgnoredOnlyOnPurpose(t *testing.T) {
	places := placeIndex{"bookstore": nil, "boiler house": nil, "test zone": nil, "test kitchen": nil}
	for _, c := range []struct {
		pattern, text string
		want          ignoreVerdict
	}{
		{"test", "Fire in TEST-KITCHEN", notIgnored},
		{"test", "Test of the Test Kitchen", ignored},
		{"test", "Fire in Test Zone", ignored},
		{"ok", "Fire in Bookstore", doubtful},
		{"ok", "Bookstore OK", ignored},
		{`\bboiler\s+house\b`, "Fire in Boiler House", ignored},
	} {
		var pattern config.Pattern
		if err := pattern.UnmarshalText([]byte(c.pattern)); err != nil {
			t.Fatal(err)
		}
		if got := newIgnoreRule(pattern, places).judge(c.text); got != c.want {
			t.Errorf("%q with %q: got %d, want %d", c.pattern, c.text, got, c.want)
		}
	}
}
