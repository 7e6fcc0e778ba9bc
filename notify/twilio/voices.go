package twilio

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/twilio/twilio-go/twiml"
	"golang.org/x/text/language"
)

// A voice is one of Twilio's text-to-speech voices. Twilio may fail to speak if the name and the locale do not match.
type voice struct{ locale, name string }

// builtInVoices has a voice at Twilio's standard price for each language, and for a few regions.
var builtInVoices = map[string]voice{
	"en":    {"en-US", "Polly.Joanna"},
	"en-GB": {"en-GB", "Polly.Amy"},
	"es":    {"es-MX", "Polly.Mia"}, // nearer than Spain's to the Spanish of a US campus
	"es-ES": {"es-ES", "Polly.Conchita"},
	"ar":    {"arb", "Polly.Zeina"},
	"bn":    {"bn-IN", "Google.bn-IN-Standard-C"},
	"de":    {"de-DE", "Polly.Marlene"},
	"el":    {"el-GR", "Google.el-GR-Standard-A"},
	"fil":   {"fil-PH", "Google.fil-PH-Standard-A"}, // Tagalog too
	"fr":    {"fr-FR", "Polly.Celine"},
	"gu":    {"gu-IN", "Google.gu-IN-Standard-C"},
	"he":    {"he-IL", "Google.he-IL-Standard-D"},
	"hi":    {"hi-IN", "Polly.Aditi"},
	"id":    {"id-ID", "Google.id-ID-Standard-A"},
	"it":    {"it-IT", "Polly.Carla"},
	"ja":    {"ja-JP", "Polly.Mizuki"},
	"ko":    {"ko-KR", "Polly.Seoyeon"},
	"nl":    {"nl-NL", "Polly.Lotte"},
	"pa":    {"pa-IN", "Google.pa-IN-Standard-A"},
	"pl":    {"pl-PL", "Polly.Ewa"},
	"pt":    {"pt-BR", "Polly.Camila"},
	"ro":    {"ro-RO", "Polly.Carmen"},
	"ru":    {"ru-RU", "Polly.Tatyana"},
	"ta":    {"ta-IN", "Google.ta-IN-Standard-C"},
	"te":    {"te-IN", "Google.te-IN-Standard-A"},
	"th":    {"th-TH", "Google.th-TH-Standard-A"},
	"tr":    {"tr-TR", "Polly.Filiz"},
	"uk":    {"uk-UA", "Google.uk-UA-Standard-A"},
	"vi":    {"vi-VN", "Google.vi-VN-Standard-A"},
	"yue":   {"yue-HK", "Google.yue-HK-Standard-A"},
	"zh":    {"cmn-CN", "Polly.Zhiyu"},
}

// Voices adds to or replaces the built-in voices. Each key is a locale as Twilio writes it, such as "es-US", and each value
// is the name of one of its voices, such as "Polly.Lupe". That voice then speaks the whole language.
type Voices map[string]string

// maxVoiceName is not in the pattern, where each repeat would hold its own table of letters, a megabyte in all.
const maxVoiceName = 64

var (
	localePattern    = regexp.MustCompile(`^(arb|[a-z]{2,3}-[A-Z]{2})$`)
	voiceNamePattern = regexp.MustCompile(`^[\pL\d._-]+$`)
)

func (v Voices) check() error {
	seen := make(map[string]string)
	for _, locale := range slices.Sorted(maps.Keys(v)) {
		if !localePattern.MatchString(locale) || !voiceNamePattern.MatchString(v[locale]) || len(v[locale]) > maxVoiceName {
			return fmt.Errorf("twilio: each entry of voices must be a locale and a voice from Twilio's list, such as %s",
				`es-US = "Polly.Lupe"`)
		}
		if other, taken := seen[baseLanguage(locale)]; taken {
			return fmt.Errorf("twilio: voices has both %s and %s, which are the same language: remove one", other, locale)
		}
		seen[baseLanguage(locale)] = locale
	}
	return nil
}

// Speaks reports whether a language, given as a BCP 47 tag, has a voice. Any other is read by the English one.
func (v Voices) Speaks(tag string) bool {
	_, found := v.find(tag)
	return found
}

func (v Voices) find(tag string) (voice, bool) {
	base := baseLanguage(tag)
	for locale, name := range v {
		if baseLanguage(locale) == base {
			return voice{locale, name}, true
		}
	}
	if regional, found := builtInVoices[language.Make(tag).String()]; found {
		return regional, true
	}
	builtIn, found := builtInVoices[base]
	return builtIn, found
}

// baseLanguage drops the region, and gives one code to a language that Twilio and rosters write differently.
func baseLanguage(tag string) string {
	base, _, _ := strings.Cut(strings.ToLower(tag), "-")
	switch base {
	case "arb":
		return "ar"
	case "cmn":
		return "zh"
	case "tl":
		return "fil"
	default:
		return base
	}
}

func (v Voices) say(text, tag string) twiml.VoiceSay {
	speaker, found := v.find(tag)
	if !found {
		speaker, _ = v.find(english.language)
	}
	return twiml.VoiceSay{Message: text, Language: speaker.locale, Voice: speaker.name}
}
