package reports_test

import (
	"archive/zip"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

const codeWord = "AMBER OTTER 42"

const withEOC = `
[eoc]
location = "Board Room"
quorum = 1
period = "4h"
step_timeout = "10m"
positions = [
  { id = "director", title = "EOC Director", line = ["ana", "cy"] },
  { id = "pio", title = "Public Information Officer", line = ["ben", "dee"] },
]
partners = [{ id = "county", name = "County Coordinator", agency = "County Fire", phone = "+12025550101" }]
mutual_aid = { county = ["county"] }
`

// runIncident runs incident 1: an evacuation, and a callout that lasts into a second period.
func runIncident(t *testing.T, settings string) (*sitetest.Site, sitetest.Client) {
	t.Parallel()
	people := sitetest.DefaultRoster()
	people[1].Name, people[2].Name, people[0].Name = "Nguyễn Thị Hường", "Zoë Muñoz", "王小明 Wang"
	s := sitetest.Start(t, sitetest.Options{People: people, Sections: settings + withEOC})
	director := s.As(auth.Director)
	do := func(path, body string) {
		t.Helper()
		if answer := director.Post(path, body); answer.Status >= http.StatusMultipleChoices {
			t.Fatalf("%s: %s", path, answer.Body)
		}
	}
	s.Carrier.SetFault(s.Phone("zed"), twiliosim.Unknown)
	alert := director.Issue(`{"action":"evacuate","zones":["science"],"detail":"There is a gas leak.","channels":["sms","pa"]}`)
	s.Advance(30 * time.Second)
	s.Reply("ana", "OK")
	s.Reply("ben", "MEDICAL my insulin is inside")
	s.Reply("dee", `=HYPERLINK("x");+1`)
	do("/callouts", `{"level":"full","reason":"Gas leak."}`)
	s.Advance(90 * time.Second)
	do("/callouts/1/answers", `{"contact":"ana","accept":true}`)
	do("/callouts/1/answers", `{"contact":"ben","accept":false}`)
	s.Advance(time.Minute)
	do("/callouts/1/answers", `{"contact":"dee","accept":true}`)
	do("/callouts/1/check-in", `{"contact":"ana"}`)
	do("/callouts/1/aid",
		`{"kind":"engines","quantity":2,"mode":"standard","staging":"Lot C","contact":"Gate","code_word":"`+codeWord+`"}`)
	do("/callouts/1/answers", `{"contact":"county","accept":true,"quantity":2,"eta_minutes":20}`)
	do("/callouts/1/log", `{"text":"Told the gate to expect amber otter 42."}`)
	do("/incidents/1/messages", `{"to":"Facilities","subject":"Gas main","text":"Shut it.\nAMBER OTTER 42 lets you in."}`)
	s.Advance(time.Hour)
	do("/callouts/1/transfer", `{"to":"cy","briefing":"The gas is off."}`)
	do("/callouts/1/periods", `{"objectives":"Air the building."}`)
	s.Advance(10 * time.Minute)
	do(alert+"/release", `{}`)
	do("/callouts/1/close", `{"briefing":"All done."}`)
	s.WaitIdle()
	return s, director
}

// textOf reads a PDF back, in the order that it was written, as one line. Set TOCSIN_KEEP_PDFS to a folder to look at them.
func textOf(t *testing.T, answer sitetest.Response) string {
	t.Helper()
	answer.Expect(http.StatusOK, "%PDF")
	if folder := os.Getenv("TOCSIN_KEEP_PDFS"); folder != "" {
		_, name, _ := strings.Cut(answer.Header.Get("Content-Disposition"), "filename=")
		if err := os.WriteFile(filepath.Join(folder, t.Name()+"-"+name), []byte(answer.Body), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return readPDF(t, answer.Body)
}

func readPDF(t *testing.T, pdf string) string {
	t.Helper()
	reader := exec.CommandContext(t.Context(), testenv.Program(t, "pdftotext"), "-raw", "-", "-")
	reader.Stdin = strings.NewReader(pdf)
	text, err := reader.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(string(text)), " ")
}

func expectInOrder(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for _, phrase := range phrases {
		var found bool
		if _, rest, found = strings.Cut(rest, phrase); !found {
			t.Errorf("%q is missing, or out of order, in:\n%s", phrase, text)
			return
		}
	}
}

func unzip(s *sitetest.Site, answer sitetest.Response) map[string]string {
	s.T.Helper()
	answer.Expect(http.StatusOK)
	archive, err := zip.NewReader(strings.NewReader(answer.Body), int64(len(answer.Body)))
	s.Must(err)
	files := make(map[string]string)
	for _, file := range archive.File {
		entry, err := file.Open()
		s.Must(err)
		content, err := io.ReadAll(entry)
		s.Must(err)
		files[file.Name] = string(content)
	}
	return files
}

func form(number string) string { return fmt.Sprint("/incidents/1/forms/", number) }
