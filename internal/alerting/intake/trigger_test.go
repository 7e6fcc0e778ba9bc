package intake_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	fireInScience = "FIRE ALARM\r\nPlace: bldg-12\r\n"
	fireInLibrary = "FIRE ALARM\nPlace: Library"
)

func TestAPanicButtonSendsItsOwnAlertWhateverItIsTold(t *testing.T) {
	s := start(t, "")
	s.fire("panic", `{"action": "evacuate", "zones": ["valley"], "detail": "Come outside."}`).Expect(201, `"outcome":"sent"`)
	s.NotContains(s.LastText("ana", "Lockdown! Science Building."), "outside")
	s.ExpectTexts("val")
	s.director.Get("/alerts/1").Expect(200, "trigger panic")
}

func TestOnlyItsOwnSecretFiresATrigger(t *testing.T) {
	s := start(t, "")
	try := func(method, path, bearer string) sitetest.Response {
		request := s.request(method, path, "")
		request.Header.Set("Authorization", "Bearer "+bearer)
		return s.Do(request)
	}
	try("POST", "panic", "").Expect(401)
	try("POST", "nothing", "panic"+secretSuffix).Expect(401)
	expect(t, "the alarms", s.alarms(), "")
	for range 20 {
		try("POST", "panic", "fire"+secretSuffix).Expect(401)
	}
	try("POST", "panic", s.director.Token).Expect(401)
	try("GET", "panic", "panic"+secretSuffix).Expect(405)
	try("HEAD", "panic", "panic"+secretSuffix).Expect(405)
	api := s.director
	api.Token = "panic" + secretSuffix
	api.Get("/alerts").Expect(401)
	s.expectAlerts(0)
	s.ExpectTexts("val", "trigger panic with the wrong secret")

	basic := s.request("POST", "panic", "pressed with panic"+secretSuffix)
	basic.SetBasicAuth("anything", "panic"+secretSuffix)
	s.Do(basic).Expect(201)
	s.Do(s.request("POST", "panic?secret=panic"+secretSuffix, "")).Expect(200, "joined")
	s.NotContains(s.Logged()+s.director.Get("/arrivals").Body, secretSuffix)
}

func TestPatternsPickThePlaceAndDetail(t *testing.T) {
	for name, c := range map[string]struct{ kind, body, want string }{
		"text, with an alias": {"text/plain", fireInScience + "Note: Use the stairs.", "Science Building. Use the stairs."},
		"mislabelled JSON":    {"text/plain", `{"place": "LIBRARY", "type": "Fire Alarm"}`, "Evacuate! Library."},
		"a form":              {"application/x-www-form-urlencoded", "type=fire+alarm&place=Science%20Building", "Evacuate! Science"},
		"Windows text":        {"", fireInLibrary + "\nNote: Smoke at the caf\xe9.", "café"},
		"two places":          {"", fireInScience + "Place: library", "Library and Science Building"},
		"a field cannot forge another": {"application/json",
			`{"type": "fire alarm", "caller": "x\nplace: science", "place": "library"}`, "Evacuate! Library."},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "")
			request := s.request("POST", "fire?secret=fire"+secretSuffix, c.body)
			request.Header.Set("Content-Type", c.kind)
			s.Do(request).Expect(201)
			s.Contains(s.director.Status("/alerts/1").Text, c.want)
		})
	}
}

func TestBadTriggerTextStillSendsTheAlert(t *testing.T) {
	s := start(t, "")
	s.fire("fire", fireInScience+"Note: Smoke in {ROOM}.").Expect(201)
	s.NotContains(s.LastText("ana", "Evacuate! Science Building."), "ROOM")

	s.fire("fire", fireInLibrary+"\nNote: "+strings.Repeat("Heavy smoke upstairs ", 500)).Expect(201, "only the email")
	s.NotContains(s.LastText("ana", "Evacuate! Library."), "smoke")
	mails := s.Relay.MailsTo("ana@example.edu")
	s.Contains(mails[len(mails)-1].Text, "Heavy smoke upstairs")

	s.fire("panic", strings.Repeat("\xff", triggers.MaxText+10)).Expect(201)
}

