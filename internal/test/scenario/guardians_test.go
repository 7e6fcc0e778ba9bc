package scenario

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	guardiansLockdown = "There is a Lockdown at Main Campus. Do not come"
	guardiansSecure   = "There is a Secure at Main Campus"
)

func offSite(id string, n int, role contacts.Role) contacts.Person {
	p := sitetest.Person(id, n)
	p.Role = role
	return p
}

func childOf(id string, n int, zone string, guardians ...string) contacts.Person {
	p := sitetest.Person(id, n, zone)
	for _, guardian := range guardians {
		p.Links = append(p.Links, contacts.Link{ID: guardian, Guardian: true, MayCollect: true})
	}
	return p
}

// withFamilies has ivy in science and leo at valley. nora is the guardian of both, raul of ivy, and vera of leo. tess
// teaches in the library, and is the guardian of both too. hal is ivy's emergency contact.
func withFamilies(more ...contacts.Person) sitetest.Options {
	ivy, raul := childOf("ivy", 201, "science", "nora", "raul", "tess"), offSite("raul", 204, contacts.Guardian)
	ivy.Links, raul.Language = append(ivy.Links, contacts.Link{ID: "hal", Relationship: "Neighbor", MayCollect: true}), "es"
	ivy.Classes = []contacts.Enrollment{{ClassID: "3b", Title: "Room 3B", Teacher: "tess@example.edu"}}
	return sitetest.Options{People: append([]contacts.Person{
		ivy, childOf("leo", 202, "valley", "nora", "tess", "vera"), offSite("nora", 203, contacts.Guardian), raul,
		offSite("vera", 205, contacts.Guardian), offSite("hal", 206, contacts.EmergencyContact),
		sitetest.Person("tess", 207, "library"),
	}, more...)}
}

