package triggers

import (
	"strings"
	"testing"
	"unicode/utf8"
)

const form = "application/x-www-form-urlencoded"

var deep = strings.Repeat("[", 20) + strings.Repeat("]", 20)

var bodies = map[string]struct{ kind, raw, want string }{
	"nested JSON":            {"", `{"call": {"id": 12.0, "at": ["a", "b"], "x": null}}`, "call.id: 12.0\ncall.at: a\ncall.at: b"},
	"JSON in UTF-16":         {"application/json", "\xff\xfe{\x00\"\x00a\x00\"\x00:\x001\x00}\x00", "a: 1"},
	"broken JSON is text":    {"application/json", `{"a": `, `{"a": `},
	"too deep is text":       {"", deep, deep},
	"a form":                 {form, "a=x+y%0Ab:+c&b=100%&c=caf%E9", "a: x y b: c\nb: 100%\nc: café"},
	"text posted as a form":  {form, "Fire & smoke, zone=3", "Fire & smoke, zone=3"},
	"a declared charset":     {"text/plain; charset=iso-8859-2", "\xa3", "Ł"},
	"test: false is no test": {"", `{"test": false}`, "test: false"},
}

func TestReadBody(t *testing.T) {
	for name, c := range bodies {
		t.Run(name, func(t *testing.T) {
			if got := readBody(c.kind, []byte(c.raw)); got != (Message{Text: c.want}) {
				t.Errorf("got %+v, want %q", got, c.want)
			}
		})
	}
}

func FuzzReadBody(f *testing.F) {
	for _, c := range bodies {
		f.Add(c.kind, []byte(c.raw))
	}
	f.Fuzz(func(t *testing.T, kind string, raw []byte) {
		got := readBody(kind, raw)
		if !utf8.ValidString(got.Text) {
			t.Fatalf("got %+v", got)
		}
	})
}
