package console

import (
	"cmp"
	"fmt"
	"html/template"
	"net/url"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
	"golang.org/x/text/message"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/notify"
)

// functions are what templates can call.
func (c *Console) functions() template.FuncMap {
	return template.FuncMap{
		"static":      func(name string) string { return "/static/" + name + "?v=" + staticVersion },
		"to":          permissions,
		"clock":       c.clockTime,
		"when":        func(t time.Time) string { return t.In(c.Config.Location).Format("01/02/2006 15:04") },
		"ago":         func(t time.Time) string { return span(c.Clock.Now().Sub(t)) },
		"past":        func(t time.Time) bool { return !t.IsZero() && !c.Clock.Now().Before(t) },
		"status":      func(of expiring) auth.Status { return of.Status(c.Clock.Now()) },
		"duties":      func(role auth.Role) string { return duties[role] },
		"site":        func(id string) string { return cmp.Or(auth.SiteOf(c.Config.Tree, id).Name, "Every site") },
		"span":        span,
		"number":      number,
		"plural":      plural,
		"percent":     percent,
		"sentence":    sentence,
		"words":       words,
		"join":        strings.Join,
		"explain":     outbox.Explain,
		"channel":     func(kind notify.Kind) string { return channelNames[kind] },
		"language":    func(code string) string { return display.English.Languages().Name(language.Make(code)) },
		"date":        date,
		"segment":     url.PathEscape,
		"pageOf":      pageOf,
		"overdue":     func(a corrective.Action) bool { return a.Overdue(c.Clock.Now().In(c.Config.Location)) },
		"corrections": newCorrectionList,
		"form":        func(do string, v tokenHolder) formHead { return formHead{do, v.Token(), v.NewKey()} },
	}
}

// An expiring is an account or a token.
type expiring interface {
	Status(time.Time) auth.Status
}

type tokenHolder interface {
	Token() string
	NewKey() string
}

// A formHead is the hidden fields that every form starts with.
type formHead struct{ Do, Token, Key string }

var duties = map[auth.Role]string{
	auth.Dispatch: "sends actions",
	auth.PIO:      "writes advisories",
	auth.Director: "also approves, and gives the All Clear",
	auth.Admin:    "keeps people and accounts",
	auth.Viewer:   "only reads",
}

var channelNames = map[notify.Kind]string{notify.SMS: "Text", notify.Email: "Email", notify.PA: "PA", notify.Voice: "Voice call"}

// clockTime is on the site's 24-hour clock, with the date if it is not today.
func (c *Console) clockTime(t time.Time) string {
	local := t.In(c.Config.Location)
	if local.Format(time.DateOnly) == c.Clock.Now().In(c.Config.Location).Format(time.DateOnly) {
		return local.Format("15:04")
	}
	return local.Format("01/02 15:04")
}

// date rewrites a day such as 2027-01-31 as records write it.
func date(day any) string {
	return corrective.Date(fmt.Sprint(day)).Time().Format("01/02/2006")
}

// span says a length of time in the one or two units that matter.
func span(d time.Duration) string {
	const day = 24 * time.Hour
	switch d = max(d, 0).Round(time.Second); {
	case d < time.Second:
		return "under 1 s"
	case d < time.Minute:
		return fmt.Sprintf("%d s", d/time.Second)
	case d < time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 2*day:
		return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
	default:
		return fmt.Sprintf("%d days", d/day)
	}
}

func number(n int) string {
	return message.NewPrinter(language.English).Sprint(n)
}

func plural(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return number(n) + " " + many
}

// percent rounds down, so that 100 means all.
func percent(part, whole int) int {
	if whole == 0 {
		return 0
	}
	return part * 100 / whole
}

// sentence turns a service's words, which are written as Go errors are, into a sentence.
func sentence(text string) string {
	if text = capitalized(text); text == "" || strings.ContainsAny(text[len(text)-1:], ".!?") {
		return text
	}
	return text + "."
}

// words turns a name such as no_answer into a label.
func words(name any) string {
	return capitalized(strings.ReplaceAll(fmt.Sprint(name), "_", " "))
}

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// permissions gives templates those that they ask about, as in `$.May to.Approve`.
func permissions() map[string]auth.Permission {
	return map[string]auth.Permission{
		"IssueAction": atSite.IssueAction, "SendTemplate": atSite.SendTemplate, "Retract": atSite.Retract,
		"HandleReply": atSite.HandleReply, "Approve": atSite.Approve, "SeeSensitive": atSite.SeeSensitive,
		"PlanDrills": atSite.PlanDrills, "PlanEverywhere": auth.PlanDrills, "AnswerAlarm": auth.AnswerAlarm, "Draft": auth.Draft,
		"StaffEOC": auth.StaffEOC, "CommandEOC": auth.CommandEOC, "KeepLog": auth.KeepLog, "MarkAway": auth.MarkAway,
		"KeepRecords": auth.KeepRecords, "Administer": auth.Administer,
	}
}