func TestGuardiansFollowAnIncidentInTheirOwnWords(t *testing.T) {
	s, client := start(t, withFamilies())
	preview := sitetest.Read[api.Preview](client.Post("/alerts/preview", lockdownScience))
	expect(t, "the preview's counts", [2]int{preview.Recipients, preview.Guardians.Count}, [2]int{2, 3})
	lockdown := client.Issue(lockdownScience)
	s.LastText("nora", preview.Guardians.Text, "/status")
	s.LastText("raul", "Hay un cierre de emergencia en Main Campus.")
	s.NotContains(s.Relay.MailsTo("nora@example.edu")[0].Text, "Locks", "safe")

	client.Post(lockdown+"/updates", `{"detail": "Barricade the door.", "guardian_note": "Police are there."}`).
		Expect(http.StatusCreated)
	s.NotContains(s.LastText("nora", "Police are there."), "Barricade")
	secure := client.Issue(`{"action": "secure", "zones": ["main"], "replace": ["1"], "guardians": false}`)
	s.LastText("nora", guardiansSecure, "This replaces the Lockdown.")
	client.Post(secure+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("nora", guardiansLockdown, "continues", guardiansSecure, "The Secure at Main Campus has ended. Please wait")
	s.ExpectTexts("tess", "Locks, Lights", "Barricade", "Get inside", "released")
	s.ExpectTexts("vera")
	s.ExpectTexts("hal")
	status := client.Status(lockdown)
	expect(t, "recipients and messages to guardians", [2]int{status.Recipients, len(status.GuardianMessages)}, [2]int{2, 2})
}

func TestWhichAlertsGuardiansGetByDefault(t *testing.T) {
	const closure = `"template": "closure", "blanks": [{"name": "reason", "value": "snow"}, {"name": "until", "value": "Monday"}]`
	for _, c := range []struct{ request, want string }{
		{`"action": "hold"`, ""},
		{`"action": "hold", "guardians": true`, "There is a Hold at Main Campus."},
		{`"action": "secure", "drill": true`, ""},
		{`"action": "secure", "drill": true, "guardians": true`, "DRILL."},
		{`"action": "lockdown", "guardians": false`, ""},
		{closure, "due to snow"},
		{closure + `, "groups": ["guardian"]`, "due to snow"},
	} {
		t.Run(c.request, func(t *testing.T) {
			s, client := start(t, withFamilies())
			alert := client.Issue(`{"zones": ["main"], ` + c.request + `}`)
			s.WaitIdle()
			client.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
			if c.want == "" {
				s.ExpectTexts("nora")
			} else {
				s.ExpectTexts("nora", c.want, "False alarm.")
			}
			s.ExpectTexts("vera")
		})
	}
}

func TestAGuardianHearsNoAllClearWhileAnythingIsInForceAtTheSchool(t *testing.T) {
	s, client := start(t, withFamilies())
	hold := client.Issue(`{"action": "hold", "zones": ["library"]}`)
	secure := client.Issue(`{"action": "secure", "zones": ["science"]}`)
	valley := client.Issue(`{"action": "secure", "zones": ["valley"]}`)
	s.LastText("tess", "There is a Secure at Valley Center", "Hold is still in force")

	client.Post(valley+"/release", `{}`).Expect(http.StatusOK)
	s.LastText("vera", "The Secure at Valley Center has ended. All is clear.")
	s.NotContains(s.LastText("nora", "Secure is still in force at Main Campus.", "Valley Center has ended"), "clear", "Hold")
	client.Post(secure+"/release", `{}`).Expect(http.StatusOK)
	s.NotContains(s.LastText("nora", "Hold is still in force at Main Campus."), "clear")
	// They were left out of the Hold, but have now heard of it.
	client.Post(hold+"/release", `{}`).Expect(http.StatusOK)
	s.LastText("nora", "The Hold at Main Campus has ended. All is clear.")
	expect(t, "texts to the other school's guardian", len(s.Texts("vera")), 2)
}

func TestARetractionTellsGuardiansWhatIsBackInForce(t *testing.T) {
	s, client := start(t, withFamilies())
	client.Issue(secureMain)
	lockdown := client.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.WaitIdle()
	client.Post(lockdown+"/retract", `{}`).Expect(http.StatusOK)
	s.NotContains(s.LastText("nora", "Secure is still in force at Main Campus.", "sent in error"), "False alarm", "Get inside")
}

func TestAPartialReleaseTellsOnlyTheGuardiansOfASchoolThatIsClear(t *testing.T) {
	s, client := start(t, withFamilies())
	alert := client.Issue(`{"action": "secure", "zones": ["science", "library", "valley"]}`)
	s.WaitIdle()
	client.Post(alert+"/release", `{"zones": ["science", "valley"]}`).Expect(http.StatusOK)
	s.ExpectTexts("vera", "There is a Secure at Valley Center", "The Secure at Valley Center has ended. All is clear.")
	s.ExpectTexts("raul", "Main Campus")
	s.NotContains(s.LastText("nora", "Secure is still in force at Main Campus."), "clear")
}

func TestAGuardiansOKCountsForNobodyButTheirCallForHelpIsSeen(t *testing.T) {
	kim := childOf("kim", 208, "science", "pat")
	s, client := start(t, withFamilies(kim, offSite("pat", 208, contacts.Guardian), offSite("tess-at-home", 207, contacts.Guardian),
		childOf("joe", 209, "science", "tess-at-home")))
	lockdown := client.Issue(lockdownScience)
	s.ExpectTexts("kim", "Locks, Lights", guardiansLockdown)
	s.ExpectTexts("tess", "Locks, Lights")
	valley := client.Issue(`{"action": "secure", "zones": ["valley"]}`)
	s.WaitIdle()
	s.Reply("nora", "OK")
	s.Reply("pat", "OK")
	expect(t, "acknowledgments from guardians", client.Status(lockdown).Acknowledged, 0)
	s.Reply("tess", "OK")
	expect(t, "acknowledgments with the teacher's", client.Status(lockdown).Acknowledged, 1)
	s.Reply("raul", "NEED")
	expect(t, "requests for help", [2]int{client.Status(lockdown).NeedsHelp, client.Status(valley).NeedsHelp}, [2]int{1, 0})
}

func TestAnOKFromTheHomePhoneDoesNotCountForTheChild(t *testing.T) {
	kim, joe := sitetest.Person("kim", 208), sitetest.Person("joe", 209)
	s, client := start(t, withFamilies(kim, joe))
	file := "id,zones,Home Phone,Mobile,Mother,Mother Cell\n" +
		"kim,science," + kim.Phones[0].Number + ",,Pat Lee,8055550171\n" +
		"joe,science,," + joe.Phones[0].Number + ",Sue Ray,8055550172\n"
	job := directory.Import{DB: s.DB, Clock: s.Clock, Force: true}
	content := io.NewSectionReader(strings.NewReader(file), 0, int64(len(file)))
	_, err := job.RunBytes(s.Context(), auth.Operator("registrar"), content, s.Config.ReadOptions())
	s.Must(err)
	lockdown := client.Issue(lockdownScience)
	s.WaitIdle()
	s.Reply("kim", "OK")
	expect(t, "acknowledgments from a home phone", client.Status(lockdown).Acknowledged, 0)
	s.Reply("joe", "OK")
	expect(t, "acknowledgments with a student's own mobile", client.Status(lockdown).Acknowledged, 1)
}

func TestAGuardianWhoJoinsLateGetsNoCatchUpButHearsOfTheEnd(t *testing.T) {
	s, client := start(t, withFamilies())
	lockdown := client.Issue(lockdownScience)
	s.WaitIdle()
	late := offSite("late", 210, contacts.Guardian)
	s.Must(college.Enroll(s.Context(), s.Config, []contacts.Person{childOf("new", 211, "science", "late"), late}))
	s.Advance(time.Minute)
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	texts := s.Carrier.TextsTo(late.Phones[0].Number)
	expect(t, "texts", len(texts), 1)
	s.Contains(texts[0].Body, "The Lockdown at Main Campus has ended.")
}

func TestGuardiansTextsWaitForThoseOnSiteAndSurviveARestart(t *testing.T) {
	options := withFamilies()
	options.SegmentsPerSecond = 1
	s, client := start(t, options)
	client.Issue(lockdownScience)
	client.Issue(`{"action": "hold", "zones": ["valley"]}`)
	s.Restart(time.Second)
	for len(s.Texts("nora")) == 0 || len(s.Texts("raul")) == 0 {
		s.Must(s.Context().Err())
		s.Time.Advance(100 * time.Millisecond)
		s.Fetch("/status", "") // gives the sender a turn
	}
	place := func(id string) int {
		return slices.IndexFunc(s.Carrier.Texts(), func(text twiliosim.Text) bool { return text.To == s.Phone(id) })
	}
	for _, id := range []string{"ivy", "tess", "leo"} {
		if at := place(id); at < 0 || at > min(place("nora"), place("raul")) {
			t.Errorf("a guardian was texted before %s", id)
		}
	}
}

func TestStaffSeeFamiliesAndClassesAtTheirOwnSite(t *testing.T) {
	s, client := start(t, withFamilies())
	ivy := sitetest.Read[staffview.PersonDetails](client.Get("/people/ivy"))
	expect(t, "the first adult", strings.Join([]string{ivy.Adults[0].ID, ivy.Adults[0].Relationship}, " "), "hal Neighbor")
	expect(t, "his rights", [2]bool{ivy.Adults[0].Guardian, ivy.Adults[0].MayCollect}, [2]bool{false, true})
	expect(t, "her teacher", ivy.Classes[0].Teachers[0].ID, "tess")
	client.Get("/people/tess").Expect(http.StatusOK, `"teaches":true`, `"leo"`)

	valley := s.AsActor(auth.Actor{Name: "valley", Role: auth.Dispatch, Site: auth.SiteOf(s.Config.Tree, "valley")})
	s.NotContains(valley.Get("/people/nora").Expect(http.StatusOK, `"leo"`).Body, `"ivy"`)
	valley.Get("/people/raul").Expect(http.StatusForbidden)
	s.NotContains(valley.Get("/people").Expect(http.StatusOK, `"vera"`).Body, `"raul"`, `"hal"`)
}

func TestGuardiansGetAnAdvisorysUpdatesAndAreToldWhatIsInForce(t *testing.T) {
	s, client := start(t, withFamilies())
	client.Issue(`{"action": "secure", "zones": ["valley"]}`)
	s.WaitIdle()
	advisory := client.Issue(`{"advisory": true, "detail": "Buses are late.", "zones": ["main", "valley"]}`)
	s.NotContains(s.LastText("vera", "Buses are late.", "Secure is still in force at Valley Center."), "Get inside")
	client.Post(advisory+"/updates", `{"detail": "They leave at 4."}`).Expect(http.StatusCreated)
	s.ExpectTexts("raul", "Buses are late.", "They leave at 4.")
	s.NotContains(s.Relay.MailsTo("nora@example.edu")[2].Text, "safe")

	call, err := s.Carrier.CallBack(s.Context(), s.Phone("vera"), sitetest.Number)
	s.Must(err)
	s.Contains(fmt.Sprint(call), "There is a Secure at Valley Center")
	s.NotContains(fmt.Sprint(call), "Get inside")
}

// Whatever happens, a guardian is given no directive, is not told that a school is clear while it is not, and hears of the end.
func TestGuardiansAreNeverMisledInARandomIncident(t *testing.T) {
	testenv.Slow(t, "it plays eight incidents")
	for seed := range uint64(8) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, client := start(t, withFamilies())
			random := rand.New(rand.NewPCG(seed, 7))
			pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
			lastText := func(id string) string { return append([]string{""}, s.Texts(id)...)[len(s.Texts(id))] }
			inForce := func() []alerts.Alert {
				all, err := alerts.InForce(s.DB)
				s.Must(err)
				return all
			}
			for step := 0; step < 25 || len(inForce()) > 0; step++ {
				had, active := len(s.Texts("vera")), inForce()
				zones := pick(`"main"`, `"science"`, `"library"`, `"valley"`, `"science", "valley"`)
				if step < 25 && (len(active) == 0 || random.IntN(2) == 0) {
					client.Post("/alerts", fmt.Sprintf(`{"action": %q, "zones": [%s], "guardians": %s}`,
						pick("hold", "secure", "lockdown", "evacuate"), zones, pick("true", "true", "false")))
				} else {
					path := fmt.Sprint("/alerts/", active[random.IntN(len(active))].ID)
					client.Post(path+pick("/release", "/release", "/retract"), pick(`{}`, `{}`, `{"zones": [`+zones+`]}`))
				}
				s.Advance(time.Minute)
				atValley := slices.ContainsFunc(inForce(), func(a alerts.Alert) bool { return slices.Contains(a.ActiveZones, "valley") })
				if atValley && len(s.Texts("vera")) > had {
					s.NotContains(lastText("vera"), "clear", "False alarm", "Please wait")
				}
			}
			for _, id := range []string{"nora", "vera"} {
				s.NotContains(strings.Join(s.Texts(id), " "), "!")
				s.NotContains(lastText(id), "There is", "still in force")
			}
		})
	}
}
