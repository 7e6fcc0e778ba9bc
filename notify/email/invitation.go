package email

import (
	"bytes"
	"net/url"
	"regexp"
	"strings"
)

// calendarWidth is iCalendar's limit for a line, less the space that starts a continuation.
const calendarWidth = 74

var calendarMethod = regexp.MustCompile(`(?m)^METHOD:([A-Z]{1,20})\r?$`)

// writeInvitation writes a calendar part that follows RFC 6047: the part's method matches the calendar's, and the
// event names sender and recipient, without which a mail reader only shows a file.
func writeInvitation(out *bytes.Buffer, calendar, from, to string) {
	contentType := "text/calendar; charset=utf-8"
	if method := calendarMethod.FindStringSubmatch(calendar); method != nil {
		contentType += "; method=" + method[1]
	}
	// No reply is asked for: a whole college would send one.
	people := addressLine("ORGANIZER", from) + addressLine("ATTENDEE;RSVP=FALSE", to)
	writePart(out, contentType, strings.Replace(calendar, "\nEND:VEVENT", "\n"+people+"END:VEVENT", 1))
}

// addressLine can fold anywhere, since an escaped address is ASCII.
func addressLine(property, address string) string {
	var folded strings.Builder
	line := property + ":mailto:" + url.PathEscape(address)
	for ; len(line) > calendarWidth; line = line[calendarWidth:] {
		folded.WriteString(line[:calendarWidth] + "\r\n ")
	}
	return folded.String() + line + "\r\n"
}
