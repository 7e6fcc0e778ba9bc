package templates

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// A placeholder is certain when no real message could hold it, and only then is it refused: refusing a real alert costs
// more than a warning does. Capitals never make one certain, since dispatchers type whole messages in them.

// The vocabulary of the patterns below, in English and Spanish.
var (
	// fieldNoun names a field of a form, and never a thing that somebody could enter or stand in.
	fieldNoun = anyOf(`location locations name address date time number details? description reason type text message
		instructions info information destination link url duration
		ubicaci[oó]n nombre direcci[oó]n fecha hora n[uú]mero detalles? descripci[oó]n motivo texto mensaje`)
	// thingNoun can name a field or a real thing, as "building" does.
	thingNoun = anyOf(`place building bldg room area site campus zone floor street school college day hazard threat
		incident emergency event action suspect contact
		lugar edificio sal[oó]n aula zona [aá]rea escuela peligro`)
	qualifier = anyOf(`specific exact affected brief short safe assembly evacuation shelter meeting phone start end
		current additional your of the or and de del la el`)

	noun = anyOf(fieldNoun + " " + thingNoun)
	// label is a field's name: "location", "building name", "date/time" or "name of the building".
	label = `(?:(?:` + noun + `|` + qualifier + `)[ /-])*` + noun
	// fieldLabel is a label that cannot be read as a real thing.
	fieldLabel = `(?:(?:` + noun + `|` + qualifier + `)[ /-])*` + fieldNoun
	// bareLabel has no article or possessive, as real speech would.
	bareLabel = `(?:(?:` + noun + `|specific|exact|affected|brief|phone)[ /-](?:(?:of|de|del|or|and) (?:the |la )?)?)*` + noun

	insertVerb = anyOf(`insert insertar inserte inserta`)
	// editVerb can also tell a reader what to do, as in "enter the building" or "specify your location".
	editVerb = anyOf(insertVerb + ` enter add type put specify describe fill[\x20-]in especifi(?:car|que) escrib(?:ir|a)
		ingres(?:ar|e)`)
	// preposition is never followed by a verb in real speech. "To" and "in" can be.
	preposition = anyOf(`at near of from until en`)
	// locator introduces a place, a time or a cause.
	locator = anyOf(preposition + ` in to on by for inside outside avoid`)

	// labelEnd tells "insert location until noon" from "insert room key".
	labelEnd   = `(?:$| ?[^\pL\pN '’/_-]| - | ` + afterLabel + `(?:$|\PL))`
	afterLabel = anyOf(`here and or is are has was will until at in on near to for due because
		now immediately today avoid stay please aqu[ií] y hasta por ahora`)
	// clauseEnd leaves out the colon, which introduces a real value or link.
	clauseEnd = `(?:$|[.,;!?)]| - | (?:and|until|now)\b)`

	opening, closing = `(?:\(|«|\*+|#+|@@|%|\|)[ |]?`, `[ |]?(?:\)|»|\*+|#+|@@|%|\|)`
	dateMask         = `(?:mm[/-]dd(?:[/-]y{2,4})?|dd[/-]mm(?:[/-][ya]{2,4})?|yyyy-mm-dd|hh:mm|##?:##|x:xx)`
)

func anyOf(words string) string { return `(?:` + strings.Join(strings.Fields(words), "|") + `)` }

// A placeholderKind is a pattern whose first group is the placeholder.
type placeholderKind struct{ *regexp.Regexp }

// kind matches the placeholder in any case, between a context before it and a context after it.
func kind(before, placeholder, after string) placeholderKind {
	return placeholderKind{regexp.MustCompile(`(?i)` + before + `(` + placeholder + `)` + after)}
}