func TestWhatCannotBeUnderstoodAlarmsDispatch(t *testing.T) {
	for name, c := range map[string]struct {
		body   string
		status int
	}{
		"no match":              {"Caller Pat Doe says something else", 422},
		"no place":              {"Pat Doe: fire alarm", 422},
		"an unknown place":      {"Pat Doe: fire alarm\nPlace: the annex", 422},
		"somebody else's place": {"Pat Doe: fire alarm\nPlace: valley", 422},
		"too long":              {"Pat Doe\n" + fireInScience + strings.Repeat("x", triggers.MaxText), 413},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "")
			s.fire("fire", c.body).Expect(c.status, "Dispatch has been alarmed")
			s.expectAlerts(0)
			s.ExpectTexts("val", "No Evacuate was sent. Read arrival 1.")
			s.Contains(s.arrivals()[0].Words, "Pat Doe")
			s.NotContains(s.As(auth.Viewer).Get("/arrivals").Expect(200, "unclear").Body+s.Logged(), "Pat Doe")
		})
	}
}

func TestARestoralIsRecordedAndSendsNothing(t *testing.T) {
	s := start(t, "")
	s.fire("fire", fireInScience+"RESTORED").Expect(200, "ignored")
	s.expectAlerts(0)
	expect(t, "the alarms", s.alarms(), "")
	expect(t, "the arrivals", len(s.arrivals()), 1)
}

func TestRepeatsJoinTheFirst(t *testing.T) {
	s := start(t, "")
	var pressing sync.WaitGroup
	for range 8 {
		pressing.Go(func() { s.fire("fire", fireInScience) })
	}
	pressing.Wait()
	s.WaitIdle()
	s.Restart(time.Minute)
	s.fire("fire", fireInScience).Expect(200, `"outcome":"joined"`, `"alert":"1"`)
	s.ExpectTexts("ana", "Evacuate!")

	s.fire("fire", fireInLibrary).Expect(201, `"alert":"2"`)
	s.director.Post("/alerts/1/release", "{}").Expect(200)
	s.fire("fire", fireInScience).Expect(201, `"alert":"3"`)
	s.director.Post("/alerts/3/retract", "{}").Expect(200)
	s.fire("fire", fireInScience).Expect(201, `"alert":"4"`)
	s.Advance(5 * time.Minute)
	s.fire("fire", fireInScience).Expect(201, `"alert":"5"`)
}

func TestARepeatDoesNotUndoAPersonsNewerOrder(t *testing.T) {
	s := start(t, "")
	s.fire("fire", fireInScience).Expect(201)
	shelter := s.director.Issue(`{"action": "shelter", "hazard": "hazmat", "zones": ["science"]}`)
	s.fire("fire", fireInScience).Expect(202, "offered", "Shelter is in force")
	s.fire("fire", fireInScience).Expect(200, "joined")
	s.director.Post("/offers/1/dismiss", "{}")
	s.director.Post(shelter+"/release", "{}").Expect(200)
	s.fire("fire", fireInScience).Expect(201)
}

func TestTestModeSendsNothing(t *testing.T) {
	s := start(t, "")
	s.fire("new?test=false", "").Expect(200, "tested", "would have sent", "Lockdown! Library.")
	s.fire("panic?test", "").Expect(200, "tested")
	s.fire("panic", `{"test": true}`).Expect(200, "tested")
	s.fire("cad?test=1", "").Expect(200, "would have offered")
	s.fire("fire?test=1", "hello").Expect(200, "would have alarmed")
	s.expectAlerts(0)
	expect(t, "the alarms", s.alarms(), "")
	expect(t, "the arrivals", len(s.arrivals()), 5)
	s.Contains(s.Logged(), "Trigger new is in test mode")
	s.fire("panic?test=0", "").Expect(201)
}

