package contacts

import (
	"strings"

	"golang.org/x/text/language"
)

const defaultLanguage = "en"

// languageNames lists, for each code, its names in English, in Spanish and in itself.
var languageNames = map[string]string{
	"en": "English, inglés", "es": "Spanish, español, castellano, Castilian, esp, sp",
	"am": "Amharic", "ar": "Arabic, árabe, العربية", "ase": "American Sign Language, ASL", "bn": "Bengali, Bangla",
	"de": "German, alemán, Deutsch, ger", "el": "Greek", "fa": "Persian, Farsi, فارسی", "fil": "Filipino",
	"fr": "French, francés, français, fre", "gu": "Gujarati", "haw": "Hawaiian", "he": "Hebrew, עברית",
	"hi": "Hindi, हिन्दी", "hmn": "Hmong", "ht": "Haitian Creole, Haitian, Kreyòl", "hy": "Armenian",
	"id": "Indonesian", "it": "Italian, italiano", "ja": "Japanese, japonés, 日本語", "km": "Khmer, Cambodian",
	"ko": "Korean, coreano, 한국어", "lo": "Lao, Laotian", "my": "Burmese", "ne": "Nepali", "nl": "Dutch, Nederlands",
	"nv": "Navajo, Diné", "pa": "Punjabi, Panjabi", "pl": "Polish, polski", "prs": "Dari", "ps": "Pashto",
	"pt": "Portuguese, portugués, português", "ro": "Romanian", "ru": "Russian, ruso, русский", "sm": "Samoan",
	"so": "Somali", "sw": "Swahili", "ta": "Tamil", "te": "Telugu", "th": "Thai", "tl": "Tagalog",
	"tr": "Turkish, Türkçe",
	"uk": "Ukrainian, українська", "ur": "Urdu", "vi": "Vietnamese, Tiếng Việt", "yue": "Cantonese",
	"zh": "Chinese, Mandarin, Mandarin Chinese, chino, 中文, chi",
}

var languageCodes = func() map[string]string {
	codes := map[string]string{}
	for code, names := range languageNames {
		codes[code] = code
		for name := range strings.SplitSeq(names, ",") {
			codes[matchKey(name)] = code
		}
	}
	return codes
}()

// parseLanguage reads a name or a code, and drops any regional variant: "es-MX", "Spanish (Mexico)".
func parseLanguage(text string) (string, bool) {
	if end := strings.IndexAny(text, "-_("); end > 0 {
		text = text[:end]
	}
	name := matchKey(text)
	if code, ok := languageCodes[name]; ok {
		return code, true
	}
	base, err := language.ParseBase(name)
	return base.String(), err == nil && base.String() != "und"
}
