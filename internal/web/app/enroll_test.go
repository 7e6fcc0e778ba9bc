package app_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/signin/oidc"
	"github.com/tocsin/tocsin/internal/sim/oidcsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const secret = "0123456789abcdef0123456789abcdef"

func enrollBody(code enrollment.Code, secret string) string {
	return fmt.Sprintf(`{"code": %q, "secret": %q}`, code, secret)
}

func TestAForwardedEmailEnrollsOneDeviceWithNoPanicButton(t *testing.T) {
	s := start(t, "auto = true")
	dispatch := s.As(auth.Dispatch)
	alert := dispatch.Issue(`{"action": "secure", "zones": ["main"]}`)
	link := emailedLink(s, "ana", 1)
	s.Fetch(link, "").Expect(http.StatusOK, "Get alerts on this device", "If it was forwarded")

	stranger := s.NewApp().Enroll(codeFrom(s, link))
	expect(t, "answers after pressing the app's button", dispatch.Status(alert).Acknowledged, 0)
	expect(t, "the panic button", stateOf(stranger).PanicButton, panicbutton.NeedsApproval)
	stranger.Press(`"need": "lockdown"`).Expect(http.StatusForbidden, "NOT told")
	expect(t, "a second code", codeFrom(s, link), "")
	s.NotContains(s.Fetch(link, "").Body, "Get alerts on this device")

	notice, err := s.Relay.WaitMail(s.Context(), "ana@example.edu", 2)
	s.Must(err)
	s.Contains(notice.Text, "If you forwarded that email", s.URL()+"/me", "Get alerts on your phone or computer:\n"+s.URL()+"/app/")

	// A self-service link can be forwarded too.
	s.Fetch("/me", "email=ana%40example.edu")
	own := emailedLink(s, "ana", 3)
	s.NewApp().Enroll(codeFrom(s, own)).Press(`"need": "help"`).Expect(http.StatusForbidden)
	s.Fetch(own, fmt.Sprintf("do=remove-device&device=%d", stateOf(stranger).Device)).Expect(http.StatusOK, "was removed")
	stranger.Call("state", "").Expect(http.StatusUnauthorized)
	answer(stranger, "1", "safe").Expect(http.StatusUnauthorized)

	expect(t, "the code for somebody who is sent alarms", codeFrom(s, emailedLink(s, "dee", 1)), "")
	s.WaitIdle()
	s.Time.Advance(8 * 24 * time.Hour)
	expect(t, "the code from an old email", codeFrom(s, emailedLink(s, "cy", 1)), "")
}

func TestACodeWorksOnceForAnHourAndSurvivesALostResponse(t *testing.T) {
	s := start(t, "")
	invite := func(id string, proof enrollment.Proof) enrollment.Code {
		code, err := s.Enrollment.Invite(s.Context(), id, proof)
		s.Must(err)
		return code
	}
	code := invite("ben", enrollment.SelfServiceLink)
	s.Fetch("/app/?code="+string(code), "").Expect(http.StatusOK, `manifest.webmanifest?code=`+string(code))
	s.Fetch("/app/manifest.webmanifest?code="+string(code), "").Expect(http.StatusOK, `"start_url":"/app/?code=`+string(code))
	s.NewApp().Call("enroll", enrollBody(code, "short")).Expect(http.StatusUnprocessableEntity)
	typed := enrollment.Code(strings.ToLower(string(code[:4] + " " + code[4:])))
	first := s.NewApp().Call("enroll", enrollBody(typed, secret)).Expect(http.StatusOK, "Test Ben")
	expect(t, "the repeat", s.NewApp().Call("enroll", enrollBody(code, secret)).Body, first.Body)
	s.NewApp().Call("enroll", enrollBody(code, secret+"x")).Expect(http.StatusNotFound)

	code = invite("ben", enrollment.SelfServiceLink)
	s.Time.Advance(time.Hour)
	s.NewApp().Call("enroll", enrollBody(code, secret+"y")).Expect(http.StatusNotFound, "more than an hour old")

	phone := s.EnrollApp("ana")
	expect(t, "the button after another link", stateOf(phone.Enroll(invite("ana", enrollment.AlertLink))).PanicButton,
		panicbutton.Ready)
	code = invite("ben", enrollment.SelfServiceLink)
	s.NotContains(phone.Call("enroll", enrollBody(code, secret+"z")).Expect(http.StatusOK, "Test Ben").Body, "token")
	expect(t, "the owner before confirming", stateOf(phone).Name, "Test Ana")
	phone.Call("enroll", fmt.Sprintf(`{"code": %q, "secret": %q, "switch": true}`, code, secret+"z")).Expect(http.StatusOK, "token")
	phone.Call("state", "").Expect(http.StatusUnauthorized)

	oldest := s.EnrollApp("cy")
	for range 9 {
		s.EnrollApp("cy")
	}
	s.NewApp().Call("enroll", enrollBody(invite("cy", enrollment.SelfServiceLink), secret+"w")).Expect(http.StatusConflict,
		"at most 10")
	s.EnrollApp("cy")
	oldest.Call("state", "").Expect(http.StatusUnauthorized)
}

