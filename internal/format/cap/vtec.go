package cap

import (
	"regexp"
	"time"
)

// A VTEC (Valid Time Event Code) is how the National Weather Service names a warning across all of its messages.
type VTEC struct {
	// Action is what the message does to the warning in its own counties, such as NEW, CON, CAN or EXP.
	Action string
	// Event is the office, phenomenon, significance and number, such as KEAX.TO.W.0006. Numbers start again each year.
	Event string
	// Ends is when the warning is due to end, which is not always when its message expires. It may be zero.
	Ends time.Time
}

// Ending reports whether the warning is canceled, upgraded to another, or being left to expire.
func (v VTEC) Ending() bool { return v.Action == "CAN" || v.Action == "UPG" || v.Expiring() }

// Expiring reports whether this is an expiry notice. One may come ten minutes before the warning Ends.
func (v VTEC) Expiring() bool { return v.Action == "EXP" }

var operationalVTEC = regexp.MustCompile(`/O\.([A-Z]{3})\.([A-Z]{4}\.[A-Z]{2}\.[A-Z]\.[0-9]{4})\.[0-9TZ]{12}-([0-9TZ]{12})/`)

// readVTEC returns the zero VTEC if there is none. A message that ends one warning and starts another is about the new one.
func readVTEC(text string) (found VTEC) {
	for _, parts := range operationalVTEC.FindAllStringSubmatch(text, -1) {
		code := VTEC{Action: parts[1], Event: parts[2]}
		code.Ends, _ = time.Parse("060102T1504Z", parts[3]) // all zeros, which do not parse, mean until further notice
		if found.Event == "" || found.Ending() && !code.Ending() {
			found = code
		}
	}
	return found
}

// Event returns the VTEC event that the message is about, or "".
func (a Alert) Event() string {
	for _, info := range a.Infos {
		if info.VTEC.Event != "" {
			return info.VTEC.Event
		}
	}
	return ""
}
