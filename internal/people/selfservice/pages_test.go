package selfservice_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

func TestAskingTellsNobodyWhetherAnAddressIsKnown(t *testing.T) {
	s := start(t, sitetest.Options{})
	unknown, known, throttled := s.requestLink("nobody"), s.requestLink("ANA"), s.requestLink("ana")
	expect(t, "the page for a known address", known.Body, unknown.Body)
	expect(t, "the page when throttled", throttled.Body, unknown.Body)
	s.link("zed") // requests are taken in order, so the others are done
	s.WaitIdle()
	expect(t, "emails", fmt.Sprint(len(s.Relay.MailsTo("ana@example.edu")), s.Relay.Accepted()), "1 2")
	s.Fetch("/me", "email=ana").Expect(http.StatusUnprocessableEntity, "not an email address")
	s.Fetch("/me", "email="+strings.Repeat("a", 9000)).Expect(http.StatusRequestEntityTooLarge)
}

func TestThePagesAreOffUnlessAskedFor(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	s.NotContains(s.Fetch("/me", "email=ana%40example.edu").Body, "a link is on its way")
}

func TestALinkExpiresAndOpeningItChangesNothing(t *testing.T) {
	s := start(t, sitetest.Options{})
	link := s.link("ana")
	s.WaitIdle()
	const traces = `SELECT (SELECT COUNT(*) FROM journal) + (SELECT COUNT(*) FROM choices) + (SELECT COUNT(*) FROM deliveries)`
	before := s.count(traces)
	page := s.Fetch(link+"?do=add&phone=8055550150", "").Expect(http.StatusOK, "Test Ana", "18055550101")
	s.Fetch(link+"?do=save&language=es", "").Expect(http.StatusOK)
	s.Fetch("/me?email=ben%40example.edu", "").Expect(http.StatusOK)
	s.Contains(page.Header.Get("Content-Security-Policy"), "default-src 'none'")
	s.NotContains(page.Body, "<script")
	expect(t, "rows", s.count(traces), before)

	s.Fetch(link[:len(link)-1], "do=save&language=es").Expect(http.StatusNotFound, "Ask for a new one")
	s.Restart(59 * time.Minute)
	s.Fetch(link, "").Expect(http.StatusOK)
	s.Time.Advance(time.Minute)
	s.NotContains(s.Fetch(link, "do=save&language=es").Expect(http.StatusNotFound, "expired").Body, "Test Ana")
	expect(t, "choices", s.count(`SELECT COUNT(*) FROM choices`), 0)
}

func TestALinkServesWhoeverHasTheAddressNow(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[3].Emails, people[3].Name = people[2].Emails, "<b>Ben</b>"
	s := start(t, sitetest.Options{People: people})
	link := s.link("ana")
	s.Fetch(link, "").Expect(http.StatusOK, "Whose settings?", "Test Ana", "&lt;b&gt;Ben")
	s.Fetch(link+"?person=ben", "do=save&language=en").Expect(http.StatusOK, "Saved")
	s.NotContains(s.Fetch(link+"?person=cy", "do=save&language=es").Body, "Saved", "Test Cy")
	expect(t, "choices", s.count(`SELECT COUNT(*) FROM choices`), 1)

	s.sync(people[:2])
	s.Fetch(link+"?person=ben", "").Expect(http.StatusNotFound)
}

func TestSpanish(t *testing.T) {
	s := start(t, sitetest.Options{})
	request, err := http.NewRequest(http.MethodGet, s.URL()+"/me", nil)
	s.Must(err)
	request.Header.Set("Accept-Language", "es-MX,en;q=0.5")
	s.Do(request).Expect(http.StatusOK, `<html lang="es">`, "Enviarme un enlace", "/me?lang=es")

	s.Fetch("/me?lang=es", "email=ben%40example.edu").Expect(http.StatusOK, "Si tenemos ese correo")
	mail, err := s.Relay.WaitMail(s.Context(), "ben@example.edu", 1)
	s.Must(err)
	s.Contains(mail.Text, "Esto no es una alerta")
	link := linkIn.FindString(mail.Text)
	s.add(link, newPhone).Expect(http.StatusOK, "Le enviamos un código")
	s.Contains(s.textsTo(newPhone)[0], "es su clave")
	expect(t, "segments", s.Carrier.TextsTo(newPhone)[0].Segments, 1)
	s.Fetch(link+"?lang=en", "").Expect(http.StatusOK, "Your emergency alerts")
}

func TestChoicesReachTheNextAlertAndOutlastEveryImport(t *testing.T) {
	s := start(t, sitetest.Options{})
	link := s.link("ana")
	s.confirm(link, newPhone)
	s.Fetch(link, "do=save&language=es&voice=on").Expect(http.StatusOK, "Saved")
	s.admin.Get("/people/ana").Expect(http.StatusOK,
		`{"number":"+18055550150","opted_out":false,"at":"2027-03-02T18:00:00Z","source":"code","sent_to":"+12025550100"}`)

	people := sitetest.DefaultRoster()
	expect(t, "a sync of the same file", s.sync(people), [4]int{0, 0, 0, 6})
	expect(t, "a sync without her", s.sync(people[:2]), [4]int{0, 0, 4, 2})
	people[2].Phones = nil
	s.sync(people)
	s.Restart(0)

	alert := s.director.Issue(evacuateScience)
	s.Contains(s.textsTo(newPhone)[1], "Evac")
	s.NotContains(s.textsTo(newPhone)[1], "Evacuate")
	expect(t, "calls", len(s.Carrier.CallsTo(newPhone)), 1)
	s.text(newPhone, "ok")
	s.NotContains(s.director.Get(alert+"/unanswered").Body, `"ana"`)

	s.Fetch(link, "do=remove&phone=%2B18055550150").Expect(http.StatusOK, "removed")
	s.director.Issue(`{"action": "secure", "zones": ["library"]}`)
	expect(t, "texts after removing it", len(s.textsTo(newPhone)), 2)
}

