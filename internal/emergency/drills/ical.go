package drills

import (
	"cmp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// lineOctets is RFC 5545's limit for a line.
const lineOctets = 75

// A calendar is iCalendar text being written. Its times are in UTC, which needs no VTIMEZONE and cannot be ambiguous.
type calendar struct {
	strings.Builder
	stamp time.Time
	// organizer is a URI. An invitation has none here, since the email channel adds the relay's own sender.
	organizer string
}

func newCalendar(method string, now time.Time) *calendar {
	c := &calendar{stamp: now}
	c.line("BEGIN", "VCALENDAR")
	c.line("VERSION", "2.0")
	c.line("PRODID", "-//Tocsin//Drills//EN")
	c.line("METHOD", method)
	return c
}

func (c *calendar) end() string {
	c.line("END", "VCALENDAR")
	return c.String()
}

func (c *calendar) event(drill Drill, summary string) {
	c.line("BEGIN", "VEVENT")
	c.line("UID", drill.UID+"@tocsin")
	c.line("SEQUENCE", strconv.Itoa(drill.Revision))
	c.dateTime("DTSTAMP", c.stamp)
	if c.organizer != "" {
		c.line("ORGANIZER", c.organizer)
	}
	c.dateTime("DTSTART", drill.At())
	c.dateTime("DTEND", drill.endTime())
	c.text("SUMMARY", summary)
	c.text("LOCATION", strings.Join(drill.Places, ", "))
	c.text("DESCRIPTION", drill.Description)
	if drill.State == Cancelled {
		c.line("STATUS", "CANCELLED")
	} else {
		c.line("STATUS", "CONFIRMED")
	}
	if drill.Secret {
		c.line("CLASS", "PRIVATE") // colleagues who share the calendar see no more than a time
	}
	c.line("TRANSP", "TRANSPARENT")
	c.line("END", "VEVENT")
}

// endTime returns when the drill ended or is expected to. It is always after the start.
func (d Drill) endTime() time.Time {
	if d.EndedAt.Sub(d.At()) >= time.Minute {
		return d.EndedAt
	}
	return d.At().Add(time.Duration(cmp.Or(d.Minutes, defaultMinutes)) * time.Minute)
}

func (c *calendar) dateTime(name string, t time.Time) {
	c.line(name, t.UTC().Format("20060102T150405Z"))
}

var escapes = strings.NewReplacer(`\`, `\\`, ";", `\;`, ",", `\,`, "\n", `\n`, "\r", "")

func (c *calendar) text(name, value string) {
	if value != "" {
		c.line(name, escapes.Replace(value))
	}
}

// line folds between characters, never inside one.
func (c *calendar) line(name, value string) {
	rest := name + ":" + value
	for len(rest) > lineOctets {
		cut := lineOctets
		for !utf8.RuneStart(rest[cut]) {
			cut--
		}
		c.WriteString(rest[:cut] + "\r\n")
		rest = " " + rest[cut:]
	}
	c.WriteString(rest + "\r\n")
}

// invitation returns the calendar object that adds, updates or withdraws a drill.
func invitation(drill Drill, summary string, now time.Time) string {
	method := "REQUEST"
	if drill.State == Cancelled {
		method = "CANCEL"
	}
	c := newCalendar(method, now)
	c.event(drill, summary)
	return c.end()
}
