package staffview_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	selfService = `
[self_service]
pages = true
keywords = [{ word = "VISIT", zones = ["main"] }]
`
	firstPhone, secondPhone, addedPhone, droppedPhone = "+18055550107", "+18055550108", "+18055550150", "+18055550151"
)

// private is all that must be gone once p7 is erased.
var private = []string{
	"Zebulon", "zebulon", "Quillfeather", "quill@example.edu", firstPhone[2:], secondPhone[2:], addedPhone[2:], droppedPhone[2:],
	"under the stairs", "oxygen tank", "your locker",
}

func (s site) text(from, words string) {
	_, err := s.Carrier.Reply(s.Context(), from, sitetest.Number, words)
	s.Must(err)
}

// populate gives p7 a row in every table that can hold one, and returns an alert that they answered.
func (s site) populate() string {
	p7 := sitetest.Person("p7", 107, "science")
	p7.Name, p7.Emails = "Zebulon Test", []string{"quill@example.edu"}
	s.enroll(p7)
	p7.Name, p7.Phones = "Test Quillfeather", []contacts.Phone{{Number: secondPhone}}
	s.enroll(p7)

	s.Fetch("/me", "email=quill%40example.edu")
	mail, err := s.Relay.WaitMail(s.Context(), "quill@example.edu", 1)
	s.Must(err)
	link := regexp.MustCompile(`http\S+`).FindString(mail.Text)
	for _, number := range []string{addedPhone, droppedPhone} {
		s.Fetch(link, "do=add&phone="+number[2:])
		code, err := s.Carrier.WaitText(s.Context(), number, 1)
		s.Must(err)
		s.Fetch(link, "do=confirm&code="+regexp.MustCompile(`\d{6}`).FindString(code.Body)).Expect(http.StatusOK)
	}
	s.Fetch(link, "do=remove&phone=%2B"+droppedPhone[1:]).Expect(http.StatusOK)
	s.Fetch(link, "do=save&help=on&note=oxygen+tank").Expect(http.StatusOK)
	s.Must(s.DB.Write(s.Context(), db.Durable, func(tx *db.Tx) error {
		_, err := s.Notices.Send(tx, notices.Notice{To: []string{"p7"}, Text: "Please empty your locker."})
		return err
	}))

	alert := s.alert()
	s.text(secondPhone, "help, under the stairs")
	s.text(secondPhone, "OK")
	s.text(firstPhone, "help, under the stairs") // no longer their number
	s.Reply("ana", "OK")
	s.release(alert)
	s.text(secondPhone, "STOP")
	return alert
}

func (s site) handleAll() {
	for _, reply := range sitetest.Read[api.ReplyList](s.director.Get("/replies")).Replies {
		s.director.Post("/replies/"+reply.ID+"/handled", "").Expect(http.StatusOK)
	}
}

// files has another process read SQLite's, since closing one here would drop the locks that SQLite holds.
func (s site) files() []byte {
	if s.DB.Shared() {
		return testenv.PostgresFiles(s.T, s.Config.Database)
	}
	files, err := exec.Command("cat", s.Config.Database, s.Config.Database+"-wal").Output()
	s.Must(err)
	return files
}

// found returns which of the words are in the database's files.
func (s site) found(words []string) (found []string) {
	files := s.files()
	for _, word := range words {
		if bytes.Contains(files, []byte(word)) {
			found = append(found, word)
		}
	}
	return found
}

func TestAnExportHasWhatIsHeldAboutOnePersonAndNobodyElse(t *testing.T) {
	s := start(t, sitetest.Options{Sections: selfService})
	s.populate()
	answer := s.admin.Post("/people/p7/export", "").Expect(http.StatusOK,
		"Zebulon Test", "Test Quillfeather", firstPhone, addedPhone, droppedPhone, "under the stairs", "your locker", "Secure!",
		`"opted_out":true`, "person.phone_confirmed")
	s.NotContains(answer.Body, "oxygen", "Test Ana", s.Phone("ana"))
	export := sitetest.Read[staffview.PersonExport](answer)
	expect(t, "versions, replies and consents", fmt.Sprint(len(export.History), len(export.Replies), len(export.Consents)), "2 4 3")
	s.admin.Get("/journal?subject=person/p7").Expect(http.StatusOK, `"test admin","event":"person.exported"`)
}

