package templates

import (
	"fmt"
	"unicode/utf16"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
)

// maxSMS is the longest body that SMS vendors take, in UTF-16 units.
const maxSMS = 1600

// sms returns the text message, with warnings about what it costs to send.
func (c *composer) sms() (notify.Content, []string) {
	var warnings []string
	warn := func(format string, args ...any) {
		warnings = append(warnings, "The "+c.catalog.language+" text "+fmt.Sprintf(format, args...))
	}

	text := gsm.Fold(join(c.label, c.body()))
	if units := utf16.Encode([]rune(text)); len(units) > maxSMS {
		// Cutting it is better than refusing it: the email has all of it.
		text = clean(string(utf16.Decode(units[:maxSMS-len("...")]))) + "..."
		warn("is cut off at %d characters: shorten the detail.", maxSMS)
	} else {
		text = c.withSenderAndHint(text)
	}
	if gsm.NeedsUCS2(text) {
		warn("needs UCS-2, which fits 70 characters in a segment instead of 160: remove any emoji or symbols.")
	}
	if segments := gsm.Segments(text); segments > 1 {
		warn("takes %d segments, so reaching everyone takes %[1]d times as long: shorten it if you can.", segments)
	}
	return notify.Content{Text: text}, warnings
}

// withSenderAndHint adds the sender's name and a reply hint, as far as they fit without adding a segment. The hint is
// dropped first, because people do not trust a text with no sender.
func (c *composer) withSenderAndHint(bare string) string {
	names := []string{""}
	if c.draft.Sender != "" {
		names = []string{c.draft.Sender + ":", ""}
	}
	body, hints, segments := c.body(), append(c.replyHints(), ""), gsm.Segments(bare)
	for _, name := range names {
		for _, hint := range hints {
			text := gsm.Fold(join(c.label, name, body, hint))
			if gsm.Segments(text) <= segments && len(utf16.Encode([]rune(text))) <= maxSMS {
				return text
			}
		}
	}
	return bare
}

// replyHints returns the hints that suit the message, longest first.
func (c *composer) replyHints() []string {
	d, cat := c.draft, c.catalog
	switch {
	case d.Kind != Instruction || !d.Replies:
		return nil
	case d.Chain.Silent():
		return []string{cat.phrase("reply_silent"), cat.phrase("reply_silent_short")}
	case d.Chain.AsksForCards():
		return []string{cat.phrase("reply_cards"), cat.phrase("reply_cards_short"), cat.phrase("reply_short")}
	default:
		return []string{cat.phrase("reply"), cat.phrase("reply_short")}
	}
}