func TestAnOfferIsSentOnceHoweverManyAccept(t *testing.T) {
	s := start(t, "")
	s.fire("cad", strings.Repeat("Robbery nearby ", 30)).Expect(202, `"offer":"1"`)
	s.fire("cad", "again").Expect(200, "joined")
	s.ExpectTexts("val", "Secure at Main Campus is asked for by trigger cad and has NOT been sent")
	s.ExpectTexts("ana")
	s.Restart(time.Minute)
	s.Contains(s.offers()[0].Text+s.offers()[0].Words, "Secure! Main Campus.", "Robbery")

	for _, role := range []auth.Role{auth.PIO, auth.Admin, auth.Viewer} {
		desk := s.As(role)
		s.NotContains(desk.Get("/offers").Expect(200, "Secure").Body, "Robbery")
		desk.Post("/offers/1/accept", "{}").Expect(403)
		desk.Post("/offers/1/dismiss", "{}").Expect(403)
	}
	dispatch := s.As(auth.Dispatch)
	var clicking sync.WaitGroup
	for range 8 {
		clicking.Go(func() { dispatch.Post("/offers/1/accept", "") })
	}
	clicking.Wait()
	s.director.Post("/offers/1/accept", "{}").Expect(200, `"id":"1"`, "only once")
	s.ExpectTexts("ana", "Secure!")
	s.director.Get("/alerts/1").Expect(200, "test dispatch")
	s.director.Post("/offers/1/dismiss", "{}").Expect(http.StatusConflict, "retract")
	s.director.Post("/offers/9/accept", "{}").Expect(http.StatusNotFound)
	expect(t, "the alarms", s.alarms(), "")
	expect(t, "the offers", len(s.offers()), 0)

	entries, err := journal.Read(s.DB, "offer/1", 0, 10)
	s.Must(err)
	expect(t, "the journal", string(entries[0].Event+" "+entries[1].Event), "offer.made offer.accepted")
}

func TestADismissedOrLapsedOfferCannotBeSent(t *testing.T) {
	s := start(t, "")
	s.fire("cad", "").Expect(202)
	s.director.Post("/offers/1/dismiss", "{}").Expect(200)
	expect(t, "the alarms", s.alarms(), "")
	s.director.Post("/offers/1/accept", "{}").Expect(409, "dismissed")

	s.fire("cad", "").Expect(202, `"offer":"2"`)
	s.WaitIdle()
	s.Restart(30 * time.Minute)
	s.director.Post("/offers/2/accept", "{}").Expect(409, "lapsed")
	s.WaitUntil("the lapse is alarmed", func() bool { return strings.Contains(s.alarms(), "Nobody answered offer 2") })
	s.expectAlerts(0)
}

func TestOnlyAPersonReplacesALockdown(t *testing.T) {
	s := start(t, "")
	s.fire("panic", "").Expect(201)
	s.fire("fire", fireInScience).Expect(202, "a person must issue the Evacuate")
	s.ExpectTexts("ana", "Lockdown!")
	s.Contains(s.alarms(), "Evacuate at Science Building")
	s.Contains(strings.Join(s.offers()[0].Warnings, " "), "replaces the Lockdown")

	s.director.Post("/offers/1/accept", "{}").Expect(200)
	s.ExpectTexts("ana", "Lockdown!", "Evacuate!")
	expect(t, "the Lockdown", s.director.Status("/alerts/1").State, "superseded")
}

func TestOldArrivalsAreForgotten(t *testing.T) {
	s := start(t, "")
	s.fire("new", "").Expect(200)
	s.Restart(intake.Retention + time.Hour)
	s.WaitUntil("it is forgotten", func() bool { return len(s.arrivals()) == 0 })
}
