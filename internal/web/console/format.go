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

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/notify"
)

// templateFuncs returns the functions that templates can call.
func (c *Console) templateFuncs() template.FuncMap {
	return template.FuncMap{
		"static":      func(name string) string { return "/static/" + name + "?v=" + staticVersion },
		"perm":        permissions,
		"time":        c.clockTime,
		"dateTime":    func(t time.Time) string { return t.In(c.Config.Location).Format("01/02/2006 15:04") },
		"ago":         func(t time.Time) string { return formatDuration(c.Clock.Now().Sub(t)) },
		"past":        func(t time.Time) bool { return !t.IsZero() && !c.Clock.Now().Before(t) },
		"status":      func(of expirable) auth.Status { return of.Status(c.Clock.Now()) },
		"roleSummary": func(role auth.Role) string { return roleSummaries[role] },
		"site":        func(id string) string { return cmp.Or(auth.SiteOf(c.Config.Tree, id).Name, "Every site") },
		"duration":    formatDuration,
		"number":      formatNumber,
		"plural":      plural,
		"percent":     percent,
		"sentence":    sentence,
		"label":       label,
		"join":        strings.Join,
		"explain":     outbox.Explain,
		"channel":     func(kind notify.Kind) string { return channels.Of(kind).Label },
		"language":    func(code string) string { return display.English.Languages().Name(language.Make(code)) },
		"date":        formatDate,
		"pathEscape":  url.PathEscape,
		"subjectPath": subjectPath,
		"overdue":     func(a corrective.Action) bool { return a.Overdue(c.Clock.Now().In(c.Config.Location)) },
		"extent":      func(a alerts.Alert) alerts.Extent { return c.Alerts.Extent(a) },
		"outcomes":    outcomeRows,
		"messageKind": func(kind alerts.Kind) string { return cmp.Or(messageKinds[kind], label(kind)) },
		"withLink":    withExampleLink,
		"corrections": newCorrectionList,
		"form":        func(do string, r formContext) hiddenFields { return hiddenFields{do, r.Token(), r.NewKey()} },
	}
}

// An expirable is an account or a token.
type expirable interface {
	Status(time.Time) auth.Status
}

type formContext interface {
	Token() string
	NewKey() string
}

// hiddenFields holds the hidden fields that every form starts with.
type hiddenFields struct{ Do, Token, Key string }

var roleSummaries = map[auth.Role]string{
	auth.Dispatch: "sends actions",
	auth.PIO:      "writes advisories",
	auth.Director: "also approves, and gives the All Clear",
	auth.Admin:    "keeps people and accounts",
	auth.Viewer:   "only reads",
}

// messageKinds names the kinds whose own names would mean little to a dispatcher.
var messageKinds = map[alerts.Kind]string{
	alerts.Repeat:         "Repeat on PA",
	alerts.CatchUp:        "Copy for people who joined late",
	alerts.PartialRelease: "All Clear for some places",
	alerts.Release:        "All Clear",
	alerts.Retraction:     "False Alarm",
}

// clockTime is on the site's 24-hour clock, with the date if it is not today.
func (c *Console) clockTime(t time.Time) string {
	local := t.In(c.Config.Location)
	if local.Format(time.DateOnly) == c.Clock.Now().In(c.Config.Location).Format(time.DateOnly) {
		return local.Format("15:04")
	}
	return local.Format("01/02 15:04")
}

// formatDate converts a day such as 2027-01-31 to 01/31/2027.
func formatDate(day any) string {
	return corrective.Date(fmt.Sprint(day)).Time().Format("01/02/2006")
}

// formatDuration writes a duration in its one or two largest units.
func formatDuration(d time.Duration) string {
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

func formatNumber(n int) string {
	return message.NewPrinter(language.English).Sprint(n)
}

func plural(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return formatNumber(n) + " " + many
}

// percent rounds down, so that 100 means all.
func percent(part, whole int) int {
	if whole == 0 {
		return 0
	}
	return part * 100 / whole
}

// sentence capitalizes and punctuates a Go error message for display.
func sentence(text string) string {
	if text = capitalized(text); text == "" || strings.ContainsAny(text[len(text)-1:], ".!?") {
		return text
	}
	return text + "."
}

// label turns a name such as no_answer into "No answer".
func label(name any) string {
	return capitalized(strings.ReplaceAll(fmt.Sprint(name), "_", " "))
}

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// permissions returns the permissions that templates check, as in `$.May perm.Approve`.
func permissions() map[string]auth.Permission {
	return map[string]auth.Permission{
		"IssueAction": atSite.IssueAction, "SendTemplate": atSite.SendTemplate, "Retract": atSite.Retract,
		"HandleReply": atSite.HandleReply, "Approve": atSite.Approve, "SeeSensitive": atSite.SeeSensitive,
		"PlanDrills": atSite.PlanDrills, "PlanEverywhere": auth.PlanDrills, "AcknowledgeAlarm": auth.AcknowledgeAlarm,
		"Draft": auth.Draft, "ResolvePaused": auth.IssueAction,
		"StaffEOC": auth.StaffEOC, "CommandEOC": auth.CommandEOC, "WriteEOCLog": auth.WriteEOCLog, "MarkAway": auth.MarkAway,
		"EditRecords": auth.EditRecords, "Administer": auth.Administer,
	}
}
