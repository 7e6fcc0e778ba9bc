package drills

import (
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/protocols"
)

// A phrasebook words the news of a drill in one language. Every lead starts with
// the word for a drill, so that a glance at a locked phone cannot take it for an alert.
type phrasebook struct {
	language string
	leads    map[news]string
	// was introduces the time that a moved drill had before.
	was     string
	nothing string
	name    func(protocols.DrillKind) string
	date    func(time.Time) string
}

var english = phrasebook{
	language: "en",
	leads:    map[news]string{reminder: "Drill reminder", update: "Drill changed", cancellation: "Drill cancelled"},
	was:      "It was planned for",
	nothing:  "No action is needed now.",
	name:     protocols.DrillKind.Title,
	date:     func(t time.Time) string { return t.Format("Monday, January 2, 3:04 PM") },
}

// The Spanish is model-written.
var spanish = phrasebook{
	language: "es",
	leads:    map[news]string{reminder: "Simulacro programado", update: "Simulacro modificado", cancellation: "Simulacro cancelado"},
	was:      "Fecha anterior:",
	nothing:  "No tiene que hacer nada ahora.",
	name:     func(kind protocols.DrillKind) string { return spanishKinds[kind] },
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
func (p phrasebook) title(drill Drill) string {
	if drill.Title == drill.Kind.Title() {
		return p.name(drill.Kind)
	}
	return fmt.Sprintf("%s (%s)", p.name(drill.Kind), drill.Title)
}

// placed is the title with where the drill is.
func (p phrasebook) placed(drill Drill) string {
	return strings.Join(append([]string{p.title(drill)}, drill.Places...), ", ")
}

// word says some news of a drill. known is the time that people were last given, or zero.
func (d *decision) word(p phrasebook, what news, drill Drill, known time.Time) notices.Translation {
	at := drill.PlannedAt
	if what == cancellation {
		at = known // it may have been moved since, with nobody yet told
	}
	subject := fmt.Sprintf("%s: %s. %s", p.leads[what], p.placed(drill), p.date(d.local(at)))
	text := subject + "."
	if what == update && !known.Equal(at) {
		text += fmt.Sprintf(" %s %s.", p.was, p.date(d.local(known)))
	}
	return notices.Translation{
		Language: p.language,
		Subject:  subject,
		Text:     text + " " + p.nothing,
		More:     drill.Description,
		Calendar: invitation(drill, p.title(drill), d.now),
	}
}

// briefing is what a reminder adds for coordinators.
func briefing(drill Drill) string {
	words := fmt.Sprintf("You coordinate it (drill %d).", drill.ID)
	if !drill.Announced {
		words += " It is unannounced: keep it to yourself."
	}
	if drill.Unattended && drill.State == Planned {
		words += " It will run by itself."
	}
	return words
}

// prompt asks a coordinator to start a drill.
func (d *decision) prompt(drill Drill) notices.Notice {
	subject := fmt.Sprintf("Drill %d is due to start: %s", drill.ID, english.placed(drill))
	how := fmt.Sprintf("Nothing happens until you start it: tocsin drills start %d", drill.ID)
	if !drill.Kind.IsTest() {
		how = fmt.Sprintf("Record it when it is done: tocsin drills complete %d", drill.ID)
	}
	return notices.Notice{Subject: subject, Text: fmt.Sprintf("%s. %s. %s", subject, english.date(d.local(drill.PlannedAt)), how)}
}
