package templates

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/net/html"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// trickyText holds pieces of text that could break out of where they are put. None is a placeholder.
var trickyText = []string{
	"LIVE", "not a drill", " ", ". ", "\r\n", "\x00", "\u202e", "’", "á", "Ж", "🔥", "&", "&amp;", `"`, "'",
	"<script>alert(1)</script>", "</p>", `<img src="x">`, "<!--", LinkMark,
}

// A generator produces random text, drafts and libraries from a seed.
type generator struct{ *rand.Rand }

func pick[T any](g generator, from ...T) T { return from[g.IntN(len(from))] }

func (g generator) text(limit int) string {
	piece := pick(g, trickyText...)
	inOneRun := g.IntN(4) == 0
	text := pick(g, "a", "DRILL")
	for size := g.IntN(limit); utf8.RuneCountInString(text+piece) <= size; {
		text += piece
		if !inOneRun {
			piece = pick(g, trickyText...)
		}
	}
	return text
}

func (g generator) draft() Draft {
	d := Draft{
		Kind:         pick(g, Instruction, Update, Release, Retraction, DrillEnded, Advisory),
		Places:       []string{g.text(80), g.text(80)},
		Detail:       g.text(maxDetail),
		Translations: []Translation{{"es", g.text(maxDetail)}},
		Sender:       g.text(80),
		Drill:        pick(g, true, false),
		EndsDrill:    pick(g, true, false),
		Replies:      true,
		Link:         pick(g, true, false),
	}
	chains := []protocols.Chain{
		hold, lockdown, evacuateTo(g.text(maxPhrase)), shelterFor(g.text(maxPhrase), g.text(maxPhrase)),
	}
	if d.Kind != Advisory {
		d.Chain = pick(g, chains...)
	}
	for range g.IntN(3) {
		d.StillInForce = append(d.StillInForce, Standing{pick(g, chains...), []string{g.text(80)}})
	}
	return d
}

// library overrides every fixed entry, in both shipped languages and in a new one.
func (g generator) library(t *testing.T) *Library {
	entries := shipped(t).catalogs[0].entries
	var files []string
	for _, name := range []string{"en.toml", "es.toml", "vi.toml"} {
		var toml strings.Builder
		for _, k := range sortedKeys(entries) {
			text := strings.ReplaceAll(g.text(40), "\x00", "")
			for _, blank := range entries[k].blanks() {
				text += " {" + blank + "}"
			}
			toml.WriteString(string(k) + " = " + strconv.Quote(text) + "\n")
		}
		files = append(files, name, toml.String())
	}
	l, err := Load(folder(files...))
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// forAnyVersion calls check with every version of many made-up drafts, under made-up libraries.
func forAnyVersion(t *testing.T, check func(Draft, Version)) {
	g := generator{rand.New(rand.NewPCG(27, 93))}
	for _, l := range []*Library{shipped(t), g.library(t), g.library(t)} {
		for range 30 {
			d := g.draft()
			for _, v := range render(t, l, d).Versions {
				check(d, v)
			}
		}
	}
}

// read returns what a mail client would show of a page, and the elements that it would make.
func read(t *testing.T, page string) (text string, elements []string) {
	root, err := html.Parse(strings.NewReader(page))
	if err != nil {
		t.Fatal(err)
	}
	for node := range root.Descendants() {
		if node.Type == html.TextNode {
			text += node.Data
		} else {
			elements = append(elements, node.Data)
		}
	}
	return strings.TrimSpace(text), elements
}

func TestDrillComesFirstWhateverTheWords(t *testing.T) {
	forAnyVersion(t, func(d Draft, v Version) {
		if !d.Drill {
			return
		}
		texts := []string{v.Content.Text}
		if v.Channel == notify.Email {
			shown, _ := read(t, v.Content.HTML)
			texts = append(texts, v.Content.Subject, shown)
		}
		if v.Channel == notify.PA {
			first := v.Content.Phrases[0]
			if first.Optional || first.Recording != "drill" {
				t.Fatalf("the first phrase is %+v", first)
			}
			texts = append(texts, first.Text)
		}
		for _, text := range texts {
			if !strings.HasPrefix(text, "DRILL.") && !strings.HasPrefix(text, "DRILL / ") {
				t.Fatalf("a %s by %s in %s begins %.40q", d.Kind, v.Channel, v.Content.Language, text)
			}
		}
	})
}

func TestTextStaysTextInEmail(t *testing.T) {
	layout := strings.Fields("html head meta body div h1 p a")
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), "") }
	forAnyVersion(t, func(d Draft, v Version) {
		if v.Channel != notify.Email {
			return
		}
		shown, elements := read(t, v.Content.HTML)
		for _, element := range elements {
			if !slices.Contains(layout, element) {
				t.Fatalf("text became the element %q in\n%s", element, v.Content.HTML)
			}
		}
		if v.Content.Language == english && !strings.Contains(squeeze(shown), squeeze(asSentence(clean(d.Detail)))) {
			t.Fatalf("the detail %q is shown as %q", d.Detail, shown)
		}
		if strings.ContainsAny(v.Content.Subject, "\r\n") {
			t.Fatalf("the subject is %q", v.Content.Subject)
		}
	})
}

func TestEveryVersionKeepsItsLimits(t *testing.T) {
	forAnyVersion(t, func(d Draft, v Version) {
		all := v.Content.Subject + "\n" + v.Content.Text + "\n" + v.Content.HTML
		if !utf8.ValidString(all) || strings.ContainsAny(all, "\x00\r\u202e") {
			t.Fatalf("%s is not clean: %q", v.Channel, all)
		}
		links := 0
		if v.Channel == notify.Email && d.Link && (d.Kind == Instruction || d.Kind == Update) {
			links = 2
		}
		if got := strings.Count(all, LinkMark); got != links {
			t.Fatalf("%s has %d links, want %d: %q", v.Channel, got, links, all)
		}
		if units := len(utf16.Encode([]rune(v.Content.Text))); v.Channel == notify.SMS && units > 1600 {
			t.Fatalf("a text has %d characters", units)
		}
		for line := range strings.Lines(v.Content.Text + v.Content.HTML) {
			if v.Channel == notify.Email && len(line) >= 900 {
				t.Fatalf("an email has a line of %d bytes", len(line))
			}
		}
	})
}