func TestErasureLeavesNoBytesAndChangesNoCount(t *testing.T) {
	s := start(t, sitetest.Options{Sections: selfService})
	alert := s.populate()
	s.admin.Post("/people/p7/erase", "").Expect(http.StatusConflict, "request for help")
	s.handleAll()
	before, unanswered := s.director.Get(alert).Body, s.director.Get(alert+"/unanswered").Body
	expect(t, "what is there to find", fmt.Sprint(s.found(private)), fmt.Sprint(private))

	s.admin.Post("/people/p7/erase", "").Expect(http.StatusOK, `"scrubbed":true`)
	expect(t, "what is left in the files", strings.Join(s.found(private), ", "), "")
	expect(t, "the alert", s.director.Get(alert).Body, before)
	expect(t, "who did not answer", s.director.Get(alert+"/unanswered").Body, unanswered)
	_, err := journal.Verify(s.DB)
	s.Must(err)
	s.admin.Get("/journal?subject=person/p7").Expect(http.StatusOK, "person.erased")
	s.admin.Get("/people/p7").Expect(http.StatusNotFound)
	s.NotContains(s.admin.Get("/people?former=true").Body+s.director.Get("/replies").Body, `"p7"`)

	s.Restart(0)
	next := s.director.Status(s.alert())
	expect(t, "the next alert's recipients and texts", [2]int{next.Recipients, next.Deliveries.SMS.Delivered}, [2]int{5, 5})
}

func TestAnOptOutOutlastsErasure(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Reply("ana", "STOP")
	s.admin.Post("/people/ana/erase", "").Expect(http.StatusOK)
	s.admin.Get("/opt-outs").Expect(http.StatusOK, `"number":"erased"`)
	s.enroll(sitetest.DefaultRoster()...)
	s.admin.Get("/people/ana").Expect(http.StatusOK, `"reason":"opted_out"`)
	requests := s.Carrier.Requests()
	alert := s.alert()
	expect(t, "requests to the carrier, for all but ana", s.Carrier.Requests()-requests, 4)

	s.Reply("ana", "START")
	s.admin.Get("/opt-outs").Expect(http.StatusOK, `[]`)
	s.ExpectText("ana", 1, "Secure!")
	s.release(alert)
	s.ExpectTexts("ana", "Secure!", "All Clear")
}

func TestErasureLeavesASharedNumberToItsOtherOwner(t *testing.T) {
	everyone := sitetest.DefaultRoster()
	everyone[3].Phones = everyone[2].Phones
	s := start(t, sitetest.Options{People: everyone})
	alert := s.alert()
	s.Reply("ana", "OK")
	s.release(alert)
	s.admin.Post("/people/ana/erase", "").Expect(http.StatusOK)
	expect(t, "acknowledged", s.director.Status(alert).Acknowledged, 2)
	s.director.Get("/replies").Expect(http.StatusOK, `"names":["Test Ben"]`, s.Phone("ben"))
	s.alert()
	expect(t, "texts to the number", len(s.Texts("ben")), 3)
}

func TestThoseWhoHaveLeftCanBeFoundAndErased(t *testing.T) {
	s := start(t, sitetest.Options{Sections: selfService})
	s.text(addedPhone, "visit")
	s.Advance(24 * time.Hour)
	s.WaitUntil("the visit is over", func() bool { return !strings.Contains(s.admin.Get("/people?q=0150").Body, addedPhone) })
	id := sitetest.Read[staffview.SearchPage](s.admin.Get("/people?q=0150&former=true")).People[0].ID
	s.admin.Post("/people/"+id+"/erase", "").Expect(http.StatusOK)
	expect(t, "what is left in the files", len(s.found([]string{addedPhone[2:]})), 0)
}

func TestErasureWaitsForAnEmergencyAndSparesTheLine(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "[[eoc.positions]]\nid = \"director\"\ntitle = \"EOC Director\"\nline = [\"dee\"]"})
	s.admin.Post("/people/dee/erase", "").Expect(http.StatusConflict, "line of succession")
	alert := s.alert()
	s.admin.Post("/people/ana/erase", "").Expect(http.StatusConflict, "in force")
	s.release(alert)
	s.admin.Post("/people/ana/erase", "").Expect(http.StatusOK)
}

func TestNothingMoreGoesToSomebodyErasedDuringADrill(t *testing.T) {
	s := start(t, sitetest.Options{})
	drill := s.director.Issue(`{"action": "secure", "zones": ["main"], "drill": true}`)
	s.WaitIdle()
	s.admin.Post("/people/ana/erase", "").Expect(http.StatusOK)
	s.release(drill)
	s.ExpectTexts("ana", "DRILL")
	expect(t, "the release", s.director.Status(drill).FollowUps[0].Deliveries.SMS, api.Tally{Delivered: 4})
}