var certainKinds = []placeholderKind{
	// An instruction to the writer: "INSERT LOCATION", "at enter building name", "(add details)", "type message here".
	kind(`\b`, insertVerb+` (?:[\pL/]+ )?(?:`+label+` )?here`, `\b`),
	kind(`\b`, insertVerb+` `+bareLabel, labelEnd),
	kind(`\b`, insertVerb+` (?:an? |the |el |la )`+fieldLabel, labelEnd),
	kind(`\b`+locator+` `, insertVerb+` (?:an? )?`+label, `\b`),
	kind(`\b`+preposition+` `, `(?:enter|add|specify) `+fieldLabel, `\b`),
	kind(``, `\(`+insertVerb+`(?: (?:an? )?`+label+`)?\)`, ``),
	kind(``, `\((?:add|fill[ -]in) `+bareLabel+`\)`, ``),
	kind(``, `\((?:enter|type) (?:`+thingNoun+` )?`+fieldNoun+`\)`, ``),
	kind(`\b`, `(?:`+editVerb+` (?:your )?|your )(?:alert )?(?:text|message) here`, clauseEnd),
	kind(`\b`, fieldLabel+` goes here`, `\b`),
	kind(`\b`, editVerb+` (?:`+thingNoun+` |`+fieldNoun+`[ /])?`+fieldNoun+` (?:here|aqu[ií])`,
		`(?:$|[.,;!?)]| - | `+afterLabel+`(?:$|\PL))`),
	kind(`\b`+anyOf(preposition+` in`)+` `, editVerb+` `+bareLabel+` here`, `\b`),
	// Brackets that are unusual, escaped or left open, and filler that runs into a word.
	kind(``, `(?:[<＜‹［【〈《｛]|&lt;) ?(?:`+editVerb+` )?`+label+`(?: here)?\?? ?(?:[>＞›］】〉》｝]|&gt;)`, `[^<]*$`),
	kind(``, `<`+editVerb+` [^<>=]{1,60}>|\{`+label+` ?[:|,][^{}]{0,60}\}`, ``),
	kind(``, `[\[{]`+label, `(?:$|[.,;!])`),
	kind(`\b`, `x{3,}_\w+|xx:xx[ap]m|xx/xx|_(?: _){2,}`, `\b`),
	// A field's name where its value belongs: "at (location)", "near BUILDING NAME HERE", "until HH:MM".
	kind(`\b`+anyOf(preposition+` in to on`)+` (?:the )?`, `[(«](?:`+editVerb+` )?`+label+`(?: here)?[)»]`, ``),
	kind(`\b(?:at|near|in|until) `, `(?:`+thingNoun+` )?(?:location|name|address|date) here`, clauseEnd),
	kind(`\b(?:at|on|until|by) `, dateMask, ``),
	// A variable that another program did not expand: "BUILDING_NAME", "$location", "*|NAME|*".
	kind(`\b`, `(?-i:(?:[A-Z]+_)+(?:LOCATION|NAME|ADDRESS|DATE|TIME|NUMBER|HERE))|`+insertVerb+`_`+noun, `(?:$|[^\w:=])`),
	kind(``, `\$`+noun+`(?:_?`+noun+`)*`, `\b`),
	kind(``, `(?:%|@@|\*\||#)`+noun+`(?:[_ ]?`+noun+`)*(?:%|@@|\|\*|#)`, ``),
	kind(`\b`, `lorem ipsum`, `\b`),
}

var doubtfulKinds = []placeholderKind{
	kind(``, opening+`(?:`+editVerb+` (?:an? )?)?`+label+`(?: here| ?#)?`+closing, ``),
	kind(``, `\((?:`+insertVerb+`|specify|describe|fill[ -]in|choose|select|if applicable)\b[^()]{0,60}\)`, ``),
	kind(`\b`, insertVerb+` (?:[\pL/]+ ){0,2}`+noun, `\b`),
	kind(`\b`, insertVerb+` [^.!?]{0,60}?\bhere`, `\b`),
	kind(`\b`+anyOf(preposition+` in for`)+` `, insertVerb+` \pL+`, ``),
	kind(`\b`, fieldLabel+` (?:here|aqu[ií])`, clauseEnd),
	kind(`(?:^|[.!:] )`, `(?:enter|add|specify|describe|fill[ -]in) (?:`+thingNoun+` )?`+fieldNoun, clauseEnd),
	kind(`\b(?:at|near|until|en) `, `(?:`+thingNoun+` )?`+fieldNoun, clauseEnd),
	kind(`\b`+locator+` (?:the )?`, thingNoun+` (?:name|number)`, clauseEnd),
	kind(`\b`, noun+`(?:_`+noun+`)+|(?-i:(?:[Bb]uilding|[Ll]ocation|[Rr]oom|[Ss]ite|[Cc]ampus)(?:Name|Number))`, `(?:$|[^\w:=])`),
	kind(`\b`+thingNoun+` `, `xx\b|xyz\b|#+(?:$|[.,])|##+|_+|\?+ `, ``),
	kind(`\b`, `xx `+thingNoun, `\b`),
	kind(`\b`+locator+` `, `-{3,}|_+`, `(?:$|[ .,])`),
	kind(``, dateMask+`|\?{3,}|\btodo:|%[sd]\b`, ``),
	kind(`\b`, `tba|tbc|tbd|placeholder|(?:sample|dummy|example) (?:text|message)|fill in the blank`, `\b`),
	// What a program prints for a missing value, and the gap left when it prints nothing.
	kind(`\b`+locator+` `, `null|undefined|n/a`, `\b`),
	kind(`\b`, `(?:at|near|until|in the|at the) [.,]`, `(?: |$)`),
}

