package templates

import (
	"cmp"
	"html"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A Reminder is what one recipient must be told along with a message, because of what else is in force.
// Its words do not count under the 27/9/3 rule.
type Reminder struct {
	// First is the recipient's own instruction. It comes before the message, with its directive.
	First []Standing
	// Also is named after the message.
	Also []Standing
	// Own is set if one of Also is the recipient's own instruction. The directive of an Evacuate or Shelter then follows it,
	// in a text only if it adds no segment.
	Own protocols.Chain
	// Exceptions is as in a Draft.
	Exceptions []Standing
	// Elsewhere marks the message as an instruction for other places than those of First.
	Elsewhere bool
	// StayAway names the locked places that the recipient is outside of. A text has it only if it adds no segment.
	StayAway []string
	// Places are those of the Draft. If OwnPlaces is set, it takes their place in the message, with a count of the rest.
	Places, OwnPlaces []string
	// Sender and Wordings are those of the Draft and the Message, if there were any. With
	// them, a text gives up its reply hint, and then the sender's name, to save a segment.
	Sender   string
	Wordings []Wording
}

// reminderText is a Reminder in one language.
type reminderText struct {
	first, also string
	// headline is first without its directive, and link is what joins first to the message.
	headline, link string
}

// Remind adds a reminder to content that is ready to send.
func (l *Library) Remind(channel notify.Kind, content notify.Content, r Reminder) notify.Content {
	cat := l.catalogOrEnglish(content.Language)
	r, content = r.withOwnPlaces(cat, content)
	text := r.in(cat)
	switch channel {
	case notify.SMS:
		content.Text = r.sms(cat, content)
	case notify.Email:
		return r.email(cat, content)
	case notify.PA:
		return l.remindSpeaker(content, r)
	default:
		content.Text = join(text.first, text.link, content.Text, text.also, r.stayAway(cat, "stay_away"))
	}
	return content
}

// WithDirective puts what people must do before a message, for a reader who may not have had the instruction.
func (l *Library) WithDirective(content notify.Content, chain protocols.Chain) notify.Content {
	cat := l.catalogOrEnglish(content.Language)
	if directive := cat.directive(Standing{Chain: chain}.step()); directive != "" && !content.Drill {
		content.Text = directive + " " + content.Text
	}
	return content
}

// WithEarlier puts an action's earlier updates, newest first, and then its directive below an update's email.
// Each is marked as earlier, because what came after it may have changed it.
func (l *Library) WithEarlier(content notify.Content, updates []string, chain protocols.Chain) notify.Content {
	update, rest, _ := strings.Cut(content.Text, "\n\n")
	blocks, cat := []string{update}, l.catalogOrEnglish(content.Language)
	for _, text := range updates {
		blocks = append(blocks, l.Earlier(content.Language, text))
	}
	if directive := cat.directive(Standing{Chain: chain}.step()); directive != "" && !content.Drill {
		blocks = append(blocks, l.Earlier(content.Language, directive))
	}
	content.Text = strings.Join(append(blocks, rest), "\n\n")
	return content
}

// Earlier marks a message as older than the one above it.
func (l *Library) Earlier(language, text string) string {
	return join(l.catalogOrEnglish(language).phrase("earlier"), text)
}

func (l *Library) catalogOrEnglish(language string) *catalog {
	return l.catalogs[max(slices.Index(l.Languages(), language), 0)]
}

func (r Reminder) in(cat *catalog) (text reminderText) {
	for _, standing := range r.First {
		text.headline = join(text.headline, cat.stillInForce([]Standing{standing}, r.Exceptions, maxPlaceCharsInHeadline))
		sentence := cat.stillInForce([]Standing{standing}, r.Exceptions, maxPlaceCharsInText)
		text.first = join(text.first, sentence, cat.directive(standing.step()))
	}
	if len(r.First) > 0 && r.Elsewhere {
		text.link = cat.phrase("elsewhere")
	}
	for _, action := range actionsBySeverity {
		if same := withAction(r.Also, action); len(same) > 0 {
			text.also = join(text.also, cat.stillInForce(same, r.Exceptions, maxPlaceCharsInText))
		}
		if own := (Standing{Chain: r.Own}); r.Own.AsksForCards() && own.action() == action {
			text.also = join(text.also, cat.directive(own.step()))
		}
	}
	return text
}

func (r Reminder) stayAway(cat *catalog, phrase string) string {
	if len(r.StayAway) == 0 {
		return ""
	}
	return cat.phrase(phrase, Fill{placeBlank, cat.places(r.StayAway, maxPlaceCharsInText)})
}

// sms returns the fullest text that takes no more segments than the shortest would.
func (r Reminder) sms(cat *catalog, content notify.Content) string {
	text, withoutDirective := r.in(cat), r
	withoutDirective.Own = nil
	also := withoutDirective.in(cat).also
	around := func(name, body, last string) string {
		return gsm.Fold(join(name, text.first, text.link, body, last))
	}
	bare, name := content.Text, ""
	if i := slices.IndexFunc(r.Wordings, func(w Wording) bool { return w.Language == content.Language }); i >= 0 {
		bare = r.Wordings[i].Text
		if r.Sender != "" && !content.Drill {
			name = clean(r.Sender) + ":"
		}
	}
	shortest := around("", bare, also)
	if excess := utf16Length(shortest) - maxSMS; excess > 0 {
		units := utf16.Encode([]rune(gsm.Fold(bare)))
		return around("", clean(string(utf16.Decode(units[:max(len(units)-excess-len("..."), 0)])))+"...", also)
	}

	stayAway := r.stayAway(cat, "stay_away_short")
	for _, last := range slices.Compact([]string{join(text.also, stayAway), join(also, stayAway), text.also, also}) {
		candidates := []string{around(name, bare, last)}
		if text.first == "" { // otherwise the sender's name would land in the middle
			candidates = slices.Insert(candidates, 0, around("", content.Text, last))
		}
		for _, candidate := range candidates {
			if gsm.Segments(candidate) <= gsm.Segments(shortest) && utf16Length(candidate) <= maxSMS {
				return candidate
			}
		}
	}
	return shortest
}

func utf16Length(text string) int { return len(utf16.Encode([]rune(text))) }

func (r Reminder) email(cat *catalog, content notify.Content) notify.Content {
	text := r.in(cat)
	after := join(text.also, r.stayAway(cat, "stay_away"))
	content.Subject = truncate(join(text.headline, text.link, content.Subject), maxSubject)

	// The first paragraph is the message. The link and the sender's name follow it.
	message, rest, _ := strings.Cut(strings.TrimSuffix(content.Text, "\n"), "\n\n")
	blocks := []string{text.first, join(text.link, message), after, rest}
	blocks = slices.DeleteFunc(blocks, func(block string) bool { return block == "" })
	content.Text = breakLongLines(strings.Join(blocks, "\n\n") + "\n")

	if text.first != "" {
		style := "padding:20px;font-size:26px;line-height:1.2;font-weight:bold;color:#fff;background:" +
			string(actionColors[r.First[0].action()])
		lead := paragraph(style, text.first) + paragraph("font-weight:bold", text.link)
		content.HTML = strings.Replace(content.HTML, "<div", lead+"<div", 1)
	}
	content.HTML = breakLongLines(insertAfterMessage(content.HTML, paragraph("font-weight:bold", after)))
	return content
}

func paragraph(style, text string) string {
	if text == "" {
		return ""
	}
	return `<p dir="auto" style="max-width:600px;box-sizing:border-box;margin:20px auto;padding:0 20px;` + style + "\">\n" +
		html.EscapeString(text) + "\n</p>\n"
}

// insertAfterMessage puts a block before the link of an email, or else before the sender's name, or else last.
func insertAfterMessage(page, block string) string {
	for _, next := range []string{"<p style=\"margin:20px\">\n<a ", `<p style="margin:20px;font-size`, "</div>\n</body>"} {
		if at := strings.Index(page, next); at >= 0 {
			return page[:at] + block + page[at:]
		}
	}
	return page
}

// remindSpeaker adds the reminder to each language of an announcement. It is optional,
// since a site with recordings and no synthesizer must still hear the instruction.
func (l *Library) remindSpeaker(content notify.Content, r Reminder) notify.Content {
	var phrases []notify.Phrase
	say := func(text, language string) {
		if text != "" {
			phrases = append(phrases, notify.Phrase{Text: text, Language: language, Optional: true})
		}
	}
	for i, phrase := range content.Phrases {
		cat := l.catalogOrEnglish(cmp.Or(phrase.Language, content.Language))
		_, own := r.withOwnPlaces(cat, notify.Content{Text: phrase.Text})
		phrase.Text = own.Text
		text := r.in(cat)
		if i == 0 || content.Phrases[i-1].Language != phrase.Language {
			say(join(text.first, text.link), phrase.Language)
		}
		phrases = append(phrases, phrase)
		if i == len(content.Phrases)-1 || content.Phrases[i+1].Language != phrase.Language {
			say(text.also, phrase.Language)
		}
	}
	content.Phrases, content.Text = phrases, ""
	for _, phrase := range phrases {
		content.Text = join(content.Text, phrase.Text)
	}
	return content
}

// step returns the step that people are left in. In a chain with a Lockdown it is that, since they may be hiding.
func (s Standing) step() protocols.Step {
	if s.Chain.Silent() {
		return protocols.Step{Action: protocols.Lockdown}
	}
	return s.Chain[len(s.Chain)-1]
}

func (s Standing) action() protocols.Action { return s.step().Action }

func withAction(all []Standing, action protocols.Action) []Standing {
	return slices.DeleteFunc(slices.Clone(all), func(s Standing) bool { return s.action() != action })
}

// stillInForce is the sentence that says where an action continues.
func (cat *catalog) stillInForce(same, exceptions []Standing, maxChars int) string {
	name := Fill{"action", cat.action(same[0].action(), "name")}
	return cat.phrase("still_in_force", name, cat.extent(same, exceptions, maxChars))
}

// extent names the places of some actions, and the places inside them where none of those applies.
func (cat *catalog) extent(all, exceptions []Standing, maxChars int) Fill {
	places := placesOf(all)
	exceptions = slices.DeleteFunc(slices.Clone(exceptions), func(e Standing) bool { return len(withAction(all, e.action())) == 0 })
	except := slices.DeleteFunc(placesOf(exceptions), func(place string) bool { return slices.Contains(places, place) })
	place := Fill{placeBlank, cat.places(places, maxChars)}
	if len(except) > 0 {
		place.Value = cat.phrase("except", place, Fill{"except", cat.places(except, maxChars)})
	}
	return place
}
