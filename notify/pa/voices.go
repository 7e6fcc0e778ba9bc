package pa

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tocsin/tocsin/internal/format/spoken"
)

// preferredVoiceTimeout leaves espeak-ng time to stand in before a detail is given up on.
const preferredVoiceTimeout = 2500 * time.Millisecond

// The default synthesizers. BenchmarkVoices compares them with the others that Debian has.
var (
	// espeak is given no -m, so it reads SSML tags out as words. "-b 1" says that the text is UTF-8.
	espeak = synthesizer{
		command: []string{"espeak-ng", "-v", "{language}", "-s", "180", "-b", "1", "--stdin", "--stdout"},
		voices:  map[string]string{"en": "en-us", "es": "es-419", "es-mx": "es-419", "es-us": "es-419"},
	}
	// flite speaks only English. It cannot write to a pipe when it reads its text from one, so the text is an argument.
	flite = synthesizer{command: []string{"flite", "-voice", "rms", "-o", "/dev/stdout", "-t"}, asciiArgument: true}
)

// speak returns an utterance in µ-law. Unless the site has its own command, English is spoken by flite, which is
// clearer, and by espeak-ng if flite is missing, fails or is slow.
func (e *speechEngine) speak(ctx context.Context, u utterance) ([]byte, error) {
	u.text = spoken.Text(u.language, u.text)
	if e.english != nil && slices.Contains([]string{"en", "en-us"}, strings.ToLower(u.language)) {
		if sound, err := e.speakEnglish(ctx, u); err == nil {
			return sound, nil
		}
	}
	return e.synthesizer.synthesize(ctx, u)
}

func (e *speechEngine) speakEnglish(ctx context.Context, u utterance) ([]byte, error) {
	if e.synthesizer.installed() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, e.preferredTimeout)
		defer cancel()
	}
	return e.english.synthesize(ctx, u)
}

var typography = strings.NewReplacer(
	"&", " and ", "’", "'", "‘", "'", "“", `"`, "”", `"`, "—", ", ", "–", " - ", "ñ", "ny", "Ñ", "Ny")

// toASCII keeps the letters under any accents, which flite would otherwise skip.
func toASCII(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r <= unicode.MaxASCII:
			return r
		case unicode.Is(unicode.Mn, r):
			return -1
		default:
			return ' '
		}
	}, norm.NFKD.String(typography.Replace(text)))
}
