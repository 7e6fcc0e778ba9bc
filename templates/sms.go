package templates

import (
	"fmt"
	"unicode/utf16"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
)

// maxSMS is the longest body that Twilio takes, in UTF-16 units.
const maxSMS = 1600

// sms returns the text message, with warnings about what it costs to send.
func (w *wording) sms() (notify.Content, []string) {
	var warnings []string
	warn := func(format string, args ...any) {
		warnings = append(warnings, "The "+w.script.language+" text "+fmt.Sprintf(format, args...))
	}

	text := gsm.Fold(join(w.label, w.body()))
	if units := utf16.Encode([]rune(text)); len(units) > maxSMS {
		// Cutting it is better than refusing it: the email has all of it.
		text = clean(string(utf16.Decode(units[:maxSMS-len("...")]))) + "..."
		warn("is cut off at %d characters: shorten the detail.", maxSMS)
	} else {
		text = w.withExtras(text)
	}
	if gsm.NeedsUCS2(text) {
		warn("needs UCS-2, which fits 70 characters in a segment instead of 160: remove any emoji or symbols.")
	}
	if segments := gsm.Segments(text); segments > 1 {
		warn("takes %d segments, so reaching everyone takes %[1]d times as long: shorten it if you can.", segments)
	}
	return notify.Content{Text: text}, warnings
}

// withExtras adds the sender's name and a reply hint as far as they add no
// segment. The hint gives way first, since a text from nobody is not believed.
func (w *wording) withExtras(bare string) string {
	names := []string{""}
	if w.draft.Sender != "" {
		names = []string{w.draft.Sender + ":", ""}
	}
	body, hints, segments := w.body(), append(w.replyHints(), ""), gsm.Segments(bare)
	for _, name := range names {
		for _, hint := range hints {
			text := gsm.Fold(join(w.label, name, body, hint))
			if gsm.Segments(text) <= segments && len(utf16.Encode([]rune(text))) <= maxSMS {
				return text
			}
		}
	}
	return bare
}

// replyHints returns the hints that suit the message, longest first.
func (w *wording) replyHints() []string {
	d, s := w.draft, w.script
	switch {
	case d.Kind != Instruction || !d.Replies:
		return nil
	case d.Chain.Silent():
		return []string{s.phrase("reply_silent"), s.phrase("reply_silent_short")}
	case d.Chain.AsksForCards():
		return []string{s.phrase("reply_cards"), s.phrase("reply_cards_short"), s.phrase("reply_short")}
	default:
		return []string{s.phrase("reply"), s.phrase("reply_short")}
	}
}
