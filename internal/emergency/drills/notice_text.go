package drills

import (
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/protocols"
)

// A locale holds the text of drill notices in one language. Every prefix starts with the word for a drill, so that
// nobody mistakes the notice for an alert on a lock screen.
type locale struct {
	language string
	prefixes map[noticeKind]string
	// previousTime introduces the time that a moved drill had before.
	previousTime   string
	noActionNeeded string
	name           func(protocols.DrillKind) string
	date           func(time.Time) string
}

var english = locale{
	language:       "en",
	prefixes:       map[noticeKind]string{reminder: "Drill reminder", update: "Drill changed", cancellation: "Drill canceled"},
	previousTime:   "It was planned for",
	noActionNeeded: "No action is needed now.",
	name:           protocols.DrillKind.Title,
	date:           func(t time.Time) string { return t.Format("Monday, January 2, 3:04 PM") },
}

// The Spanish is model-written.
var spanish = locale{
	language: "es",
	prefixes: map[noticeKind]string{
		reminder: "Simulacro programado", update: "Simulacro modificado", cancellation: "Simulacro cancelado",
	},
	previousTime:   "Fecha anterior:",
	noActionNeeded: "No tiene que hacer nada ahora.",
	name:           func(kind protocols.DrillKind) string { return spanishKinds[kind] },
	date: func(t time.Time) string {
		return fmt.Sprintf("%s %d de %s, %s", spanishDays[t.Weekday()], t.Day(), spanishMonths[t.Month()-1], t.Format("3:04 PM"))
	},
}

//nolint:misspell // Spanish
var (
	spanishKinds = map[protocols.DrillKind]string{
		"hold":                 "Simulacro de espera",
		"secure":               "Simulacro de protección",
		"lockdown":             "Simulacro de cierre de emergencia",
		"evacuate":             "Simulacro de evacuación",
		"shelter":              "Simulacro de resguardo",
		protocols.FireDrill:    "Simulacro de incendio",
		protocols.Tabletop:     "Ejercicio de mesa",
		protocols.CalloutDrill: "Simulacro de convocatoria del centro de operaciones",
		protocols.SystemTest:   "Prueba del sistema de alertas",
		protocols.Publicizing:  "Difusión de los procedimientos de emergencia",
		protocols.PlanReview:   "Revisión del plan de emergencia",
	}
	spanishDays   = strings.Fields("domingo lunes martes miércoles jueves viernes sábado")
	spanishMonths = strings.Fields("enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre")
)

// title names a drill. A title of the planner's own follows the kind, which says that it is only practice.
func (p locale) title(drill Drill) string {
	if drill.Title == drill.Kind.Title() {
		return p.name(drill.Kind)
	}
	return fmt.Sprintf("%s (%s)", p.name(drill.Kind), drill.Title)
}

// titleWithPlaces is the title with where the drill is.
func (p locale) titleWithPlaces(drill Drill) string {
	return strings.Join(append([]string{p.title(drill)}, drill.Places...), ", ")
}

// renderNotice builds a drill notice in one language. previous is the time that people were last told, or zero.
func (d *drillTx) renderNotice(p locale, what noticeKind, drill Drill, previous time.Time) notices.Translation {
	at := drill.PlannedAt
	if what == cancellation {
		at = previous // it may have been moved since, with nobody yet told
	}
	subject := fmt.Sprintf("%s: %s. %s", p.prefixes[what], p.titleWithPlaces(drill), p.date(d.local(at)))
	text := subject + "."
	if what == update && !previous.Equal(at) {
		text += fmt.Sprintf(" %s %s.", p.previousTime, p.date(d.local(previous)))
	}
	return notices.Translation{
		Language: p.language,
		Subject:  subject,
		Text:     text + " " + p.noActionNeeded,
		More:     drill.Description,
		Calendar: invitation(drill, p.title(drill), d.now),
	}
}

// coordinatorNote is what a reminder adds for coordinators.
func coordinatorNote(drill Drill) string {
	text := fmt.Sprintf("You coordinate it (drill %d).", drill.ID)
	if !drill.Announced {
		text += " It is unannounced: keep it to yourself."
	}
	if drill.Unattended && drill.State == Planned {
		text += " It will run by itself."
	}
	return text
}

// startPrompt asks a coordinator to start a drill.
func (d *drillTx) startPrompt(drill Drill) notices.Notice {
	subject := fmt.Sprintf("Drill %d is due to start: %s", drill.ID, english.titleWithPlaces(drill))
	how := fmt.Sprintf("Nothing happens until you start it: tocsin drills start %d", drill.ID)
	if !drill.Kind.IsTest() {
		how = fmt.Sprintf("Record it when it is done: tocsin drills complete %d", drill.ID)
	}
	return notices.Notice{Subject: subject, Text: fmt.Sprintf("%s. %s. %s", subject, english.date(d.local(drill.PlannedAt)), how)}
}
