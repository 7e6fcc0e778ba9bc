package replyparse

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
)

const rounds = 500

// A generator makes the same random choices on every run.
type generator struct{ *rand.Rand }

func newGenerator() generator { return generator{rand.New(rand.NewPCG(1, 2))} }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

// restyle changes the case of letters and the kind and amount of space.
func (g generator) restyle(text string) string {
	var out strings.Builder
	for _, r := range " " + text + " " {
		switch {
		case r == ' ':
			out.WriteString(g.pick(" ", "  ", "\t", "\n", "\u00a0", " \r\n"))
		case g.IntN(2) == 0:
			out.WriteRune(unicode.ToUpper(r))
		default:
			out.WriteRune(unicode.ToLower(r))
		}
	}
	return out.String()
}

func phrasesOf(categories ...category) []string {
	var phrases []string
	for phrase, s := range vocabulary.categories {
		if slices.Contains(categories, s) {
			phrases = append(phrases, phrase)
		}
	}
	slices.Sort(phrases)
	return phrases
}

// examples returns the short texts of both tables.
func examples() []string {
	var texts []string
	for _, c := range alertRules {
		texts = append(texts, c.texts...)
	}
	for _, c := range calloutRules {
		texts = append(texts, c.texts...)
	}
	return slices.DeleteFunc(texts, func(text string) bool { return len(text) > maxText/4 })
}

func TestNegatingASafePhraseNeverAcknowledges(t *testing.T) {
	d, well, filler := newGenerator(), phrasesOf(safe, green), phrasesOf(harmless, place, preposition)
	for range rounds {
		words := []string{d.pick(filler...), d.pick(well...), d.pick(filler...)}
		if text := strings.Join(words, " "); !ParseAlertReply(text).Acknowledges() {
			continue // two phrases met to form a third, such as "the green"
		}
		not := d.pick("not", "no", "never", "don't", "isn’t", "ain't", "nunca", "ni", "un", "non", "👎", "❌")
		text := strings.Join(slices.Insert(words, d.IntN(len(words)+1), not), d.pick(" ", ", ", "-", "... "))
		if got := ParseAlertReply(d.restyle(text)); got.Acknowledges() {
			t.Errorf("Alert(%q) = %s", text, got)
		}
	}
}

func TestDangerIsHeardWhateverComesBeforeIt(t *testing.T) {
	d, texts, helpPhrases := newGenerator(), examples(), phrasesOf(danger, red, injury)
	endsInsideQuote := func(text string) bool { return strings.Count(text, "“") > strings.Count(text, "”") }
	texts = slices.DeleteFunc(texts, endsInsideQuote)
	for range rounds {
		text := d.pick(texts...) + ". " + d.pick(helpPhrases...)
		if got := ParseAlertReply(text); !got.NeedsHelp() {
			t.Errorf("Alert(%q) = %s", text, got)
		}
		if got, ok := ParseCalloutReply(text); ok {
			t.Errorf("Callout(%q) = %+v", text, got)
		}
	}
}

// A capital can mark a name, and so make a reply understood. It must never hide or invent a request for help.
func TestCaseAndSpacingChangeNoRequestForHelp(t *testing.T) {
	d, texts := newGenerator(), examples()
	for range rounds {
		text := d.pick(texts...)
		restyled := d.restyle(text)
		if got, want := ParseAlertReply(restyled), ParseAlertReply(text); got != want && (got.NeedsHelp() || want != Unclear) {
			t.Errorf("Alert(%q) = %s, but Alert(%q) = %s", restyled, got, text, want)
		}
		got, _ := ParseCalloutReply(restyled)
		if want, _ := ParseCalloutReply(text); got != want {
			t.Errorf("Callout(%q) = %+v, but Callout(%q) = %+v", restyled, got, text, want)
		}
	}
}

func TestAnAcceptanceIsReadAsItWasWritten(t *testing.T) {
	d := newGenerator()
	for range rounds {
		minutes := 1 + d.IntN(600)
		want := Answer{Verb: Accept, Code: string(rune('A' + d.IntN(26))), Quantity: 1 + d.IntN(50)}
		want.ETA = time.Duration(minutes) * time.Minute
		quantity := fmt.Sprintf(d.pick("x%d", "%d units"), want.Quantity)
		if want.Code == "X" {
			quantity = fmt.Sprintf("x%d", want.Quantity) // "1 x 3 units" is a quantity with no code
		}
		inHours := fmt.Sprintf("eta %dh%02d", minutes/60, minutes%60)
		eta := d.pick(fmt.Sprint(minutes), fmt.Sprintf("%d min", minutes), inHours)
		text := d.restyle(fmt.Sprintf(d.pick("1%s %s %s", "yes %s, %s, %s", "%s1 %s %s"), want.Code, quantity, eta))
		if got, _ := ParseCalloutReply(text); got != want {
			t.Errorf("Callout(%q) = %+v, want %+v", text, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range examples() {
		f.Add(text)
	}
	codePattern := regexp.MustCompile(`^[A-Z]?$`)
	f.Fuzz(func(t *testing.T, text string) {
		meaning := ParseAlertReply(text)
		if IsYes(text) && meaning != Safe {
			t.Errorf("a yes is %s", meaning)
		}
		if got := ParseAlertReply("not ok. " + text); !got.NeedsHelp() {
			t.Errorf("after \"not ok\" it is %s", got)
		}
		answer, ok := ParseCalloutReply(text)
		if ok && (meaning.NeedsHelp() || meaning == Stop) || ok == (answer == Answer{}) {
			t.Errorf("it is %s, and the answer is %+v, %t", meaning, answer, ok)
		}
		inBounds := 0 <= answer.ETA && answer.ETA <= maxETA && answer.Quantity <= maxQuantity
		if !inBounds || !codePattern.MatchString(answer.Code) {
			t.Errorf("the answer %+v is out of bounds", answer)
		}
	})
}
