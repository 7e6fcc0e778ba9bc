package incidentsim

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A statement is one thing that a message says about an action.
type statement struct {
	form form
	term string
	// places is empty where a speaker leaves them out.
	places, except []zone
	// at is its offset in the text.
	at int
}

type form int

const (
	order      form = iota // Lockdown! Science.
	update                 // Lockdown update for Science.
	standing               // Lockdown is still in force at Science.
	release                // Science: The Lockdown is released.
	retraction             // False alarm. The Lockdown message for Science was sent in error.
)

func (s statement) ends() bool { return s.form == release || s.form == retraction }

func (s statement) covers(z zone) bool { return z.within(s.places...) && !s.excepts(z) }

// excepts allows for a place inside an exception, as in "North and Labs (except Science)".
func (s statement) excepts(z zone) bool {
	for ; z != "" && !slices.Contains(s.places, z); z = parents[z] {
		if slices.Contains(s.except, z) {
			return true
		}
	}
	return false
}

// A reading is what a recipient would understand from a message's words.
type reading struct {
	text string
	// statements are in the order that they are read.
	statements []statement
	// label is that of the step that wrote the message, if the words give it.
	label                                            label
	drill, drillStopped, advisory, callout, reminder bool
}

var (
	zoneName     = regexp.MustCompile(zonePattern())
	markerWords  = regexp.MustCompile(`Ref (\d+)`)
	formPatterns = []*regexp.Regexp{
		order:      statementPattern(`TERM!(?: PLACES\.)?`),
		update:     statementPattern(`TERM(?: and \w+)? update for PLACES`),
		standing:   statementPattern(`TERM is still in force at PLACES`),
		release:    statementPattern(`(?:PLACES: )?The TERM is released`),
		retraction: statementPattern(`(?:False alarm\. The|Correction: one) TERM(?: and \w+)? message for PLACES`),
	}
)

func zonePattern() string {
	names := make([]string, len(zones))
	for i, z := range zones {
		names[i] = string(z)
	}
	return "(?:" + strings.Join(names, "|") + ")"
}

func statementPattern(pattern string) *regexp.Regexp {
	list := zonePattern() + "(?:(?:,| and|, and) " + zonePattern() + ")*"
	return regexp.MustCompile(strings.NewReplacer(
		"TERM", "(?P<term>Hold|Secure|Lockdown|Evacuate|Shelter)",
		"PLACES", "(?P<places>"+list+`)(?: \(except (?P<except>`+list+`)\))?`,
	).Replace(pattern))
}

func read(text string) reading {
	text = strings.Join(strings.Fields(text), " ")
	r := reading{
		text:         text,
		drill:        strings.Contains(text, "DRILL"),
		drillStopped: strings.Contains(text, "The drill is stopped"),
		advisory:     strings.Contains(text, "We are reopening"),
		callout:      strings.Contains(text, "EOC"),
		reminder:     strings.Contains(text, "Drill reminder"),
	}
	if match := markerWords.FindStringSubmatch(text); match != nil {
		number, _ := strconv.Atoi(match[1])
		r.label = label(number)
	}
	for f := range formPatterns {
		r.statements = append(r.statements, findStatements(form(f), text)...)
	}
	if r.drill && !r.drillStopped && !strings.Contains(text, "is real") { // the end of one drill names the drills that go on
		r.statements = slices.DeleteFunc(r.statements, func(s statement) bool { return s.form == standing })
	}
	slices.SortFunc(r.statements, func(a, b statement) int { return a.at - b.at })
	return r
}

// formHints are words without which a pattern cannot match. Looking for them first saves much of the checker's time.
var formHints = []string{order: "!", update: "update", standing: "still", release: "released", retraction: "in error"}

func findStatements(f form, text string) (found []statement) {
	if !strings.Contains(text, formHints[f]) {
		return nil
	}
	pattern, limit := formPatterns[f], -1
	if f == order { // the later steps of a chain are part of the same order
		limit = 1
	}
	for _, match := range pattern.FindAllStringSubmatchIndex(text, limit) {
		group := func(name string) string { return string(pattern.ExpandString(nil, "${"+name+"}", text, match)) }
		found = append(found, statement{f, group("term"), zonesIn(group("places")), zonesIn(group("except")), match[0]})
	}
	return found
}

func zonesIn(text string) (found []zone) {
	for _, name := range zoneName.FindAllString(text, -1) {
		found = append(found, zone(name))
	}
	return found
}

// subject returns the statement that the message is about, as opposed to its reminders.
func (r reading) subject() (statement, bool) {
	for _, s := range r.statements {
		if s.form != standing {
			return s, true
		}
	}
	return statement{}, false
}

// inForce returns the statements that say that a live action is in force.
func (r reading) inForce() []statement {
	return slices.DeleteFunc(slices.Clone(r.statements), func(s statement) bool { return s.ends() || r.drill && s.form != standing })
}

// says reports whether the message says that an action is in force in a zone.
func (r reading) says(a *action, z zone) bool {
	return slices.ContainsFunc(r.inForce(), func(s statement) bool { return a.has(s.term) && s.covers(z) })
}