func TestSingleSignOnEnrollsSomebodyWithNoRole(t *testing.T) {
	provider := oidcsim.Start()
	t.Cleanup(provider.Close)
	s := start(t, fmt.Sprintf(
		"[oidc]\nissuer = %q\nclient_id = %q\nclient_secret = %q\nroles = [{ group = \"police\", role = \"dispatch\" }]",
		provider.Issuer(), oidcsim.ClientID, oidcsim.ClientSecret))
	provider.Register(s.URL()+oidc.CallbackPath, s.Time)
	provider.AddUser(oidcsim.Claims{Subject: "ana", Email: "Ana@example.edu", EmailVerified: true})
	provider.AddUser(oidcsim.Claims{Subject: "unverified", Email: "ana@example.edu"})
	provider.AddUser(oidcsim.Claims{Subject: "desk", Name: "Robin Desk", Groups: []string{"police"}})
	browser := newVisitor(s)
	signIn := func(path, user string) (query map[string][]string, page string) {
		form, _ := browser.visit(s.URL()+path, "")
		arrived, page := browser.visit(form.String(), "user="+user)
		return arrived.Query(), page
	}

	query, _ := signIn(enrollment.SignInPath, "ana")
	state := stateOf(s.NewApp().Enroll(enrollment.Code(query["code"][0])))
	expect(t, "the owner", state.Name, "Test Ana")
	expect(t, "the panic button", state.PanicButton, panicbutton.Ready)
	for user, problem := range map[string]string{"unverified": "notOnRoster", "desk": "notOnRoster", "nobody": "signInFailed"} {
		query, _ = signIn(enrollment.SignInPath, user)
		expect(t, "the result for "+user, fmt.Sprint(query), "map[problem:["+problem+"]]")
	}

	browser.visit(s.URL()+enrollment.SignInPath, "") // an abandoned enrollment must not get in the way of staff
	_, page := signIn("/sign-in/oidc", "desk")
	s.Contains(page, "Robin Desk")
}

func TestAnAdminApprovesADeviceAndDispatchRevokesIt(t *testing.T) {
	s := start(t, "")
	admin, dispatch := s.As(auth.Admin), s.As(auth.Dispatch)
	s.Fetch("/me", "email=ana%40example.edu")
	phone := s.NewApp().Enroll(codeFrom(s, emailedLink(s, "ana", 1)))
	subscription := subscribe(s, phone)
	s.EnrollApp("ben")
	counts := func(zone string) enrollment.AppCounts {
		for _, row := range sitetest.Read[enrollment.AppEnrollment](admin.Get("/app/enrollment").
			Expect(http.StatusOK, "/app/poster")).Zones {
			if row.ID == zone {
				return row.AppCounts
			}
		}
		return enrollment.AppCounts{}
	}
	expect(t, "the campus", counts("main"), enrollment.AppCounts{People: 4, Enrolled: 2, Notified: 1, PanicGroup: 2})

	const device = "/people/ana/app-devices/1"
	dispatch.Post(device+"/approve", `{}`).Expect(http.StatusForbidden)
	admin.Post("/people/cy/app-devices/1/approve", `{}`).Expect(http.StatusNotFound)
	admin.Post("/people/ben/app-devices/2/approve", `{}`).Expect(http.StatusConflict, "panic_button.groups")
	admin.Post(device+"/approve", `{}`).Expect(http.StatusOK)
	expect(t, "science", counts("science"), enrollment.AppCounts{People: 2, Enrolled: 2, Notified: 1, PanicGroup: 1, PanicButton: 1})
	phone.Press(`"need": "help", "test": true`).Expect(http.StatusOK)
	admin.Post("/people/ana/export", `{}`).Expect(http.StatusOK, `"approved_by":"test admin"`, `"panic_presses"`)

	s.As(auth.Viewer).Post(device+"/revoke", `{}`).Expect(http.StatusForbidden)
	dispatch.Post(device+"/revoke", `{}`).Expect(http.StatusOK)
	phone.Press(`"need": "lockdown"`).Expect(http.StatusUnauthorized)
	admin.Post(device+"/approve", `{}`).Expect(http.StatusConflict, "was revoked")
	dispatch.Issue(`{"action": "hold", "zones": ["science"]}`)
	s.WaitIdle()
	expect(t, "pushes to the lost phone", len(subscription.Pushes()), 0)

	// Removing only its subscription must revoke a device too, or it would subscribe again.
	tablet := s.EnrollApp("cy")
	subscribe(s, tablet)
	address := sitetest.Read[enrollment.AppDeviceList](admin.Get("/people/cy/app-devices")).Devices[0].PushAddress
	s.Must(s.Subscriptions.Revoke(s.Context(), auth.Operator("admin"), "cy", address))
	tablet.Call("state", "").Expect(http.StatusUnauthorized)
}

func TestErasureRemovesDevicesAndPresses(t *testing.T) {
	s := start(t, "")
	phone, dispatch := s.EnrollApp("ana"), s.As(auth.Dispatch)
	phone.Press(`"need": "help", "room": "12"`).Expect(http.StatusOK)
	s.WaitIdle()
	_, err := s.People.Erase(s.Context(), auth.Operator("admin"), "ana")
	s.Contains(fmt.Sprint(err), "press 1 is still waiting")
	dispatch.Post("/panic-presses/1/acknowledge", `{}`).Expect(http.StatusOK)
	_, err = s.People.Erase(s.Context(), auth.Operator("admin"), "ana")
	s.Must(err)
	phone.Call("state", "").Expect(http.StatusUnauthorized)
	dispatch.Get("/panic-presses").Expect(http.StatusOK, `"presses":[]`)
}
