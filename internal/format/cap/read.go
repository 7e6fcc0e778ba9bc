package cap

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	maxName       = 500 // bytes of a sender or identifier
	maxReferences = 500
	maxInfos      = 100
)

// Read reads one CAP message. It is lenient about informational fields, and rejects a message that leaves any doubt
// about what it is, whether it is real, or when it applies.
func Read(raw []byte) (Alert, error) {
	root, err := parse(raw, MaxAlert)
	if err != nil {
		return Alert{}, err
	}
	if root.isIPAWSWrapper() && len(root.children) == 1 {
		root = root.children[0]
	}
	if !root.isAlert() {
		return Alert{}, errors.New("the document is not CAP 1.1 or 1.2: " +
			`its root must be <alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">`)
	}
	return readAlert(root)
}

func (e *element) isAlert() bool {
	version, isCAP := strings.CutPrefix(e.name.Space, "urn:oasis:names:tc:emergency:cap:")
	return e.name.Local == "alert" && isCAP && (version == "1.1" || version == "1.2")
}

// isIPAWSWrapper reports whether this is the element in which IPAWS, FEMA's alert exchange, puts whole messages.
func (e *element) isIPAWSWrapper() bool {
	return e.name.Local == "alerts" && e.name.Space == "http://gov.fema.ipaws.services/feed"
}

// A fieldReader reads an element's children, and keeps the first error.
type fieldReader struct {
	*element
	err error
}

func (f *fieldReader) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

func (f *fieldReader) required(name string) string {
	value := f.value(name)
	if len(f.all(name)) != 1 || value == "" || len(value) > maxName {
		f.fail("the alert must have exactly one <%s>, of 1 to %d characters", name, maxName)
	}
	return value
}

// timestamp returns the zero time for a child that is missing or empty.
func (f *fieldReader) timestamp(name string) time.Time {
	value := f.value(name)
	parsed, err := parseTime(value)
	if value != "" && err != nil {
		f.fail("<%s> is %.40q: write the time with its offset, like 2026-01-02T15:04:05-07:00", name, value)
	}
	return parsed
}

func parseTime(text string) (time.Time, error) {
	parsed, err := time.Parse(time.RFC3339, text)
	if err == nil && parsed.Unix() <= 0 { // it would be mistaken for a missing time
		err = errors.New("the time is before 1970")
	}
	return parsed.UTC(), err
}

func oneOf[Word ~string](f *fieldReader, name string, allowed ...Word) Word {
	value := f.required(name)
	for _, word := range allowed {
		if strings.EqualFold(value, string(word)) {
			return word
		}
	}
	f.fail("<%s> is %.40q: use one of %v", name, value, allowed)
	return ""
}

func readAlert(root *element) (Alert, error) {
	f := &fieldReader{element: root}
	f.required("sent")
	alert := Alert{
		Name:       Name{Sender: f.required("sender"), Identifier: f.required("identifier"), Sent: f.timestamp("sent")},
		Status:     oneOf(f, "status", Actual, Exercise, System, Test, Draft),
		Type:       oneOf(f, "msgType", Initial, Update, Cancel, Ack, Error),
		Public:     strings.EqualFold(f.value("scope"), "Public"),
		Note:       f.value("note"),
		References: readReferences(f.value("references")),
	}
	infos := root.all("info")
	if len(infos) > maxInfos || len(alert.References) > maxReferences {
		f.fail("the alert is over the limit of %d <info> blocks or %d references", maxInfos, maxReferences)
	}
	if f.err != nil {
		return Alert{}, f.err
	}
	for _, block := range infos {
		info, err := readInfo(block, alert.Sent)
		if err != nil {
			return Alert{}, err
		}
		alert.Infos = append(alert.Infos, info)
	}
	return alert, nil
}

// readReferences keeps a reference whose time is unreadable, since its sender and identifier still name a message.
func readReferences(list string) []Name {
	var names []Name
	for reference := range strings.FieldsSeq(strings.ReplaceAll(list, ", ", ",")) {
		parts := strings.Split(reference, ",")
		if len(parts) < 2 || len(reference) > 3*maxName {
			continue
		}
		name := Name{Sender: parts[0], Identifier: parts[1]}
		if sent, err := parseTime(parts[len(parts)-1]); err == nil {
			name.Sent = sent
		}
		names = append(names, name)
	}
	return names
}

func readInfo(block *element, sent time.Time) (Info, error) {
	f := &fieldReader{element: block}
	language, _, _ := strings.Cut(cmp.Or(f.value("language"), "en"), "-")
	info := Info{
		Language:    strings.ToLower(language),
		Event:       f.required("event"),
		Headline:    f.value("headline"),
		Description: f.value("description"),
		Instruction: f.value("instruction"),
		Effective:   cmp.Or(f.timestamp("effective"), sent),
		Expires:     f.timestamp("expires"),
		Past:        strings.EqualFold(f.value("urgency"), "Past"),
	}
	for _, response := range f.all("responseType") {
		info.AllClear = info.AllClear || strings.EqualFold(response.text(), "AllClear")
	}
	info.VTEC = readVTEC(strings.Join(block.parameters("VTEC"), " "))
	info.AllClear = info.AllClear || info.VTEC.Ending()
	info.ShortText, info.LongText = cmp.Or(block.parameters("CMAMtext")...), cmp.Or(block.parameters("CMAMlongtext")...)
	for _, area := range f.all("area") {
		info.Areas = append(info.Areas, readArea(area))
	}
	return info, f.err
}

// parameters returns the values of an info block's parameters with a name.
func (e *element) parameters(name string) (values []string) {
	for _, parameter := range e.all("parameter") {
		if strings.EqualFold(parameter.value("valueName"), name) {
			values = append(values, parameter.value("value"))
		}
	}
	return values
}