func TestWhatWasNotChangedFollowsTheRoster(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Fetch(s.link("ana"), "do=save&language=en&help=on").Expect(http.StatusOK)
	people := sitetest.DefaultRoster()
	people[2].Language = "es"
	s.sync(people)
	s.admin.Get("/people/ana").Expect(http.StatusOK, `"language":"es"`, `"choices":{}`)
}

func TestAPhoneIsNotUsedUntilItsCodeIsEntered(t *testing.T) {
	s := start(t, sitetest.Options{})
	link := s.link("ana")
	code := s.code(link, newPhone)
	s.Fetch(s.link("ben"), "do=confirm&code="+code).Expect(http.StatusUnprocessableEntity)
	for range 5 {
		s.Fetch(link, "do=confirm&code=wrong").Expect(http.StatusUnprocessableEntity, "not right")
	}
	s.Fetch(link, "do=confirm&code="+code).Expect(http.StatusUnprocessableEntity, "no longer works")

	s.Time.Advance(time.Minute)
	code = s.code(link, newPhone)
	s.Time.Advance(15 * time.Minute)
	s.Fetch(link, "do=confirm&code="+code).Expect(http.StatusUnprocessableEntity, "no longer works")

	code = s.code(link, newPhone)
	s.text(newPhone, "STOP")
	s.Fetch(link, "do=confirm&code="+code).Expect(http.StatusUnprocessableEntity, "has texted STOP")
	s.admin.Get("/opt-outs").Expect(http.StatusOK, newPhone)
	s.NotContains(s.admin.Get("/people/ana").Body, newPhone)
}

func TestNumbersThatGetNoCode(t *testing.T) {
	s := start(t, sitetest.Options{})
	link := s.link("ana")
	for _, number := range []string{"", "555-0150", "805 555 0150 x2", "+44 7700 900123", "876 555 0150", "900 555 0150"} {
		s.add(link, number).Expect(http.StatusUnprocessableEntity, "cannot text that number")
	}
	for i := range 3 {
		s.confirm(link, fmt.Sprint("+1805555016", i))
	}
	s.add(link, newPhone).Expect(http.StatusUnprocessableEntity, "up to 3 phones")

	link = s.link("val")
	s.director.Issue(lockdownScience)
	s.add(link, newPhone).Expect(http.StatusUnprocessableEntity, "Try again later")
	expect(t, "texts", len(s.textsTo(newPhone)), 0)
}

func TestLinksAndCodesAreStoredNowhere(t *testing.T) {
	s := start(t, sitetest.Options{Database: "tocsin.db"})
	link := s.link("ana")
	code := s.code(link, newPhone)
	s.WaitIdle()
	readable := s.Logged() + s.admin.Post("/people/ana/export", "").Expect(http.StatusOK, "is your code").Body
	s.Close()
	file, err := os.ReadFile(s.Config.Database)
	s.Must(err)
	s.Contains(string(file), "is your code")
	for _, secret := range []string{link[strings.LastIndex(link, "/")+1:], code + " is your code"} {
		expect(t, "the secret being readable", strings.Contains(readable+string(file), secret), false)
	}
}

func TestOnlyRespondersSeeWhoNeedsHelpToEvacuate(t *testing.T) {
	s := start(t, sitetest.Options{})
	link := s.link("ben")
	s.Fetch(link, "do=save&note=Wheelchair").Expect(http.StatusUnprocessableEntity, "Nothing was saved")
	s.Fetch(link, "do=save&help=on&note="+strings.Repeat("x", 301)).Expect(http.StatusUnprocessableEntity, "300 characters")
	s.Fetch(link, "do=save&help=on&note=Wheelchair+</textarea>").Expect(http.StatusOK, "Wheelchair &lt;/textarea&gt;")
	for _, id := range []string{"cy", "val", "ana"} {
		s.Fetch(s.link(id), "do=save&help=on&note=Cane").Expect(http.StatusOK)
	}
	s.Time.Advance(time.Minute)
	s.Fetch(s.link("ana"), "do=save&note=Cane").Expect(http.StatusOK)
	s.sync(sitetest.DefaultRoster())
	alert := s.director.Issue(evacuateScience)
	s.WaitIdle()
	s.Reply("cy", "safe")

	for _, role := range []auth.Role{auth.Dispatch, auth.Director} {
		var got []string
		for _, p := range sitetest.Read[api.EvacueeList](s.As(role).Get(alert + "/evacuation-help")).People {
			got = append(got, fmt.Sprint(p.ID, " ", p.InZone, p.Answered, " ", p.Note))
		}
		expect(t, "the list", strings.Join(got, "; "), "ben true false Wheelchair </textarea>; cy false true Cane")
	}
	s.director.Get("/people/ben").Expect(http.StatusOK, "Wheelchair")

	shown := s.Logged() + s.admin.Post("/people/ben/export", "").Expect(http.StatusOK).Body
	for _, desk := range []sitetest.Client{s.admin, s.As(auth.PIO), s.As(auth.Viewer)} {
		desk.Get(alert + "/evacuation-help").Expect(http.StatusForbidden)
		for _, path := range []string{"/people", "/people/ben", "/reachability?partly=true", "/journal", alert + "/unanswered"} {
			shown += desk.Get(path).Body
		}
	}
	s.NotContains(shown, "Wheelchair", "Cane", `"evacuation"`, "help\":")
}