var (
	// capitalLabel is doubtful only in text that is otherwise in lower case: "Fire in BUILDING."
	capitalLabel = kind(`\b`+locator+` `, bareLabel, labelEnd)
	// idiom is a preposition and a noun that people stress with capitals.
	idiom = regexp.MustCompile(`(?i)\b(?:in place|(?:on|in) time|(?:on|to|from|near|avoid) (?:site|campus)|(?:at|to|in) school)\b`)
	// onlyLabel is a field that holds nothing but a field's name.
	onlyLabel = kind(`^`, fieldLabel+`|place|building|room|area|hazard|lugar|edificio`, `\.?$`)

	linkOrEmail = regexp.MustCompile(`(?i)(?:https?://|www\.)\S+|[\w.+-]+@[\w-]+\.[\w.-]+`)
)

func findKind(kinds []placeholderKind, text string) string {
	if text == "" {
		return ""
	}
	text = linkOrEmail.ReplaceAllString(text, "www")
	for _, k := range kinds {
		if match := k.FindStringSubmatch(text); match != nil {
			return strings.TrimSpace(match[1])
		}
	}
	return ""
}

// findPlaceholder returns a certain placeholder that text holds, or "".
func findPlaceholder(text string) string {
	if found := findMarkedPlaceholder(text); found != "" {
		return found
	}
	return findKind(certainKinds, text)
}

// findDoubtfulPlaceholder returns words in text that may be a placeholder, or "".
func findDoubtfulPlaceholder(text string) string {
	if found := findKind(append([]placeholderKind{onlyLabel}, doubtfulKinds...), text); found != "" {
		return found
	}
	if found := findBracketed(text, mayBePlaceholder); found != "" {
		return found
	}
	if text == strings.ToUpper(text) {
		return ""
	}
	for _, match := range capitalLabel.FindAllStringSubmatch(idiom.ReplaceAllString(text, ";"), -1) {
		if match[1] == strings.ToUpper(match[1]) && match[0] != strings.ToUpper(match[0]) {
			return match[1]
		}
	}
	return ""
}

var (
	markedPlaceholder = regexp.MustCompile(strings.Join([]string{
		`\{\{[^{}]*\}\}`,           // {{x}}
		`\$?\{[\pL\pN_ ./#'?-]*\}`, // {LOCATION}, ${x}
		`_{3,}`,
		`%[A-Z_]{3,}%`,
		`(?i:\b(?:x{3,}|xx:xx)\b)`,
	}, "|"))

	// missingPlace is TBD as a whole field or where a place belongs. A time or a date may really be undecided.
	missingPlace = kind(`(?:^|\b(?:at|in|near|inside|outside|avoid|(?:go|evacuate|report|proceed|relocate) to) )`, `tbd`,
		`(?:\.?$|[.,;!]| `+anyOf(thingNoun+` `+afterLabel)+`\b)`)

	// angleBracketName is a name in angle brackets. An address or a comparison has other characters.
	angleBracketName = regexp.MustCompile(`<(\pL[\pL\pN_ /#'-]*)>`)

	// htmlTags lists the HTML tags that nobody would use as a placeholder, unlike <time> or <address>.
	htmlTags = strings.Fields(`a b i u p s br hr em strong div span h1 h2 h3 ul ol li
		img svg script style iframe html body`)
)

// findMarkedPlaceholder returns a placeholder that is marked by brackets or filler characters, or "".
func findMarkedPlaceholder(text string) string {
	found := cmp.Or(markedPlaceholder.FindString(text), findBracketed(text, isPlaceholder),
		findKind([]placeholderKind{missingPlace}, text))
	if found != "" {
		return found
	}
	for _, match := range angleBracketName.FindAllStringSubmatch(text, -1) {
		name := strings.ToLower(strings.TrimRight(match[1], " /"))
		if !slices.Contains(htmlTags, name) && !strings.Contains(strings.ToLower(text), "</"+name+">") {
			return match[0]
		}
	}
	return ""
}
