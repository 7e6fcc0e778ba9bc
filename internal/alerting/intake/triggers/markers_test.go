package triggers_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const flagged = `{"button": 3, "test": true}`

func compressed[W io.WriteCloser](text string, open func(io.Writer) W) string {
	var packed bytes.Buffer
	w := open(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func rawDeflate(w io.Writer) *flate.Writer {
	deflater, _ := flate.NewWriter(w, flate.BestCompression)
	return deflater
}

func encoded(text string, as encoding.Encoding) string {
	text, _ = as.NewEncoder().String(text)
	return text
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

type press struct{ query, header, body string }

func bodies(all ...string) (presses []press) {
	for _, body := range all {
		presses = append(presses, press{body: body})
	}
	return presses
}

var presses = map[intake.Outcome][]press{
	intake.Tested: append(bodies(
		`{"name":"test","value":true}`,
		`{"fields": [{"value": "3", "key": "zone"}, {"value": "Yes", "meta": {"a": 1}, "key": "Drill"}]}`,
		`<e><param name="test" value="true"/></e>`,
		`<e><param name="isTest">1</param></e>`,
		`<e><parameter><valueName>DRILL</valueName><value>yes</value></parameter></e>`,
		`<e><test><![CDATA[true]]></test></e>`,
		`{"isTestAlarm": true}`, `{"test_mode": "on"}`, `{"ALARM_IS_TEST": 1}`, `{"fire-drill": true}`, `{"\u0074est": true}`,
		"Panic\rTest: yes\r", "Panic\n * Test alarm : Yes", "Zone: 3   Test:\u00a0yes   Floor: 2", "Panic\nTest? Yes",
		compressed(flagged, gzip.NewWriter), compressed(compressed(flagged, gzip.NewWriter), gzip.NewWriter),
		compressed(encoded(flagged, utf16LE), gzip.NewWriter),
		encoded(flagged, utf16LE), encoded(flagged, utf16BE), encoded(flagged, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	),
		press{header: "X-Test: 1"}, press{header: "x-drill-mode: TRUE"}, press{query: "isTestAlarm=true"},
		press{header: "Content-Encoding: deflate", body: compressed(flagged, zlib.NewWriter)},
		press{header: "Content-Encoding: deflate", body: compressed(flagged+strings.Repeat(" ", 200), rawDeflate)},
		press{header: "Content-Encoding: gzip", body: flagged},
		press{header: "Content-Type: application/json; charset=utf-16", body: encoded(flagged, utf16BE)},
		press{header: "Content-Type: application/json; charset=utf-16", body: flagged},
	),
	intake.Offered: append(bodies(
		`{"eventType":"test"}`, `{"event": "TEST_ALARM"}`, `{"alarm": {"category": "Fire Drill"}}`, `{"tags": ["a", "drill"]}`,
		`<alert><status>Test</status></alert>`, `<alert msgType="Exercise"/>`, "Panic\nEvent type: Walk test",
		`{"name": "mode", "value": "test"}`, `{"vendorTestSwitch": true}`, `{"testAlarm": 1700000000}`,
		`name=test&value=true`, `{"name": "Testing", "value": 1}`, "Dept. Testing: 204", `<e><a value="1"/><b name="test"/></e>`,
		"THIS IS A TEST", "Panic button 3. This is only a drill.", `{"message": "THIS IS A TEST"}`, `{"text": "test"}`,
		"<e><note>This is a test of the panic button</note></e>", "THIS IS A TEST: 10:45", "System in testing",
		"Panic in the Testing Center. This is a test.", "Panic in zone 3 Test: yes",
		compressed(strings.Repeat("pressed ", 9)+flagged, gzip.NewWriter)[:20],
	),
		press{header: "X-Event-Type: test"}, press{query: "room=3&type=drill"},
		press{header: "Content-Encoding: br", body: "\x1b\x03\x00\xf8\xa5"},
	),
	intake.Sent: append(bodies(
		"", "Lockdown at the Testing Center", "Testing Center panic alert", "TESTING CENTER",
		`{"location": "Testing Center", "name": "Testing Center", "value": true, "type": "Testing Center panic"}`,
		`{"zones": {"Testing Center": true, "drill_hall": 1}, "room_type": "testing", "department": "Testing"}`,
		`[{"name": "armed", "value": true}, {"name": "test", "value": false}, {"value": true, "name": "pressed"}]`,
		`{"isTestAlarm": false, "lastTestPassed": true, "selfTest": "ok", "test_count": 1, "notATest": true, "user": "test"}`,
		`{"eventType": "protest", "status": "latest", "contest": true, "battery": {"status": "normal"}}`,
		"<alert><status>Actual</status><place>Test Prep Center</place><test>false</test></alert>",
		"Shots fired. THIS IS NOT A TEST.", "Panic\nTest: no\nSystem test: passed\nLast drill: May 1",
		"He has a drill. Students are taking a test in room 4.",
		compressed(`{"test": false}`, gzip.NewWriter), encoded("Panic in the Testing Center", utf16LE),
	),
		press{header: "X-Test: false"}, press{query: "place=Testing+Center&room_type=testing"},
		press{header: "Content-Encoding: gzip"}, press{header: "Content-Encoding: UTF-8", body: "pressed"},
	),
}

func TestWhatEachKindOfTestMarkerLeadsTo(t *testing.T) {
	settings := recipe(t, "Panic button", "toml")
	for want, all := range presses {
		t.Run(string(want), func(t *testing.T) {
			s := start(t, settings)
			for _, p := range all {
				address := s.URL() + "/triggers/science-panic?" + p.query
				request, err := http.NewRequest(http.MethodPost, address, strings.NewReader(p.body))
				s.Must(err)
				request.SetBasicAuth("science-panic", secret)
				if name, value, found := strings.Cut(p.header, ": "); found {
					request.Header.Set(name, value)
				}
				got := sitetest.Read[intake.Arrival](s.Do(request))
				if got.Outcome != want {
					t.Errorf("%q was %s: %s", p, got.Outcome, got.Explanation)
				}
				s.undo(got)
			}
			if want != intake.Sent {
				s.ExpectTexts("ana")
			}
		})
	}
}

// undo ends what an arrival led to, so that the next one does not join it.
func (s site) undo(a intake.Arrival) {
	s.T.Helper()
	if a.Alert != 0 {
		s.As(auth.Director).Post(fmt.Sprintf("/alerts/%d/release", a.Alert), "{}").Expect(200)
	}
	if a.Offer != 0 {
		s.As(auth.Director).Post(fmt.Sprintf("/offers/%d/dismiss", a.Offer), "{}").Expect(200)
	}
}

func TestTheFireRecipeTellsAFireFromAPanelsOtherMessages(t *testing.T) {
	subjects := func(all ...string) (mails []string) {
		for _, subject := range all {
			mails = append(mails, panelMail(subject, "Library"))
		}
		return mails
	}
	alarm := panelMail("Fire alarm", "Library")
	withPart := func(header, content string) string {
		return "Subject: Fire alarm\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n\r\nBuilding: Library\r\n--b\r\n" +
			header + "\r\n\r\n" + content + "\r\n--b--\r\n"
	}
	for want, mails := range map[intake.Outcome][]string{
		intake.Sent: append(subjects(
			"Fire alarm - Test Prep Center", "FIRE ALARM TEST PREP CENTER", "Fire alarm at the drill press",
			"Fire alarm: drill press, wood shop", "Fire alarm in the Test Lab", "Fire alarm, Testing Center",
			"Fire alarm - NOT A DRILL", "Fire alarm in Restoration Hall", "Fire alarm: Testing Range alert",
		), alarm+"Test: no\r\nBattery: normal\r\nLast reset: May 1\r\nTo reset the panel, call Facilities.\r\n"),
		intake.Ignored: append(subjects(
			"Fire alarm restoral", "RESTORE: Fire alarm", "Fire alarm reset", "Fire alarm - system in testing",
			"Fire alarm returned to normal", "Fire alarm canceled", "Fire alarm drill", "Testing fire alarm",
			"Fire alarm cleared", "Fire alarm test complete",
			"Fire alarm reset - Test Prep Center", "Fire alarm test at the drill press", "Fire alarm silenced",
		), alarm+"Status: Restored\r\n", alarm+"Event: system reset\r\n"),
		intake.Offered: append(subjects(
			"Fire alarm - Test Annex", "Fire alarm - drill storage", "Fire alarm near the big drill", "Fire alarm will not reset",
			"Fire alarm after reset", "Fire alarm - reset required", "Fire alarm - Reset Room", "Fire alarm - Normal",
		), alarm+"The system is in testing.\r\n", alarm+"The alarm has been restored.\r\n", alarm+"THIS IS A TEST\r\n",
			alarm+"> Test: yes\r\n", withPart("Content-Type: application/json\r\nContent-Disposition: attachment", flagged)),
		intake.Tested: {
			alarm + "Test: yes\r\n", alarm + "- Test: yes\r\n", alarm + "Test Alarm: Yes\r\n", alarm + "Zone: 3\tTest: yes\r\n",
			withPart("Content-Type: text/html", "<table><tr><td>Test</td><td>yes</td></tr></table>"),
		},
	} {
		t.Run(string(want), func(t *testing.T) {
			s := start(t, recipe(t, fireRecipe, "toml")+`places = { "Testing Range" = "science" }`)
			for _, mail := range mails {
				s.undo(s.expectMail("fire", mail, want))
			}
		})
	}
}
