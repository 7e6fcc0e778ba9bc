package gsm

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestAlphabetIsComplete(t *testing.T) {
	// Of 128 codes, one is the escape to the extension table.
	if got := utf8.RuneCountInString(basic); got != 127 {
		t.Errorf("the basic alphabet has %d characters, want 127", got)
	}
}

func TestSegments(t *testing.T) {
	a := func(n int) string { return strings.Repeat("a", n) }
	tests := []struct {
		name, text string
		want       int
	}{
		{"an empty text is still sent", "", 1},
		{"160 septets fit one", a(160), 1},
		{"161 take two", a(161), 2},
		{"parts hold 153", a(306), 2},
		{"307 take three", a(307), 3},
		{"Spanish letters in GSM-7 cost one", a(155) + "éñü¡¿", 1},
		{"an extension character fits as two", a(158) + "€", 1},
		{"an extension character does not fit as one", a(159) + "[", 2},
		{"an extension character is not split", a(152) + "€" + a(152), 3},
		{"70 fit in UCS-2", a(69) + "á", 1},
		{"one odd character converts the whole text", a(70) + "á", 2},
		{"UCS-2 parts hold 67", a(133) + "á", 2},
		{"135 in UCS-2 take three", a(134) + "á", 3},
		{"an extension character costs one in UCS-2", a(68) + "€á", 1},
		{"an emoji costs two", a(69) + "🚨", 2},
		{"an emoji is not split", a(66) + "🚨" + a(66), 3},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := Segments(tt.text); got != tt.want {
				t.Errorf("got %d segments, want %d", got, tt.want)
			}
		})
	}
}

func TestFold(t *testing.T) {
	tests := []struct{ name, text, want string }{
		{"plain text is untouched", "Lockdown! {Room} 4\n€5", "Lockdown! {Room} 4\n€5"},
		{"quotes become straight", "“Don’t” «go» `in`", `"Don't" "go" 'in'`},
		{"dashes and the ellipsis become plain", "9–5 — wait…", "9-5 - wait..."},
		{"odd spaces become spaces", "10\u202fa.m.\u00a0in\tB", "10 a.m. in B"},
		{"zero-width characters go", "\ufeffLock\u200bdo\u200dw\u00adn", "Lockdown"},
		{"accents outside GSM-7 go", "Está aquí, acción, Ú, ç", "Esta aqui, accion, U, c"},
		{"accents inside GSM-7 stay", "¡Sí! ¿Qué año, pingüino?", "¡Si! ¿Qué año, pingüino?"},
		{"a combining accent joins its letter", "an\u0303o", "año"},
		{"letters with no plain form get a lookalike", "Łódź Hawaiʻi", "Lodz Hawai'i"},
		{"another script keeps its letters", "Укройтесь — café, aquí", "Укройтесь - café, aquí"},
		{"Persian keeps its joiner", "می\u200cروم", "می\u200cروم"},
		{"accents stay when an emoji forces UCS-2", "Aquí 🚨", "Aquí 🚨"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := Fold(tt.text); got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestFoldIsIdempotent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	trickyText := []rune("aen ’—…áéñłЖ🚨\u0301\u0303\u0323\u200b\u200d\u00a0\u2000\u1fef\u2126")
	for range 20000 {
		text := make([]rune, random.IntN(10))
		for i := range text {
			text[i] = trickyText[random.IntN(len(trickyText))]
			if random.IntN(8) == 0 {
				text[i] = random.Int32N(0x3000)
			}
		}
		once := Fold(string(text))
		if twice := Fold(once); twice != once {
			t.Fatalf("%+q folds to %+q, then to %+q", string(text), once, twice)
		}
	}
}
